//! The built-in flows.

use super::case::{Case, Comparison};
use super::scoring::curves::Curves;
use super::scoring::spectra::Spectra;
use super::snapshots;
use super::stored::{self, BuiltIn};
use crate::analysis;
use crate::base::choices::Dealias;
use crate::base::error::{Result, require};
use crate::base::field::Field;
use crate::base::grid::Grid;
use crate::flows::isotropic::{complete_shells, isotropic};
use crate::flows::spectra::{kolmogorov, measured_at};
use crate::flows::taylor_green::taylor_green;
use crate::io::Table;
use crate::settings::rules::Forcing;
use std::path::Path;

const GRID_FILE: &str = "cbc_table3.txt";
const JHTDB_FILE: &str = "jhtdb_isotropic1024_spectrum.txt";
const KOLMOGOROV_CONSTANT: f64 = 1.6;

fn vortex(re: f64, n: usize, end: f64, [history, spectra]: [BuiltIn; 2]) -> Result<Case> {
    let (name, history) = (format!("vortex-{re}-n{n}"), stored::table(history)?);
    let (start, spectra) =
        (taylor_green(Grid::cube(n)?)?, Spectra::read(&stored::table(spectra)?)?);
    let curves =
        vec![("", Curves::read(&history, &[], |_| Ok(()))?), ("band_", Curves::band(&history, n)?)];
    Ok(Case { end, curves, ..Case::new(&name, start, re.recip(), spectra) })
}

/// The field of the DNS, cut to `n³`.
pub fn turbulence(n: usize) -> Result<Field> {
    analysis::resample(&stored::field(stored::START)?, [n; 3])
}

fn forced_from(name: &str, start: Field) -> Result<Case> {
    // The run starts from the DNS's field, so averaging both over one span lowers the sampling error.
    const SPAN: [f64; 2] = [1.0, 6.0];
    let spectra = Spectra::read(&stored::table(stored::FORCED_SPECTRA)?)?.mean(SPAN);
    let mut case = Case::new(name, start, stored::NU, spectra);
    case.settings.forcing = Forcing::Power { power: stored::POWER, shells: None };
    case.later = Some((stored::LATER, stored::field(stored::FORCED_LATER)?));
    Ok(case.averaged(SPAN, 0.5))
}

pub fn forced(n: usize) -> Result<Case> {
    forced_from(&format!("forced-n{n}"), turbulence(n)?)
}

/// Beyond the cutoff of z the grid holds only some modes of each shell. The DNS is isotropic, so
/// those have their share of the shell's energy.
pub fn unequal_cells() -> Result<Case> {
    let start = analysis::resample(&stored::field(stored::START)?, [64, 32, 16])?;
    let mut case = forced_from("forced-64x32x16", start)?;
    let last = *case.shells.end();
    let [held, all] = [case.start.grid(), Grid::cube(64)?].map(|grid| {
        let (shell, mut counts) = (grid.shells(), vec![0.0; last]);
        grid.modes_in_shells(1..=last).for_each(|mode| counts[shell(mode) - 1] += 1.0);
        counts
    });
    let spectrum = &mut case.spectra.times[0].1;
    spectrum.truncate(last);
    spectrum.iter_mut().enumerate().for_each(|(shell, point)| point.1 *= held[shell] / all[shell]);
    Ok(case)
}

pub fn decay(n: usize) -> Result<Case> {
    let spectra = Spectra::read(&stored::table(stored::DECAY_SPECTRA)?)?;
    Ok(Case {
        curves: vec![("", Curves::band(&stored::table(stored::DECAY_HISTORY)?, n)?)],
        later: Some((stored::LATER, stored::field(stored::DECAY_LATER)?)),
        ..Case::new(&format!("decay-n{n}"), turbulence(n)?, stored::NU, spectra)
    })
}

/// A flow that starts from a random field with the spectrum `points`.
fn random(
    name: &str,
    grid: Grid,
    points: &[(f64, f64)],
    nu: f64,
    spectra: Spectra,
) -> Result<Case> {
    let shells = complete_shells(grid, Dealias::ThreeHalves);
    let start = isotropic(grid, &measured_at(points, &shells), 1)?;
    Ok(Case { is_random: true, ..Case::new(name, start, nu, spectra) })
}

