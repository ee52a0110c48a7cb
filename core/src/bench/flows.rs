//! The built-in flows.

use super::built_in::{BuiltIn, built_in};
use super::case::{Case, Comparison, InBox, Target};
use super::measure::Measure;
use super::scoring::curves::Curves;
use super::scoring::spectra::Spectra;
use super::wall::Profiles;
use crate::analysis;
use crate::base::choices::{Dealias, choice};
use crate::base::error::{Result, require};
use crate::base::field::{Field, Kind};
use crate::base::geometry::Geometry;
use crate::base::grid::Grid;
use crate::channel::start::turbulent_channel;
use crate::flows::isotropic::{complete_shells, isotropic};
use crate::flows::spectra::{kolmogorov, measured_at};
use crate::flows::taylor_green::taylor_green;
use crate::io::{ReadOptions, Reader, Table};
use crate::settings::rules::{Forcing, Scheme};
use Regime::*;
use std::f64::consts::PI;
use std::path::Path;

choice! {
    /// A kind of flow. Each asks something else of a closure.
    Regime {
        Transition = "transition",
        Moderate = "moderate",
        Inertial = "inertial",
        Shear = "shear",
        Wall = "wall",
        Staggered = "staggered",
    }
}

/// A built-in flow on one grid.
pub struct Flow {
    pub name: &'static str,
    pub regime: Regime,
    pub title: &'static str,
    /// What a chart's legend calls its reference.
    pub reference: &'static str,
    /// Whether no built-in closure was fitted to it, so that its score is a fair test.
    pub is_held_out: bool,
    /// Whether a perfect LES would match the reference. A law or a published spectrum is not that exact.
    pub is_exact: bool,
    /// Whether the quick bench leaves it out.
    pub is_large: bool,
    /// The published table that it is made from.
    pub file: Option<&'static str>,
    make: fn(&Path) -> Result<Case>,
}

#[rustfmt::skip]
pub static FLOWS: [Flow; 18] = [
    flow("vortex-1600-n32", Transition, "The Taylor-Green vortex at Re 1600, on 32³", |_| vortex(32)),
    flow("forced-n32", Moderate, "Forced isotropic turbulence, on 32³", |_| forced([32; 3])),
    flow("decay-n32", Moderate, "Decaying isotropic turbulence, on 32³", |_| decay(32)),
    flow("forced-64x32x16", Moderate, "Forced isotropic turbulence, on 64×32×16", |_| forced([64, 32, 16])),
    flow("inertial-n32", Inertial, "Kolmogorov's inertial range, on 32³", |_| inertial())
        .near("Kolmogorov's law").held_out(),
    flow("jet-32x48x32", Shear, "A temporal plane jet, on 32×48×32", |_| jet()).held_out(),
    flow("channel-180", Wall, "The channel at Re_τ 180, on 16×33×16",
        |_| channel(2793.0, [16, 33, 16], 2.0 * PI, 400.0, built_in!("channel-180.csv")))
        .against("Moser, Kim and Mansour"),
    flow("staggered-vortex-n32", Staggered, "The vortex at Re 1600, on a staggered 32³", |_| vortex(32)),
    flow("staggered-decay-n32", Staggered, "Decaying turbulence, on a staggered 32³", |_| decay(32)),
    flow("staggered-inertial-n32", Staggered, "The inertial range, on a staggered 32³", |_| inertial())
        .near("Kolmogorov's law").held_out(),
    flow("vortex-1600-n64", Transition, "The Taylor-Green vortex at Re 1600, on 64³", |_| vortex(64)).large(),
    flow("vortex-3000-n64", Transition, "The Taylor-Green vortex at Re 3000, on 64³", |_| vortex_3000())
        .large().held_out(),
    flow("forced-n64", Moderate, "Forced isotropic turbulence, on 64³", |_| forced([64; 3])).large(),
    flow("decay-n64", Moderate, "Decaying isotropic turbulence, on 64³", |_| decay(64)).large(),
    flow("grid-n64", Inertial, "Comte-Bellot and Corrsin's grid turbulence, on 64³", grid_turbulence)
        .near("measured").large().made_from("cbc_table3.txt"),
    flow("jhtdb-n64", Inertial, "The Johns Hopkins forced turbulence, on 64³", jhtdb)
        .near("DNS").large().made_from("jhtdb_isotropic1024_spectrum.txt"),
    flow("channel-550", Wall, "The channel at Re_τ 550, on 16×49×24",
        |_| channel(10000.0, [16, 49, 24], PI, 200.0, built_in!("channel-550.csv")))
        .against("Lee and Moser").large(),
    flow("channel-950", Wall, "The channel at Re_τ 950, on 20×57×40",
        |_| channel(18518.0, [20, 57, 40], PI, 120.0, built_in!("channel-950.csv")))
        .against("del Álamo et al.").large().held_out(),
];

