//! `germano`: the dynamic Smagorinsky constant.

use crate::flags::{Reading, Scales, Times};
use crate::{Content, Files, Inputs, Place, RootTable, Taken, Tool};
use clap::Parser;
use eddykit::{Dealias, Kind, Ranks, Result, Settings};

/// Print the dynamic Smagorinsky constant of each field, as CSV
///
/// cs2_raw is ⟨L:M⟩/⟨M:M⟩, and cs is its square root after clipping at zero.
#[derive(Parser)]
#[command(
    name = "germano",
    after_help = "Examples:
  tg-init --n 32 | les-step --re 1600 --t-end 4 -o u.npy
  germano u.npy --test-filter wavelet
  les-step u.npy --model smagorinsky --cs $(germano u.npy | cut -d, -f2 | tail -1) --steps 1 -o v.npy"
)]
struct Args {
    /// Velocity files; none, or -, is standard input
    #[arg(value_name = "IN")]
    inputs: Vec<Place>,
    /// File to write; - is standard output
    #[arg(short, long, value_name = "F", default_value = "-")]
    output: Place,
    #[command(flatten)]
    scales: Scales,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    times: Times,
}

fn run(args: Args) -> Result<()> {
    let mut settings = Settings::default();
    args.scales.apply(&mut settings)?;
    Files::of_filter(&args.inputs, &args.output, Content::Table).check(&Ranks::solo())?;
    let mut table = RootTable::create(&args.output, &["t", "cs", "cs2_raw"], &Ranks::solo())?;
    let mut inputs =
        Inputs::new(&args.inputs, &[Kind::Vector], &args.reading, &Ranks::solo()).at(args.times);
    while let Some(input) = inputs.read()? {
        let rule = args.scales.rule(&input.metadata).unwrap_or(Dealias::ThreeHalves);
        settings.scheme = settings.scheme.keeping(rule)?;
        let square = eddykit::germano(&input.field, &settings)?;
        inputs.check_divergence(&input, Taken::Solenoidal(rule))?;
        table.row(None, &[input.time, square.max(0.0).sqrt(), square].map(Some))?;
    }
    inputs.warn_if_dt_unused();
    table.commit()
}

pub fn tool() -> Tool {
    Tool::new(run)
}
