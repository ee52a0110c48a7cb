//! `hit-init`: a random field with a given spectrum.

use crate::flags::{FieldOutput, Insisting, NewGrid, choice, positive};
use crate::{Content, Files, Place, Tool, metadata, read_table, require, tell, warn_unused};
use clap::{Parser, ValueEnum};
use eddykit::flows::spectra::{self, Source};
use eddykit::{Dealias, Ranks, Result, flows};

/// Write a random, divergence-free velocity with a given spectrum
///
/// Every complete shell gets exactly the spectrum's value at its centre, and the corners beyond
/// stay empty. Lengths and wavenumbers are in your own units: those of --box.
#[derive(Parser)]
#[command(
    name = "hit-init",
    after_help = "Examples:
  hit-init --n 32 --seed 7 | spectrum
  printf 'k,E\\n0.2,130\\n0.5,460\\n4,47\\n' > e.csv
  hit-init --n 32 --box 56.5 --spectrum e.csv -o u.npy"
)]
struct Args {
    #[command(flatten)]
    grid: NewGrid,
    /// Which random field
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// Give the seed the same large scales on every grid; a grid then holds only a part of --energy
    #[arg(long)]
    nested: bool,
    /// Model spectrum
    #[arg(long, default_value = "von-karman")]
    shape: Shape,
    /// Wavenumber at which the model spectrum peaks [default: 3·2π over the longest side, or 2·2π over the shortest if that is more]
    #[arg(long, value_name = "K", value_parser = positive)]
    peak: Option<f64>,
    /// Energy ½⟨w·w⟩ of the model spectrum
    #[arg(long, value_name = "E", value_parser = positive, default_value_t = 0.5)]
    energy: f64,
    /// Table of k and E(k): straight between its points on log axes, k⁴ below and zero above
    #[arg(long, value_name = "TABLE", conflicts_with_all = ["shape", "peak", "energy"])]
    spectrum: Option<Place>,
    /// The table's columns of k and E, by name or by number from 1
    #[arg(long, value_name = "K,E", value_delimiter = ',', requires = "spectrum")]
    columns: Vec<String>,
    /// Fill only the modes that this rule of les-step keeps
    #[arg(long, value_name = "RULE", value_parser = choice::<Dealias>(Dealias::NAMES), default_value = "3/2")]
    dealias: Dealias,
    #[command(flatten)]
    output: FieldOutput,
    #[command(flatten)]
    insisting: Insisting,
}

#[derive(Clone, Copy, ValueEnum)]
enum Shape {
    /// k⁴ at small k, and k^(−5/3) at large k
    VonKarman,
    /// k⁴ exp(−2 (k/peak)²)
    Gaussian,
    /// k^(−5/3) on every shell
    Kolmogorov,
}

fn read_spectrum(path: &Place, columns: &[String]) -> Result<Source> {
    let table = read_table(path)?;
    table.require_periodic("`spectrum`")?;
    let named = table.find(&["k", "wavenumber"]).zip(table.find(&["energy", "e", "e(k)"]));
    let (k, energy) = match (columns, named) {
        ([k, energy], _) => (table.select(k)?, table.select(energy)?),
        ([], Some(named)) => named,
        _ => {
            let (name, width) = (table.name(), table.width());
            require!(
                columns.is_empty() && width == 2,
                "{name} has {width} columns: say which two are k and E, as `columns = 1,2`"
            );
            (0, 1)
        }
    };
    let mut points = table.curve(k, energy)?;
    require!(
        points.iter().all(|&(k, energy)| k >= 0.0 && energy >= 0.0),
        "{} has a negative k or E: check `columns`",
        table.name()
    );
    points.retain(|&(k, _)| k > 0.0);
    Ok(Source::Measured(table.name().into(), points))
}

fn run(args: Args) -> Result<()> {
    Files::default()
        .inputs("`spectrum`", &args.spectrum, Content::Table)
        .main_output(&args.output.output, Content::Fields)
        .check(&Ranks::solo())?;
    if matches!(args.shape, Shape::Kolmogorov) {
        warn_unused(&["peak"], "with `shape = kolmogorov`, which has no peak");
    }
    let (grid, mut writer) = (args.grid.grid()?, args.output.create(&Ranks::solo())?);
    let shape = match args.shape {
        Shape::VonKarman => spectra::von_karman,
        Shape::Gaussian => spectra::gaussian,
        Shape::Kolmogorov => spectra::kolmogorov,
    };
    let source = match &args.spectrum {
        Some(path) => read_spectrum(path, &args.columns)?,
        None => {
            Source::Model { shape, peak: args.peak, energy: args.energy, is_nested: args.nested }
        }
    };
    let draw = if args.nested { flows::nested_isotropic } else { flows::isotropic };
    let field = draw(grid, &source.energies(grid, args.dealias, tell)?, args.seed)?;
    let mut metadata = metadata(Some(0.0), None);
    metadata.dealias = Some(args.dealias);
    writer.write(&field, &metadata)?;
    writer.commit()
}

pub fn tool() -> Tool {
    Tool::new(run)
}
