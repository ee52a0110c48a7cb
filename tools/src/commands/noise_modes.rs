//! `noise-modes`: the modes of a divergence-free noise.

use crate::flags::{FieldOutput, Reading, finite, positive, triple};
use crate::{Content, Files, Inputs, Place, Taken, Tool, metadata, require, say, warn_unused};
use clap::{ArgGroup, Parser};
use eddykit::flows::{self, Pod};
use eddykit::io::Writer;
use eddykit::{Dealias, Grid, Kind, Ranks, Result};

/// Write the modes φ of a divergence-free noise, as one array of shape (k, 3, nx, ny, nz)
///
/// With --gamma it is Kraichnan's homogeneous, isotropic noise. With --tau it is the leading POD
/// modes of the small scales of some snapshots. The noise's variance tensor is Σ φφᵀ.
///
/// Kraichnan's noise needs a cubic box, has four modes for each pair ±k, and has the tensor γI. That
/// of the POD modes is τ times the covariance that they hold.
#[derive(Parser)]
#[command(
    name = "noise-modes",
    after_help = "Examples:
  noise-modes --n 16 --band 1,2 --gamma 0.01 -o kraichnan.npy
  hit-init --n 32 | les-step --re 200 --t-end 1 --snapshots snaps --every 0.2 -o /dev/null
  noise-modes snaps/*.npy --cutoff 16 --count 4 --tau 0.05 -o pod.npy"
)]
#[command(group(ArgGroup::new("kind").args(["gamma", "tau"]).required(true)))]
struct Args {
    #[command(flatten)]
    output: FieldOutput,

    /// Strength: the variance tensor is γ times the identity
    #[arg(long, value_name = "G", value_parser = positive, requires = "n", help_heading = "Kraichnan noise")]
    #[arg(conflicts_with_all = ["inputs", "cutoff", "count"])]
    gamma: Option<f64>,
    /// Points along each axis
    #[arg(long, value_name = "N|NX,NY,NZ", value_parser = triple::<usize>, help_heading = "Kraichnan noise")]
    n: Option<[usize; 3]>,
    /// First and last shell
    #[arg(
        long,
        value_name = "A,B",
        value_delimiter = ',',
        default_value = "1,2",
        help_heading = "Kraichnan noise"
    )]
    band: Vec<usize>,
    /// Exponent of its spectrum [default: −7/3, for Richardson's law]
    #[arg(long, value_name = "P", value_parser = finite, help_heading = "Kraichnan noise")]
    slope: Option<f64>,

    /// Snapshots of a DNS; none, or -, is standard input
    #[arg(value_name = "IN", help_heading = "POD modes")]
    inputs: Vec<Place>,
    /// Correlation time: the variance tensor is τ times the covariance that the modes hold
    #[arg(long, value_name = "T", value_parser = positive, help_heading = "POD modes")]
    #[arg(conflicts_with_all = ["n", "band", "slope"])]
    tau: Option<f64>,
    /// The small scales are those that this grid lacks [default: that for half of the snapshots' kept modes]
    #[arg(long, value_name = "N|NX,NY,NZ", value_parser = triple::<usize>, help_heading = "POD modes")]
    cutoff: Option<[usize; 3]>,
    /// How many modes [default: all, one fewer than the snapshots]
    #[arg(long, value_name = "K", help_heading = "POD modes")]
    count: Option<usize>,

    #[command(flatten)]
    reading: Reading,
}

fn kraichnan(args: &Args, gamma: f64, writer: &mut Writer) -> Result<()> {
    require!(args.band.len() == 2, "`band` takes the first and the last shell, such as 1,2");
    let reading = ["axes", "components", "drop_endpoint", "keep_endpoint"];
    warn_unused(&reading, "with `gamma`, which reads no field");
    let grid = Grid::new(
        args.n.expect("clap requires it"),
        args.reading.lengths.unwrap_or(Grid::DEFAULT_LENGTHS),
    )?;
    let mut modes = flows::kraichnan(
        grid.within(args.reading.walls.into())?,
        args.band[0]..=args.band[1],
        args.slope.unwrap_or(-7.0 / 3.0),
        gamma,
    )?;
    writer.begin_series(modes.len())?;
    modes.try_for_each(|mode| writer.write(&mode?, &metadata(None, None)))
}

fn pod(args: &Args, tau: f64, writer: &mut Writer) -> Result<()> {
    let mut inputs =
        Inputs::new(&args.inputs, &[Kind::Vector], &args.reading, &Ranks::solo()).combined();
    let first = inputs.first()?;
    let grid = first.field.grid();
    let divisor = if first.metadata.dealias == Some(Dealias::TwoThirds) { 3 } else { 2 };
    let mut pod = Pod::new(grid, args.cutoff.unwrap_or(grid.points().map(|n| n / divisor)))?;
    let mut next = Some(first);
    while let Some(snapshot) = next {
        inputs.check_divergence(&snapshot, Taken::Solenoidal(Dealias::ThreeHalves))?;
        pod.add(&snapshot.field)?;
        next = inputs.read()?;
    }
    let modes = pod.modes(args.count.unwrap_or(usize::MAX), tau)?;
    let (count, mut captured) = (modes.len(), 0.0);
    writer.begin_series(count)?;
    for mode in modes {
        let (field, share) = mode?;
        writer.write(&field, &metadata(None, None))?;
        captured += share;
    }
    say(format_args!("{count} modes hold {:.1} % of the small scales' variance", 100.0 * captured));
    Ok(())
}

fn run(args: Args) -> Result<()> {
    let files = match args.gamma {
        Some(_) => Files::default(),
        None => Files::default().main_inputs(&args.inputs, Content::Fields),
    };
    files.main_output(&args.output.output, Content::Fields).check(&Ranks::solo())?;
    let mut writer = args.output.create(&Ranks::solo())?;
    match args.gamma {
        Some(gamma) => kraichnan(&args, gamma, &mut writer)?,
        None => pod(&args, args.tau.expect("clap requires one of the two"), &mut writer)?,
    }
    writer.commit()
}

pub fn tool() -> Tool {
    Tool::new(run)
}
