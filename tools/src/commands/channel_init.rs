//! `channel-init`: a start for the flow between two walls.

use crate::flags::{FieldOutput, Viscosity, triple};
use crate::{Content, Files, Tool, metadata};
use clap::Parser;
use eddykit::{Error, Geometry, Grid, Ranks, Result, flows};

/// Write a flow between two walls that turns turbulent, with a bulk velocity of 1
///
/// The walls are at y = 0 and y = LY, and the points between them are those of Gauss and Legendre.
/// In the default box, R is the bulk velocity times the half-width over the viscosity.
#[derive(Parser)]
#[command(
    name = "channel-init",
    after_help = "Examples:
  channel-init --n 16,33,16 --re 2800 | les-step --model wale --t-end 5 | turb-stats --profile y
  channel-init --n 8,17,8 --re 100 --laminar -o u.npy"
)]
struct Args {
    /// Points along each axis
    #[arg(long, value_name = "N|NX,NY,NZ", value_parser = triple::<usize>)]
    n: Option<[usize; 3]>,
    /// Side lengths of the box [default: 2π,2,π]
    #[arg(long = "box", value_name = "L|LX,LY,LZ", value_parser = triple::<f64>)]
    lengths: Option<[f64; 3]>,
    #[command(flatten)]
    viscosity: Viscosity,
    /// Which random eddies
    #[arg(long, value_name = "S", default_value_t = 0, conflicts_with = "laminar")]
    seed: u64,
    /// Write Poiseuille's parabola, with no eddies
    #[arg(long)]
    laminar: bool,
    #[command(flatten)]
    output: FieldOutput,
}

fn run(args: Args) -> Result<()> {
    Files::default().main_output(&args.output.output, Content::Fields).check(&Ranks::solo())?;
    let missing = |what: &str| Error::Input(format!("give the {what}"));
    let points = args.n.ok_or_else(|| missing("size of the grid, such as `n = 32,49,32`"))?;
    let nu =
        args.viscosity.given().ok_or_else(|| missing("Reynolds number, such as `re = 2800`"))?;
    let grid = Grid::new(points, args.lengths.unwrap_or(Grid::CHANNEL_LENGTHS))?;
    let (grid, mut writer) = (grid.within(Geometry::Channel)?, args.output.create(&Ranks::solo())?);
    let field = match args.laminar {
        true => flows::poiseuille(grid)?,
        false => flows::turbulent_channel(grid, nu, args.seed)?,
    };
    writer.write(&field, &metadata(Some(0.0), Some(nu)))?;
    writer.commit()
}

pub fn tool() -> Tool {
    Tool::new(run)
}
