//! The flows of the bench: how each starts, and what it is compared with.

use crate::stored;
use eddykit::io::Table;
use eddykit::{Dealias, Field, Grid, Precision, Result, Settings, analysis, flows};
use eddykit_tools::scoring::{BuiltIn, Curves, Spectra, VORTEX_HISTORY, VORTEX_SPECTRA};
use eddykit_tools::{pairs, require, spectrum_at};
use std::ops::RangeInclusive;
use std::path::Path;

const GRID_FILE: &str = "cbc_table3.txt";
const JHTDB_FILE: &str = "jhtdb_isotropic1024_spectrum.txt";

/// One comparison of spectra.
pub enum Comparison {
    /// At each time that both have, within a span, and under a name.
    Within(&'static str, [f64; 2]),
    /// Of their means over a span of time.
    Mean([f64; 2]),
}

pub struct Flow {
    pub name: String,
    pub start: Field,
    pub settings: Settings,
    pub end: f64,
    /// When the run's spectrum is taken.
    pub times: Vec<f64>,
    pub curves: Option<Curves>,
    pub spectra: Spectra,
    pub shells: RangeInclusive<usize>,
    pub comparisons: Vec<Comparison>,
}

impl Flow {
    /// An unforced flow that is compared with `spectra` at all their times, and ends with them.
    fn new(name: &str, start: Field, nu: f64, spectra: Spectra) -> Self {
        let (n, mut settings) = (start.grid().points()[0], Settings::default());
        (settings.nu, settings.precision) = (nu, Precision::F32);
        let times: Vec<f64> = spectra.times.iter().map(|spectrum| spectrum.0).collect();
        Self {
            name: format!("{name}-n{n}"),
            start,
            settings,
            end: times.last().copied().unwrap_or(0.0),
            times,
            curves: None,
            spectra,
            shells: 2..=n / 2 - 2,
            comparisons: vec![Comparison::Within("spectrum_error", [0.0, f64::INFINITY])],
        }
    }

    /// Compares means over a `span` of time, from a spectrum at each multiple of `every`.
    fn averaged(self, span: [f64; 2], every: f64) -> Self {
        let times = (0..).map(|count| span[0] + every * f64::from(count));
        Self {
            end: span[1],
            times: times.take_while(|&time| time <= span[1]).collect(),
            shells: 3..=*self.shells.end(),
            comparisons: vec![Comparison::Mean(span)],
            ..self
        }
    }
}

fn vortex(re: f64, n: usize, end: f64, [history, spectra]: [BuiltIn; 2]) -> Result<Flow> {
    let name = format!("vortex-{re}");
    let (start, spectra) =
        (flows::taylor_green(Grid::cube(n)?)?, Spectra::read(&stored::table(spectra)?)?);
    let curves = Some(Curves::read(&stored::table(history)?, &[])?);
    Ok(Flow { end, curves, ..Flow::new(&name, start, re.recip(), spectra) })
}

/// The field of the DNS, cut to `n³`.
pub fn turbulence(n: usize) -> Result<Field> {
    analysis::resample(&stored::field(stored::START)?, [n; 3])
}

pub fn forced(n: usize) -> Result<Flow> {
    // The run and the DNS start alike, and so the same span of time has less sampling error.
    const SPAN: [f64; 2] = [1.0, 6.0];
    let spectra = Spectra::read(&stored::table(stored::FORCED_SPECTRA)?)?.mean(SPAN);
    let mut flow = Flow::new("forced", turbulence(n)?, stored::NU, spectra);
    flow.settings.forcing = stored::POWER;
    Ok(flow.averaged(SPAN, 0.5))
}

fn decay(n: usize) -> Result<Flow> {
    let spectra = Spectra::read(&stored::table(stored::DECAY_SPECTRA)?)?;
    let flow = Flow::new("decay", turbulence(n)?, stored::NU, spectra);
    Ok(Flow { curves: Some(Curves::band(&stored::table(stored::DECAY_HISTORY)?, n)?), ..flow })
}

/// A column of `table` over the wavenumbers in its first.
fn measured(table: &Table, column: usize) -> Result<Vec<(f64, f64)>> {
    let points = pairs(table, 0, column)?;
    require!(
        points.len() >= 2
            && points.is_sorted_by(|a, b| a.0 < b.0)
            && points.iter().all(|&(k, energy)| k > 0.0 && energy >= 0.0),
        "column {} of {} is no spectrum over increasing k: give the published table as it is",
        column + 1,
        table.name()
    );
    Ok(points)
}

fn random_field(grid: Grid, points: &[(f64, f64)]) -> Result<Field> {
    let shells = flows::complete_shells(grid, Dealias::ThreeHalves);
    flows::isotropic(grid, &spectrum_at(points, &shells), 1)
}

/// In centimetres and seconds.
fn grid_turbulence(n: usize, table: &Table) -> Result<Flow> {
    let start = random_field(Grid::new([n; 3], [56.549; 3])?, &measured(table, 1)?)?;
    let stations = vec![(0.28448, measured(table, 2)?), (0.65532, measured(table, 3)?)];
    let flow = Flow::new("grid", start, 0.15, Spectra::new(table.name(), stations));
    let comparisons = vec![
        Comparison::Within("spectrum_error_98", [0.0, 0.3]),
        Comparison::Within("spectrum_error_171", [0.3, 0.7]),
    ];
    Ok(Flow { shells: 2..=n / 2 - 1, comparisons, ..flow })
}

fn jhtdb(n: usize, table: &Table) -> Result<Flow> {
    let points = measured(table, 1)?;
    let start = random_field(Grid::cube(n)?, &points)?;
    let mut flow =
        Flow::new("jhtdb", start, 0.000185, Spectra::new(table.name(), vec![(0.0, points)]));
    flow.settings.hold_energy = true;
    Ok(flow.averaged([2.0, 5.0], 0.25))
}

/// The flows on 32³, and then those on 64³. Two need a folder of `published` tables.
pub fn all(published: Option<&Path>) -> Result<Vec<Flow>> {
    let mut flows = Vec::new();
    for n in [32, 64] {
        flows.extend([
            vortex(1600.0, n, 20.0, [VORTEX_HISTORY, VORTEX_SPECTRA])?,
            forced(n)?,
            decay(n)?,
        ]);
    }
    flows.push(vortex(3000.0, 64, 10.0, [stored::RE3000_HISTORY, stored::RE3000_SPECTRA])?);
    if let Some(folder) = published {
        let files = [GRID_FILE, JHTDB_FILE]
            .map(|name| Some(folder.join(name)).filter(|path| path.exists()));
        require!(
            files != [None, None],
            "{} has neither {GRID_FILE} nor {JHTDB_FILE}: name the folder that holds them",
            folder.display()
        );
        for (file, flow) in files.into_iter().zip([grid_turbulence, jhtdb]) {
            flows.extend(file.map(|path| flow(64, &Table::read(&path)?)).transpose()?);
        }
    }
    Ok(flows)
}
