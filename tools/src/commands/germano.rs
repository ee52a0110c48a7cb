//! `germano`: the dynamic Smagorinsky constant.

use crate::flags::{Reading, Scales, Times};
use crate::{Content, Files, Inputs, Place, RootTable, Taken, Tool, require};
use clap::Parser;
use eddykit::{Dealias, Kind, Ranks, Result, Settings};

/// Print the dynamic Smagorinsky constant of each field, as CSV
///
/// cs2_raw is ⟨L:M⟩/⟨M:M⟩, and cs is its square root after clipping at zero. A channel has a row
/// for each plane.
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
    let mut inputs =
        Inputs::new(&args.inputs, &[Kind::Vector], &args.reading, &Ranks::solo()).at(args.times);
    let geometry = inputs.peek()?.expect("an empty input is an error").0.geometry();
    let names = ["t", "y", "cs", "cs2_raw"].into_iter();
    let names: Vec<_> = names.filter(|&name| name != "y" || !geometry.is_periodic()).collect();
    let mut table = RootTable::create(&args.output, &names, &Ranks::solo())?;
    while let Some(input) = inputs.read()? {
        let grid = input.field.grid();
        require!(grid.geometry() == geometry, "only some of the fields have walls: run them apart");
        let rule = args.scales.rule(&input.metadata).unwrap_or(Dealias::ThreeHalves);
        settings.scheme = settings.scheme.keeping(rule)?;
        let squares = eddykit::germano_profile(&input.field, &settings)?;
        inputs.check_divergence(&input, Taken::Solenoidal(rule))?;
        for (square, (y, _)) in squares.into_iter().zip(grid.cells(1)) {
            let y = (!geometry.is_periodic()).then_some(y);
            let row = [Some(input.time), y, Some(square.max(0.0).sqrt()), Some(square)];
            table.row(None, &row.into_iter().filter(Option::is_some).collect::<Vec<_>>())?;
        }
    }
    inputs.warn_if_dt_unused();
    table.commit()
}

pub fn tool() -> Tool {
    Tool::new(run)
}