/// What a legend calls the reference, unless the flow says otherwise.
pub const CUT_DNS: &str = "DNS, cut to the grid";

const fn flow(
    name: &'static str,
    regime: Regime,
    title: &'static str,
    make: fn(&Path) -> Result<Case>,
) -> Flow {
    let (is_held_out, is_exact, is_large) = (false, true, false);
    Flow {
        name,
        regime,
        title,
        reference: CUT_DNS,
        is_held_out,
        is_exact,
        is_large,
        file: None,
        make,
    }
}

impl Flow {
    const fn held_out(self) -> Self {
        Self { is_held_out: true, ..self }
    }

    const fn against(self, reference: &'static str) -> Self {
        Self { reference, ..self }
    }

    const fn near(self, reference: &'static str) -> Self {
        Self { reference, is_exact: false, ..self }
    }

    const fn large(self) -> Self {
        Self { is_large: true, ..self }
    }

    const fn made_from(self, file: &'static str) -> Self {
        Self { file: Some(file), ..self }
    }

    pub fn find(name: &str) -> Option<&'static Self> {
        FLOWS.iter().find(|flow| flow.name == name)
    }

    /// `published` is the folder with its file, if it has one.
    pub fn case(&self, published: &Path) -> Result<Case> {
        let mut case = (self.make)(&published.join(self.file.unwrap_or_default()))?;
        case.name = self.name.into();
        if self.regime == Staggered {
            case.settings.scheme = Scheme::Staggered;
        }
        Ok(case)
    }
}

pub const VORTEX_HISTORY: BuiltIn =
    ("the built-in 512³ DNS of the Taylor-Green vortex at Re 1600", built_in!("history.csv").1);
pub const VORTEX_SPECTRA: BuiltIn = ("the built-in spectra", built_in!("spectra.csv").1);
/// The viscosity of the two isotropic DNS, and the power of the forced one.
pub const NU: f64 = 0.0011;
const POWER: f64 = 0.1;
/// When those two are compared point by point.
const LATER: f64 = 0.5;
const KOLMOGOROV_CONSTANT: f64 = 1.6;

pub fn table((name, bytes): BuiltIn) -> Result<Table> {
    Table::from_stream(name, bytes)
}

pub fn fields((name, bytes): BuiltIn) -> Result<Vec<Field>> {
    let kinds = [Kind::Vector, Kind::Tensor];
    let mut reader = Reader::from_stream(name, bytes, &kinds, &ReadOptions::default());
    let frames = std::iter::from_fn(|| reader.read().transpose());
    frames.map(|frame| Ok(frame?.field)).collect()
}

fn vortex_at(re: f64, n: usize, end: f64, [history, spectra]: [BuiltIn; 2]) -> Result<Case> {
    let errors = [Measure::BandEnergy, Measure::BandDissipation];
    let curves = Some((errors, Curves::band(&table(history)?, n)?));
    let target = InBox { curves, ..InBox::new(Spectra::read(&table(spectra)?)?, n) };
    Ok(Case { end, ..Case::in_box(taylor_green(Grid::cube(n)?)?, re.recip(), target) })
}

fn vortex(n: usize) -> Result<Case> {
    vortex_at(1600.0, n, 20.0, [VORTEX_HISTORY, VORTEX_SPECTRA])
}

fn vortex_3000() -> Result<Case> {
    vortex_at(3000.0, 64, 10.0, [built_in!("re3000-history.csv"), built_in!("re3000-spectra.csv")])
}

/// The field from which both the forced and the decaying DNS start, cut to these `points`.
pub fn turbulence(points: [usize; 3]) -> Result<Field> {
    analysis::resample(&fields(built_in!("start-n64.npy"))?[0], points)
}

/// On unequal cells the grid holds only some modes of the higher shells. The DNS is isotropic, so
/// those have their share of the shell's energy.
pub fn forced(points: [usize; 3]) -> Result<Case> {
    // The run starts from the DNS's field, so averaging both over one span lowers the sampling error.
    const SPAN: [f64; 2] = [1.0, 6.0];
    let mut spectra = Spectra::read(&table(built_in!("forced-spectra.csv"))?)?.mean(SPAN);
    let (start, last) = (turbulence(points)?, points[0] / 2 - 1);
    let [held, all] = [start.grid(), Grid::cube(points[0])?].map(|grid| {
        let (shell, mut counts) = (grid.shells(), vec![0.0; last]);
        grid.modes_in_shells(1..=last).for_each(|mode| counts[shell(mode) - 1] += 1.0);
        counts
    });
    let spectrum = &mut spectra.times[0].1;
    spectrum.truncate(last);
    spectrum.iter_mut().enumerate().for_each(|(shell, point)| point.1 *= held[shell] / all[shell]);
    let mut case = Case::in_box(start, NU, InBox::averaged(spectra, points[0], SPAN, 0.5));
    case.settings.forcing = Forcing::Power { power: POWER, shells: None };
    case.later = Some((LATER, fields(built_in!("forced-later-n32.npy"))?.remove(0)));
    Ok(case)
}

