//! `field-diff`: the distance between fields.

use crate::flags::{Reading, not_negative};
use crate::{Content, Files, Inputs, Place, RootTable, Tool, expect_same_box, knows_box, require};
use clap::Parser;
use eddykit::{Error, Kind, Ranks, Result, analysis};

/// Print the relative L2 distance ‖A − B‖/‖B‖ between two fields, as CSV
///
/// In a channel the norm has the weights of Gauss's points.
/// Streams are compared field by field. The status is 1 if a distance is over the tolerance.
#[derive(Parser)]
#[command(
    name = "field-diff",
    after_help = "Examples:
  tg-init --n 16 -o u.npy
  tg-init --n 32 | field-filter --n 16 | field-diff - u.npy --tolerance 1e-14"
)]
struct Args {
    /// Velocity, tensor or scalar file; - is standard input
    a: Place,
    /// The reference, of the same kind and on the same grid
    b: Place,
    /// Largest distance that counts as equal
    #[arg(long, value_name = "X", value_parser = not_negative)]
    tolerance: Option<f64>,
    #[command(flatten)]
    reading: Reading,
}

fn run(args: Args) -> Result<()> {
    require!(
        !(args.a.is_standard() && args.b.is_standard()),
        "only one input can be standard input: name a file for the other"
    );
    let paths = [args.a, args.b];
    Files::of_filter(&paths, &Place::standard(), Content::Table).check(&Ranks::solo())?;
    let [mut a, mut b] = paths.map(|path| {
        Inputs::new(&[path], &Kind::ALL, &args.reading, &Ranks::solo()).pointwise(true)
    });
    let (mut table, mut largest) =
        (Some(RootTable::create(Place::standard(), &["t", "distance"], &Ranks::solo())?), 0.0);
    loop {
        let (field, reference) = match (a.read()?, b.read()?) {
            (Some(field), Some(reference)) => (field, reference),
            (None, None) => break,
            _ => {
                return Err(Error::Input(format!(
                    "{} and {} hold different numbers of fields",
                    a.name(),
                    b.name()
                )));
            }
        };
        let distance = analysis::distance(&field.field, &reference.field)?;
        // The distance does not use the box, so only one that a sidecar names can be wrong.
        if knows_box(&field.metadata) && knows_box(&reference.metadata) {
            expect_same_box((a.name(), field.field.grid()), (b.name(), reference.field.grid()))?;
        }
        largest = distance.max(largest);
        // The exit status gives the result, so a closed pipe must not end the comparison as a success.
        match table.as_mut().map(|table| table.row(None, &[Some(reference.time), Some(distance)])) {
            Some(Err(Error::ClosedPipe)) => table = None,
            written => written.unwrap_or(Ok(()))?,
        }
    }
    match args.tolerance {
        Some(tolerance) if largest > tolerance => Err(Error::Run(format!(
            "the distance {largest:.3e} is over the tolerance {tolerance:e}"
        ))),
        _ => table.map_or(Ok(()), RootTable::commit),
    }
}

pub fn tool() -> Tool {
    Tool::new(run)
}