/// With next to no viscosity, the closure alone must remove the power that is put in.
fn inertial() -> Result<Case> {
    let level = KOLMOGOROV_CONSTANT * stored::POWER.powf(2.0 / 3.0);
    let law: Vec<_> = (1..=16).map(f64::from).map(|k| (k, level * kolmogorov(k))).collect();
    let spectra = Spectra::new("Kolmogorov's law", vec![(0.0, law.clone())]);
    let mut case = random("inertial-n32", Grid::cube(32)?, &law, 1e-7, spectra)?;
    case.settings.forcing = Forcing::Power { power: stored::POWER, shells: None };
    Ok(case.averaged([8.0, 20.0], 0.5).lengthy())
}

pub fn jet() -> Result<Case> {
    let boxed = |field: Field| Field::new(field.values().to_owned(), stored::JET_BOX);
    let fields = stored::fields(stored::JET)?.into_iter().map(boxed).collect::<Result<Vec<_>>>()?;
    let (last, series) = (fields.last().cloned(), stored::JET_TIMES.into_iter().zip(fields));
    Ok(Case { last, ..snapshots::case("jet-32x48x32", series.collect(), stored::JET_NU)? })
}

/// A column of `table` over the wavenumbers in its first.
fn measured(table: &Table, column: usize) -> Result<Vec<(f64, f64)>> {
    let points = table.curve(0, column)?;
    require!(
        points.len() >= 2 && points.iter().all(|&(k, energy)| k > 0.0 && energy >= 0.0),
        "column {} of {} is no spectrum over increasing k: give the published table as it is",
        column + 1,
        table.name()
    );
    Ok(points)
}

/// In centimetres and seconds.
fn grid_turbulence(table: &Table) -> Result<Case> {
    let (grid, first) = (Grid::new([64; 3], [56.549; 3])?, measured(table, 1)?);
    let stations = vec![(0.28448, measured(table, 2)?), (0.65532, measured(table, 3)?)];
    let case = random("grid-n64", grid, &first, 0.15, Spectra::new(table.name(), stations))?;
    let comparisons = vec![
        Comparison::Within("spectrum_error_98", [0.0, 0.3]),
        Comparison::Within("spectrum_error_171", [0.3, 0.7]),
    ];
    Ok(Case { shells: 2..=31, comparisons, ..case })
}

fn jhtdb(table: &Table) -> Result<Case> {
    let points = measured(table, 1)?;
    let spectra = Spectra::new(table.name(), vec![(0.0, points.clone())]);
    let mut case = random("jhtdb-n64", Grid::cube(64)?, &points, 0.000185, spectra)?;
    case.settings.forcing = Forcing::HeldEnergy { shells: None };
    Ok(case.averaged([2.0, 5.0], 0.25))
}

/// The flows on small grids, and then those on 64³. Two need a folder of `published` tables.
pub fn all(published: Option<&Path>) -> Result<Vec<Case>> {
    let re1600 = |n| vortex(1600.0, n, 20.0, [stored::VORTEX_HISTORY, stored::VORTEX_SPECTRA]);
    let mut cases = vec![
        re1600(32)?,
        forced(32)?,
        decay(32)?,
        unequal_cells()?,
        inertial()?,
        jet()?,
        re1600(64)?,
        forced(64)?,
        decay(64)?,
        vortex(3000.0, 64, 10.0, [stored::RE3000_HISTORY, stored::RE3000_SPECTRA])?,
    ];
    if let Some(folder) = published {
        let files = [GRID_FILE, JHTDB_FILE]
            .map(|name| Some(folder.join(name)).filter(|path| path.exists()));
        require!(
            files != [None, None],
            "{} has neither {GRID_FILE} nor {JHTDB_FILE}: name the folder that holds them",
            folder.display()
        );
        for (file, case) in files.into_iter().zip([grid_turbulence, jhtdb]) {
            cases.extend(file.map(|path| case(&Table::read(&path)?)).transpose()?);
        }
    }
    Ok(cases)
}
