//! `field-stats`: the mean and the variance of many fields.

use crate::flags::{FieldOutput, Reading, TimeMean, Times};
use crate::{Content, Files, Inputs, Place, Tool, create_writer, metadata, warn_unused};
use clap::Parser;
use eddykit::analysis::Moments;
use eddykit::io::Writer;
use eddykit::{Error, Field, Kind, Ranks, Result};

/// Write the mean of all the fields at each point, and their variance
///
/// All fields count alike, unless --time-mean weights them. It holds three or four in memory,
/// however many there are.
#[derive(Parser)]
#[command(
    name = "field-stats",
    after_help = "Examples:
  for seed in 1 2 3; do hit-init --n 16 --seed $seed; done | field-stats --variance var.npy | energy"
)]
struct Args {
    /// Velocity, tensor or scalar files; none, or -, is standard input
    #[arg(value_name = "IN")]
    inputs: Vec<Place>,
    /// File for the variance of each component, with the number of fields as its divisor
    #[arg(long, value_name = "F")]
    variance: Option<Place>,
    #[command(flatten)]
    mean: TimeMean,
    #[command(flatten)]
    output: FieldOutput,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    times: Times,
}

fn run(args: Args) -> Result<()> {
    let ranks = Ranks::solo();
    Files::of_filter(&args.inputs, &args.output.output, Content::Fields)
        .output("`variance`", args.variance.as_ref(), Content::Fields)
        .check(&ranks)?;
    let mean = args.output.create(&ranks)?;
    let variance = args
        .variance
        .map(|path| create_writer(&path, args.output.precision, &ranks))
        .transpose()?;
    let mut inputs = Inputs::new(&args.inputs, &Kind::ALL, &args.reading, &ranks)
        .at(args.times)
        .since(args.mean.from)
        .combined()
        .pointwise(true);
    if !args.mean.time_mean {
        warn_unused(&["dt"], "on the weights without `time_mean`");
    }
    let first = inputs.first()?;
    let mut is_unchecked = first.metadata.is_unchecked;
    let mut shared = [first.known_time, first.metadata.viscosity];
    let mut moments = Moments::new(first.field, first.known_time, args.mean.time_mean)?;
    while let Some(input) = inputs.read()? {
        // The result keeps the time and the viscosity only if all the fields have the same.
        shared = [
            shared[0].filter(|&t| Some(t) == input.known_time),
            shared[1].filter(|&nu| Some(nu) == input.metadata.viscosity),
        ];
        is_unchecked |= input.metadata.is_unchecked;
        moments.add(input.field, input.known_time)?;
    }
    if args.mean.time_mean {
        inputs.warn_if_dt_unused();
    }
    if shared[0].is_none() {
        warn_unused(&["t0"], "on a mean of fields that do not share one time");
    }
    let [average, spread] = moments.finish()?;
    let mut metadata = metadata(shared[0], shared[1]);
    metadata.is_unchecked = is_unchecked;
    let save = |mut writer: Writer, field: &Field| {
        writer.write(field, &metadata).and_then(|()| writer.commit())
    };
    // Each is saved even if the other cannot be.
    let mean = save(mean, &average);
    match (mean, variance.map_or(Ok(()), |writer| save(writer, &spread))) {
        (Ok(()) | Err(Error::ClosedPipe), only) | (only, Ok(()) | Err(Error::ClosedPipe)) => only,
        (Err(first), Err(second)) => Err(Error::Run(format!("{first}; {second}"))),
    }
}

pub fn tool() -> Tool {
    Tool::new(run)
}
