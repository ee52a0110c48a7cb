//! `hit-init`: a random field with a given spectrum.

use clap::{Parser, ValueEnum};
use eddykit::io::Table;
use eddykit::{Dealias, Grid, Ranks, Result, flows};
use eddykit_tools::flags::{FieldOutput, NewGrid, choice, positive};
use eddykit_tools::{
    Content, Files, metadata, pairs, require, say, spectrum_at, warn, warn_unused,
};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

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
    /// Wavenumber at which the model spectrum peaks [default: that of shell 3]
    #[arg(long, value_name = "K", value_parser = positive)]
    peak: Option<f64>,
    /// Energy ½⟨w·w⟩ of the model spectrum
    #[arg(long, value_name = "E", value_parser = positive, default_value_t = 0.5)]
    energy: f64,
    /// Table of k and E(k): straight between its points on log axes, k⁴ below and zero above
    #[arg(long, value_name = "TABLE", conflicts_with_all = ["shape", "peak", "energy"])]
    spectrum: Option<PathBuf>,
    /// The table's columns of k and E, by name or by number from 1
    #[arg(long, value_name = "K,E", value_delimiter = ',', requires = "spectrum")]
    columns: Vec<String>,
    /// Fill only the modes that this rule of les-step keeps
    #[arg(long, value_name = "RULE", value_parser = choice::<Dealias>(Dealias::NAMES), default_value = "3/2")]
    dealias: Dealias,
    #[command(flatten)]
    output: FieldOutput,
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

impl Shape {
    /// The spectrum at `x = k/peak`, up to a factor.
    fn at(self, x: f64) -> f64 {
        match self {
            Self::VonKarman => x.powi(4) / (1.0 + 2.4 * x * x).powf(17.0 / 6.0),
            Self::Gaussian => x.powi(4) * (-2.0 * x * x).exp(),
            Self::Kolmogorov => x.powf(-5.0 / 3.0),
        }
    }
}

fn tabulated(path: &Path, columns: &[String], shells: &[f64]) -> Result<Vec<f64>> {
    let table = Table::read(path)?;
    let named = table.find(&["k", "wavenumber"]).zip(table.find(&["energy", "e", "e(k)"]));
    let (k, energy) = match (columns, named) {
        ([k, energy], _) => (table.select(k)?, table.select(energy)?),
        ([], Some(named)) => named,
        _ => {
            let (name, width) = (table.name(), table.width());
            require!(
                columns.is_empty() && width == 2,
                "{name} has {width} columns: say which two are k and E, as --columns 1,2"
            );
            (0, 1)
        }
    };
    let mut points = pairs(&table, k, energy)?;
    require!(
        points.iter().all(|&(k, energy)| k >= 0.0 && energy >= 0.0),
        "{} has a negative k or E: check --columns",
        table.name()
    );
    points.retain(|&(k, _)| k > 0.0);
    require!(
        points.len() >= 2 && points.is_sorted_by(|a, b| a.0 < b.0),
        "{} must hold one spectrum, with at least two points and k increasing: check --columns",
        table.name()
    );
    let energies = spectrum_at(&points, shells);
    if let (Some(&width), Some(&top)) = (shells.first(), shells.last())
        && points.iter().any(|&(k, energy)| k > top + 0.5 * width && energy > 0.0)
        && energies.iter().any(|energy| energy.is_normal())
    {
        let name = table.name();
        say(format_args!(
            "the grid's shells end at k = {top:.4e}, so the rest of {name} is left out"
        ));
    }
    Ok(energies)
}

/// In a long or thin box, even the longest wave along an axis may lie beyond the filled shells.
fn warn_if_flat(grid: Grid, energies: &[f64]) {
    let filled = energies.iter().rposition(|&energy| energy > 0.0).map_or(0, |last| last + 1);
    let is_flat = |&(_, k): &(&str, f64)| k / grid.shell_width() > filled as f64 + 0.500_000_1;
    let axes = ["x", "y", "z"].into_iter().zip(grid.fundamentals());
    let flat: Vec<_> = axes.filter(is_flat).map(|(axis, _)| axis).collect();
    if !flat.is_empty() {
        warn(format_args!(
            "the field is constant along {}, since no wave that way fits in the {filled} shells that \
             are filled: give the box's longer sides more points with --n",
            flat.join(" and ")
        ));
    }
}

fn run(args: Args) -> Result<()> {
    Files::default()
        .inputs("--spectrum", &args.spectrum, Content::Table)
        .main_output(&args.output.output, Content::Fields)
        .check(&Ranks::solo())?;
    if matches!(args.shape, Shape::Kolmogorov) {
        warn_unused(&["--peak"], "with --shape kolmogorov, which has no peak");
    }
    let (grid, mut writer) = (args.grid.grid()?, args.output.create(&Ranks::solo())?);
    let (shells, width) = (flows::complete_shells(grid, args.dealias), grid.shell_width());
    let model = |k: f64| args.shape.at(k / args.peak.unwrap_or(3.0 * width));
    let mut energies = match &args.spectrum {
        Some(path) => tabulated(path, &args.columns, &shells)?,
        None => shells.iter().copied().map(model).collect(),
    };
    let total = width * energies.iter().sum::<f64>();
    require!(
        total.is_normal(),
        "the spectrum is zero from k = {width} to {}: check --box",
        width * shells.len() as f64
    );
    if args.spectrum.is_none() {
        // A scale that must suit every grid is that of the finest.
        let finest = (1..=Grid::MAX_POINTS / 2).map(|shell| width * model(shell as f64 * width));
        let total = if args.nested { finest.sum() } else { total };
        energies.iter_mut().for_each(|energy| *energy *= args.energy / total);
    }
    let draw = if args.nested { flows::nested_isotropic } else { flows::isotropic };
    let field = draw(grid, &energies, args.seed)?;
    warn_if_flat(grid, &energies);
    writer.write(&field, &metadata(Some(0.0), None))?;
    writer.commit()
}

fn main() -> ExitCode {
    eddykit_tools::main(run)
}
