//! `energy`: the box means of each field.

use crate::flags::{Reading, Times, Viscosity, choice};
use crate::{Content, Files, Inputs, Place, RootTable, Taken, Tool, require};
use clap::Parser;
use eddykit::analysis::{Summary, decay_rate};
use eddykit::{Degree, Grid, Kind, Ranks, Result, SchemeName};

/// Print the energy, enstrophy, dissipation and divergence of each field, as CSV
///
/// eps_s is 2ν⟨S:S⟩, and is empty without a viscosity. eps_e is the energy lost since the field
/// before, per unit time, and is empty unless both times are known and the box and viscosity are the same.
/// In a channel the means have the weights of Gauss's points.
#[derive(Parser)]
#[command(
    name = "energy",
    after_help = "Examples:
  tg-init --n 32 | energy --re 1600
  tg-init --n 32 | les-step --re 100 --t-end 1 --snapshots snaps --every 0.25 -o /dev/null
  energy snaps/*.npy"
)]
struct Args {
    /// Velocity files; none, or -, is standard input
    #[arg(value_name = "IN")]
    inputs: Vec<Place>,
    /// File to write; - is standard output
    #[arg(short, long, value_name = "F", default_value = "-")]
    output: Place,
    #[command(flatten)]
    viscosity: Viscosity,
    /// The scheme that made the fields; with wavelet, the values are those of its whole spline, and with staggered those of its differences
    #[arg(long, value_parser = choice::<SchemeName>(SchemeName::NAMES), default_value = "spectral")]
    scheme: SchemeName,
    /// Degree of the wavelets [default: 3]
    #[arg(long, value_name = "P", value_parser = choice::<Degree>(Degree::NAMES))]
    degree: Option<Degree>,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    times: Times,
}

/// A run's start may not know the viscosity yet.
fn is_one_run(
    (grid, nu): (Grid, Option<f64>),
    (later_grid, later_nu): (Grid, Option<f64>),
) -> bool {
    grid == later_grid && nu.zip(later_nu).is_none_or(|(nu, later)| nu == later)
}

fn run(args: Args, ranks: &Ranks) -> Result<()> {
    let is_spline = args.scheme == SchemeName::Wavelet;
    require!(
        args.degree.is_none() || is_spline,
        "`degree` is that of wavelets: add `scheme = wavelet`"
    );
    Files::of_filter(&args.inputs, &args.output, Content::Table).check(ranks)?;
    let header = ["t", "energy", "enstrophy", "eps_s", "eps_e", "max_divergence"];
    let mut table = RootTable::create(&args.output, &header, ranks)?;
    let mut inputs = Inputs::new(&args.inputs, &[Kind::Vector], &args.reading, ranks)
        .at(args.times)
        .with(&args.viscosity);
    let mut previous = None;
    while let Some(input) = inputs.read()? {
        if is_spline {
            input.field.grid().require_periodic("`scheme = wavelet`")?;
        }
        let summary = match args.scheme {
            SchemeName::Wavelet => {
                Summary::of_spline(&input.field, args.degree.unwrap_or(Degree::Cubic))?
            }
            SchemeName::Staggered => Summary::of_staggered(&input.field)?,
            _ => Summary::of(&input.field)?,
        };
        let Summary { energy, enstrophy, max_divergence, .. } = summary;
        if summary.is_divergent() {
            inputs.check_divergence(&input, Taken::Whole)?;
        }
        let eps_s =
            args.viscosity.given().or(input.metadata.viscosity).map(|nu| summary.dissipation(nu));
        let flow = (input.field.grid(), input.metadata.viscosity);
        let now = input.known_time.map(|time| (flow, (time, energy)));
        let eps_e = previous.zip(now).and_then(|((before, then), (flow, now))| {
            decay_rate(then, now).filter(|_| is_one_run(before, flow))
        });
        table.rows([[
            Some(input.time),
            Some(energy),
            Some(enstrophy),
            eps_s,
            eps_e,
            Some(max_divergence),
        ]])?;
        previous = now;
    }
    inputs.warn_if_dt_unused();
    table.commit()
}

pub fn tool() -> Tool {
    Tool::distributed(run)
}
