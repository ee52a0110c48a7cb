//! `tg-init`: the Taylor-Green vortex.

use crate::flags::{FieldOutput, NewGrid};
use crate::{Content, Files, Tool};
use clap::Parser;
use eddykit::{Ranks, Result, flows};

/// Write the Taylor-Green vortex, (sin x cos y cos z, −cos x sin y cos z, 0)
///
/// The field is written a plane at a time, so it may be larger than the memory.
#[derive(Parser)]
#[command(
    name = "tg-init",
    after_help = "Examples:
  tg-init --n 32 -o u.npy
  tg-init --n 32,32,16 | energy --re 1600"
)]
struct Args {
    #[command(flatten)]
    grid: NewGrid,
    #[command(flatten)]
    output: FieldOutput,
}

fn run(args: Args, ranks: &Ranks) -> Result<()> {
    Files::default().main_output(&args.output.output, Content::Fields).check(ranks)?;
    let (grid, mut writer) = (args.grid.grid()?, args.output.create(ranks)?);
    flows::write_taylor_green(grid, &crate::metadata(Some(0.0), None), &mut writer)?;
    writer.commit()
}

pub fn tool() -> Tool {
    Tool::distributed(run)
}
