//! `field-filter`: filters and resamples fields.

use crate::flags::{FieldOutput, Reading, Times, choice, positive, triple};
use crate::{
    Content, Files, Inputs, Place, SINGLE_ROUND_OFF, Taken, Tool, report_removed, require,
};
use clap::{ArgGroup, Parser, ValueEnum};
use eddykit::analysis::{self, Filter};
use eddykit::{Degree, Field, Kind, Ranks, Result};

/// Filter each field, resample it, or give what the filter leaves unresolved
///
/// The filter acts on the input's grid, and the result is then resampled. In a channel a filter acts
/// along x and z only, and --n keeps Legendre's polynomials along y.
#[derive(Parser)]
#[command(
    name = "field-filter",
    after_help = "Examples:
  hit-init --n 32 -o u.npy
  field-filter u.npy --n 48 | energy
  field-filter u.npy --filter gaussian --width 4 --n 16 -o coarse.npy
  field-filter u.npy --filter box --subgrid stress -o stress.npy"
)]
#[command(group(ArgGroup::new("work").args(["filter", "n"]).required(true).multiple(true)))]
struct Args {
    /// Velocity, tensor or scalar files; none, or -, is standard input
    #[arg(value_name = "IN")]
    inputs: Vec<Place>,
    /// Low-pass filter
    #[arg(long)]
    filter: Option<Shape>,
    /// Width of the filter, in spacings of the input's grid along each axis
    #[arg(long, value_name = "W", value_parser = positive, default_value_t = 2.0, requires = "filter")]
    width: f64,
    /// Degree of the wavelets [default: 3]
    #[arg(long, value_name = "P", value_parser = choice::<Degree>(Degree::NAMES))]
    degree: Option<Degree>,
    /// Write this tensor of a velocity instead of the filtered field
    #[arg(long, value_name = "TENSOR", requires = "filter")]
    subgrid: Option<Subgrid>,
    /// Resample onto this grid, keeping the modes that both grids have
    #[arg(long, value_name = "N|NX,NY,NZ", value_parser = triple::<usize>)]
    n: Option<[usize; 3]>,
    /// Resample by the mean over each new cell, which keeps a tensor positive semi-definite
    #[arg(long, requires = "n")]
    average: bool,
    #[command(flatten)]
    output: FieldOutput,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Clone, Copy, ValueEnum)]
enum Shape {
    /// Keeps 2W|m| < n on every axis
    Sharp,
    /// Has the second moment of the box
    Gaussian,
    /// The mean over W spacings along each axis
    Box,
    /// Projects onto splines with knots W apart, a power of two
    Wavelet,
}

#[derive(Clone, Copy, ValueEnum)]
enum Subgrid {
    /// The filtered ww, less the product of the filtered w
    Stress,
    /// The filtered w'w', where w' is what the filter removes
    Covariance,
}

fn process(args: &Args, field: Field, name: &str) -> Result<Field> {
    let filter = args.filter.map(|shape| match shape {
        Shape::Sharp => Filter::Sharp(args.width),
        Shape::Gaussian => Filter::Gaussian(args.width),
        Shape::Box => Filter::Box(args.width),
        Shape::Wavelet => Filter::Wavelet(args.width, args.degree.unwrap_or(Degree::Cubic)),
    });
    let field = match (filter, args.subgrid) {
        (None, _) => field,
        (Some(filter), None) => filter.apply(&field)?,
        (Some(filter), Some(Subgrid::Stress)) => filter.subgrid_stress(&field)?,
        (Some(filter), Some(Subgrid::Covariance)) => filter.subgrid_covariance(&field)?,
    };
    match args.n {
        None => Ok(field),
        Some(points) if args.average => analysis::average_onto(&field, points),
        Some(points) => {
            let resampled = analysis::resample(&field, points)?;
            // A coarser grid is meant to lose modes, but a finer one is not expected to.
            if points.iter().zip(field.grid().points()).all(|(&new, old)| new >= old) {
                let lost = analysis::lost_part(&field, &resampled);
                report_removed(
                    &format!("{name}: dropping the Nyquist modes"),
                    lost,
                    SINGLE_ROUND_OFF,
                );
            }
            Ok(resampled)
        }
    }
}

fn run(args: Args) -> Result<()> {
    require!(
        args.degree.is_none() || matches!(args.filter, Some(Shape::Wavelet)),
        "`degree` is that of wavelets: give `filter = wavelet`"
    );
    Files::of_filter(&args.inputs, &args.output.output, Content::Fields).check(&Ranks::solo())?;
    let mut writer = args.output.create(&Ranks::solo())?;
    let kinds = if args.subgrid.is_some() { &[Kind::Vector][..] } else { &Kind::ALL };
    let mut inputs =
        Inputs::new(&args.inputs, kinds, &args.reading, &Ranks::solo()).at(Times::default());
    while let Some(input) = inputs.read()? {
        if args.subgrid.is_some() {
            inputs.check_divergence(&input, Taken::Whole)?;
        }
        let mut metadata = input.derived_metadata();
        metadata.dealias = metadata.dealias.filter(|_| args.n.is_none());
        writer.write(&process(&args, input.field, inputs.name())?, &metadata)?;
    }
    writer.commit()
}

pub fn tool() -> Tool {
    Tool::new(run)
}
