//! `turb-stats`: the usual statistics of turbulence.

use crate::flags::{Reading, TimeMean, Times, Viscosity, choice, positive};
use crate::{Content, Files, Inputs, Place, RootTable, Series, Taken, Tool, require, warn_unused};
use clap::{Parser, ValueEnum};
use eddykit::analysis::Statistic;
use eddykit::{Dealias, Kind, Ranks, Result};

/// Print the scales, structure functions, probability densities or profiles of each field, as CSV
///
/// All but a profile are of the velocity less its mean. Gradients and increments are longitudinal: of each
/// component along its own axis, pooled over the three. A column that needs a viscosity is empty
/// without one.
///
/// With the energy E and the enstrophy Z: u_rms = √(2E/3), integral_scale = (3π/4E) Σ E(k) dk/k,
/// taylor_scale = √(5E/Z), re_lambda = u_rms·taylor_scale/ν, and kolmogorov_scale = (ν²/2Z)^(1/4).
/// skewness and flatness are the third and fourth moments of ∂w_i/∂x_i, in units of its root mean
/// square. Structure functions need equal spacings, and reach half of the shortest side.
///
/// A channel has only --profile y. With --wall-units its columns are y_plus, u_plus, uu_plus, vv_plus,
/// ww_plus, uv_plus and re_tau, for the lower wall, so that uv_plus is negative.
///
/// From six fields on, --time-mean adds columns such as u_rms_error. Each is the standard error of
/// the means over five equal parts of the span, and is too small if the flow remembers its past for
/// longer than one part.
#[derive(Parser)]
#[command(
    name = "turb-stats",
    after_help = "Examples:
  hit-init --n 24 | les-step --nu 0.02 --forcing 0.1 --t-end 3 --snapshots snaps --every 0.5 -o u.npy
  turb-stats snaps/*.npy --time-mean
  turb-stats u.npy --structure 2,3
  turb-stats u.npy --pdf increment --separation 4
  turb-stats snaps/*.npy --profile y --time-mean"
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
    /// The rule of the run, whose largest wavenumber in every direction is the kmax of kmax_eta [default: the field's own, or 3/2]
    #[arg(long, value_name = "RULE", value_parser = choice::<Dealias>(Dealias::NAMES))]
    dealias: Option<Dealias>,
    #[command(flatten)]
    mean: TimeMean,
    /// Print the mean increments to these powers instead, for each separation r
    #[arg(long, value_name = "P,P,...", value_delimiter = ',', conflicts_with = "pdf")]
    structure: Vec<usize>,
    /// Print the mean velocity and the Reynolds stresses of each plane across this axis instead; with --time-mean the stresses are about the mean over plane and time
    #[arg(long, value_name = "AXIS", conflicts_with_all = ["pdf", "structure"])]
    profile: Option<Axis>,
    /// Fold the two halves of a channel's --profile y, and scale it by its run's u_τ, or else by that of the mean shear at both walls
    #[arg(long, requires = "profile")]
    wall_units: bool,
    /// Print this probability density instead, over values in units of their root mean square
    #[arg(long, value_name = "OF", help_heading = "Probability density")]
    pdf: Option<Change>,
    /// Separation of the increments, in grid spacings [default: 1]
    #[arg(long, value_name = "R", requires = "pdf", help_heading = "Probability density")]
    separation: Option<usize>,
    /// How many bins
    #[arg(
        long,
        value_name = "K",
        default_value_t = 161,
        requires = "pdf",
        help_heading = "Probability density"
    )]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=100_000))]
    bins: u32,
    /// The bins reach from −X to X
    #[arg(long, value_name = "X", value_parser = positive, default_value_t = 20.0, requires = "pdf", help_heading = "Probability density")]
    range: f64,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    times: Times,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Change {
    /// ∂w_i/∂x_i
    Gradient,
    /// w_i(x + r e_i) − w_i(x)
    Increment,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Axis {
    X,
    Y,
    Z,
}

fn run(args: Args) -> Result<()> {
    require!(
        args.separation.is_none() || args.pdf == Some(Change::Increment),
        "`separation` is that of increments: give `pdf = increment`"
    );
    require!(
        !args.wall_units || args.profile == Some(Axis::Y),
        "`wall_units` are for a profile from wall to wall: give `profile = y`"
    );
    let ranks = Ranks::solo();
    Files::of_filter(&args.inputs, &args.output, Content::Table).check(&ranks)?;
    let statistic = match (args.pdf, args.profile) {
        (Some(change), _) => Statistic::Density {
            separation: (change == Change::Increment).then(|| args.separation.unwrap_or(1)),
            bins: args.bins as usize,
            range: args.range,
        },
        (None, Some(_)) if args.wall_units => Statistic::WallUnits,
        (None, Some(axis)) => Statistic::Profile(axis as usize),
        (None, None) if args.structure.is_empty() => Statistic::Scales(args.dealias),
        (None, None) => Statistic::Structure(args.structure),
    };
    let is_scales = matches!(statistic, Statistic::Scales(_));
    if !is_scales {
        let flags = if args.wall_units { &["dealias"][..] } else { &["re", "nu", "dealias"] };
        warn_unused(flags, "with `structure`, `pdf` or `profile`");
    }
    let mut has_viscosity = args.viscosity.given().is_some();
    let is_pointwise = args.profile.is_some();
    let table = RootTable::create(&args.output, &[], &ranks)?;
    let mut inputs = Inputs::new(&args.inputs, &[Kind::Vector], &args.reading, &ranks)
        .at(args.times)
        .since(args.mean.from)
        .tabulated()
        .pointwise(is_pointwise);
    if is_scales || args.wall_units {
        inputs = inputs.with(&args.viscosity);
    }
    if args.mean.time_mean {
        inputs = inputs.combined();
    }
    let mut series = Series::new(table, statistic, args.mean.time_mean, &mut inputs)?;
    while let Some(input) = inputs.read()? {
        inputs.check_divergence(&input, Taken::Whole)?;
        series.add(&input, args.viscosity.given(), &[])?;
        has_viscosity |= input.metadata.viscosity.is_some();
    }
    if is_scales && !has_viscosity {
        warn_unused(&["dealias"], "without a viscosity, which kmax_eta needs");
    }
    inputs.warn_if_dt_unused();
    series.commit()
}

pub fn tool() -> Tool {
    Tool::new(run)
}