fn decay(n: usize) -> Result<Case> {
    let history = Curves::band(&table(built_in!("decay-history.csv"))?, n)?;
    let spectra = Spectra::read(&table(built_in!("decay-spectra.csv"))?)?;
    let curves = Some(([Measure::Energy, Measure::Dissipation], history));
    Ok(Case {
        later: Some((LATER, fields(built_in!("decay-later-n32.npy"))?.remove(0))),
        ..Case::in_box(turbulence([n; 3])?, NU, InBox { curves, ..InBox::new(spectra, n) })
    })
}

/// A flow that starts from a random field with the spectrum `points`.
fn random(grid: Grid, points: &[(f64, f64)], nu: f64, target: InBox) -> Result<Case> {
    let shells = complete_shells(grid, Dealias::ThreeHalves);
    let start = isotropic(grid, &measured_at(points, &shells), 1)?;
    Ok(Case { is_random: true, ..Case::in_box(start, nu, target) })
}

/// With next to no viscosity, the closure alone must remove the power that is put in.
fn inertial() -> Result<Case> {
    let level = KOLMOGOROV_CONSTANT * POWER.powf(2.0 / 3.0);
    let law: Vec<_> = (1..=16).map(f64::from).map(|k| (k, level * kolmogorov(k))).collect();
    let spectra = Spectra::new("Kolmogorov's law", vec![(0.0, law.clone())]);
    let target = InBox::averaged(spectra, 32, [8.0, 20.0], 0.5);
    let mut case = random(Grid::cube(32)?, &law, 1e-7, target)?;
    case.settings.forcing = Forcing::Power { power: POWER, shells: None };
    Ok(case.lengthy())
}

fn jet() -> Result<Case> {
    let boxed = |field: Field| Field::new(field.values().to_owned(), [4.0, 6.0, 4.0]);
    let fields = fields(built_in!("jet-snapshots.npy"))?.into_iter().map(boxed);
    let times = [10.0, 12.0, 16.0, 20.0, 25.0, 30.0].into_iter();
    let series: Vec<_> = times.zip(fields.collect::<Result<Vec<_>>>()?).collect();
    let last = series.last().map(|last| last.1.clone());
    let target = InBox { last, ..InBox::of_snapshots(&series[1..])? };
    Case::of_snapshots(series, 1.0 / 3200.0, Target::Box(Box::new(target)))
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
fn grid_turbulence(file: &Path) -> Result<Case> {
    let (table, grid) = (Table::read(file)?, Grid::new([64; 3], [56.549; 3])?);
    let stations = vec![(0.28448, measured(&table, 2)?), (0.65532, measured(&table, 3)?)];
    let comparisons = vec![
        Comparison::Within(Measure::Spectrum98, [0.0, 0.3]),
        Comparison::Within(Measure::Spectrum171, [0.3, 0.7]),
    ];
    let target = InBox::new(Spectra::new(table.name(), stations), 64);
    random(grid, &measured(&table, 1)?, 0.15, InBox { shells: 2..=31, comparisons, ..target })
}

fn jhtdb(file: &Path) -> Result<Case> {
    let points = measured(&Table::read(file)?, 1)?;
    let spectra = Spectra::new("the Johns Hopkins DNS", vec![(0.0, points.clone())]);
    let target = InBox::averaged(spectra, 64, [2.0, 5.0], 0.25);
    let mut case = random(Grid::cube(64)?, &points, 0.000185, target)?;
    case.settings.forcing = Forcing::HeldEnergy { shells: None };
    Ok(case)
}

/// The box is half as wide as it is long.
fn channel(re: f64, points: [usize; 3], length: f64, end: f64, dns: BuiltIn) -> Result<Case> {
    let grid = Grid::new(points, [length, 2.0, length / 2.0])?.within(Geometry::Channel)?;
    let start = turbulent_channel(grid, re.recip(), 1)?;
    let case = Case::at_wall((0.0, start), re.recip(), end, Profiles::read(&table(dns)?)?);
    Ok(Case { is_random: true, ..case })
}
