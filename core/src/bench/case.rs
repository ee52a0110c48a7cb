//! A flow that is ready to run: how it starts, and what a run of it is compared with.

use super::measure::Measure;
use super::scoring::curves::Curves;
use super::scoring::spectra::Spectra;
use super::wall::{Profiles, bulk};
use crate::analysis::{self, Summary};
use crate::base::choices::{Dealias, Precision};
use crate::base::curve::Curve;
use crate::base::error::{Result, require};
use crate::base::field::Field;
use crate::channel::start::turbulent_channel;
use crate::flows::isotropic::isotropic;
use crate::flows::perturbation::Perturbation;
use crate::settings::Settings;
use std::ops::RangeInclusive;

/// A closure that adds energy can diverge slowly, so a run is given up beyond these two limits.
const MOST_GROWTH: f64 = 3.0;
const MOST_STEPS_A_POINT: u64 = 50;
/// The size of the random change that makes another start from a given field.
const PERTURBATION: f64 = 1e-3;
/// A snapshot is compared point by point if the flow has crossed at most this many cells since the
/// start. Much later, chaos has made the two fields unrelated.
const MOST_CELLS_CROSSED: f64 = 20.0;

/// How long the turbulence takes to settle, and the time between two samples, in half-widths over the
/// bulk velocity.
const SETTLING: f64 = 40.0;
const SAMPLING: f64 = 1.0;

/// Fields of one run, each with its time.
pub type Series = Vec<(f64, Field)>;

pub struct Case {
    pub name: String,
    pub start: Field,
    /// Whether the start is only a random field with the right statistics.
    pub is_random: bool,
    pub settings: Settings,
    pub begin: f64,
    pub end: f64,
    /// The factor by which the energy may grow.
    pub most_growth: f64,
    pub most_steps: u64,
    /// When the run's spectrum is taken, or at a wall its profiles.
    pub times: Vec<f64>,
    pub target: Target,
    /// A time soon after the start, and the DNS at that time.
    pub later: Option<(f64, Field)>,
}

pub enum Target {
    Box(Box<InBox>),
    Wall(Profiles),
}

/// The reference of a flow in the periodic box.
pub struct InBox {
    /// The energy and the dissipation of the part that the grid holds, and the names of their errors.
    pub curves: Option<([Measure; 2], Curves)>,
    pub spectra: Spectra,
    pub shells: RangeInclusive<usize>,
    pub comparisons: Vec<Comparison>,
    /// For a shear flow, the DNS at the end. Its profiles along y are drawn.
    pub last: Option<Field>,
}

/// One comparison of spectra.
pub enum Comparison {
    /// At each time that both have, within a span.
    Within(Measure, [f64; 2]),
    /// Of their means over a span of time, from a spectrum at each multiple of an interval.
    Mean([f64; 2], f64),
    /// With those of a DNS on the same grid, in every shell that holds energy there.
    ShellByShell,
}

impl InBox {
    /// For a run on `n³` points, which is compared with `spectra` at all their times.
    pub fn new(spectra: Spectra, n: usize) -> Self {
        let comparisons = vec![Comparison::Within(Measure::Spectrum, [0.0, f64::INFINITY])];
        Self { curves: None, spectra, shells: 2..=n / 2 - 2, comparisons, last: None }
    }

    /// For a forced run, whose mean is compared. The forced shells are left out.
    pub fn averaged(spectra: Spectra, n: usize, span: [f64; 2], every: f64) -> Self {
        let comparisons = vec![Comparison::Mean(span, every)];
        Self { shells: 3..=n / 2 - 2, comparisons, ..Self::new(spectra, n) }
    }

    /// For the later snapshots of a DNS that was cut to the grid.
    pub fn of_snapshots(series: &[(f64, Field)]) -> Result<Self> {
        let grid = series[0].1.grid();
        let spectra = series.iter().map(|(time, field)| Ok((*time, spectrum(field)?)));
        let spectra = Spectra::new("the DNS", spectra.collect::<Result<_>>()?);
        let cutoffs = grid.spacing().map(|spacing| std::f64::consts::PI / spacing);
        let top = (cutoffs.into_iter().fold(0.0, f64::max) / grid.shell_width()).round() as usize;
        require!(
            top >= 5,
            "a {grid} grid has too few shells to compare: cut the DNS to a finer one"
        );
        let is_filled = |(_, shells): &(f64, Curve)| {
            shells[1..top - 2].iter().any(|it| it.1 > faintest(shells))
        };
        require!(
            spectra.times.iter().any(is_filled),
            "the shells 2 to {}, which are compared, are empty: give a turbulent flow",
            top - 2
        );
        Ok(Self { comparisons: vec![Comparison::ShellByShell], ..Self::new(spectra, 2 * top) })
    }
}

impl Case {
    /// An unforced flow from t = 0 to the last of the `times`.
    pub fn new(start: Field, nu: f64, times: Vec<f64>, target: Target) -> Self {
        Self {
            name: String::new(),
            is_random: false,
            settings: Settings { nu, precision: Precision::F32, ..Settings::default() },
            begin: 0.0,
            end: times.last().copied().unwrap_or(0.0),
            most_growth: MOST_GROWTH,
            most_steps: MOST_STEPS_A_POINT * start.grid().points()[0] as u64,
            start,
            times,
            target,
            later: None,
        }
    }

    pub fn in_box(start: Field, nu: f64, target: InBox) -> Self {
        let times = match target.comparisons[0] {
            Comparison::Mean(span, every) => spaced(span, every),
            _ => target.spectra.times.iter().map(|spectrum| spectrum.0).collect(),
        };
        Self::new(start, nu, times, Target::Box(Box::new(target)))
    }

    /// A channel that settles, and is then averaged until `duration` has passed. That is in half-widths
    /// over the bulk velocity.
    pub fn at_wall((begin, start): (f64, Field), nu: f64, duration: f64, target: Profiles) -> Self {
        let unit = start.grid().lengths()[1] / 2.0 / bulk(&start);
        let times = spaced([SETTLING, duration], SAMPLING).into_iter().map(|it| begin + it * unit);
        Self { begin, ..Self::new(start, nu, times.collect(), Target::Wall(target)) }.lengthy()
    }

    /// The LES starts from the first of two or more snapshots, and is compared with the others.
    pub fn of_snapshots(mut series: Series, nu: f64, target: Target) -> Result<Self> {
        let (begin, start) = series.remove(0);
        let speed = analysis::fluctuating_part(&start) * (2.0 * Summary::of(&start)?.energy).sqrt();
        let soon = begin + MOST_CELLS_CROSSED * start.grid().delta() / speed;
        let energy = |field: &Field| field.values().pow2().sum();
        let growth = series.iter().map(|it| energy(&it.1) / energy(&start)).fold(1.0, f64::max);
        let case = Self::new(start, nu, series.iter().map(|it| it.0).collect(), target);
        let later = series.into_iter().next().filter(|later| later.0 <= soon);
        Ok(Self { begin, later, most_growth: MOST_GROWTH * growth, ..case }.lengthy())
    }

    /// Allows a long run several times the steps that its fastest point needs at the start.
    pub fn lengthy(self) -> Self {
        let speed = self.start.values().fold(0.0, |top, value| value.abs().max(top));
        let spacing = self.start.grid().spacing().into_iter().fold(f64::INFINITY, f64::min);
        let crossings = speed * (self.end - self.begin) / spacing;
        Self { most_steps: self.most_steps.max((15.0 * crossings) as u64), ..self }
    }

    /// A start that is as good as [`start`](Self::start), and another for each `seed`.
    pub fn other_start(&self, seed: u64) -> Result<Field> {
        let (grid, mut start) = (self.start.grid(), self.start.clone());
        if let Target::Wall(_) = self.target {
            let [one, other] =
                [seed, 0].map(|seed| turbulent_channel(grid, self.settings.nu, seed));
            if self.is_random {
                return one;
            }
            // The difference of the two has no mean flow.
            let size = PERTURBATION * (2.0 * Summary::of(&start)?.energy).sqrt();
            start.values_mut().scaled_add(size, &(&one?.values() - &other?.values()));
            return Ok(start);
        }
        let energies = analysis::spectrum(&start)?.energy;
        let complete = &energies[..=Dealias::ThreeHalves.complete_shells(grid)];
        match self.is_random {
            true => isotropic(grid, &complete[1..], seed),
            false => Perturbation::new(&start, complete, PERTURBATION)?.apply(seed),
        }
    }
}

/// The times from one end of a span to the other, `every` so long.
fn spaced([from, to]: [f64; 2], every: f64) -> Vec<f64> {
    (0..=((to - from) / every).round() as u32)
        .map(|count| from + every * f64::from(count))
        .collect()
}

/// The spectrum of a velocity, from shell 1 on.
pub fn spectrum(velocity: &Field) -> Result<Curve> {
    let spectrum = analysis::spectrum(velocity)?;
    Ok(spectrum.k.into_iter().zip(spectrum.energy).skip(1).collect())
}

/// The energy below which a shell of this `spectrum` may hold only a run's round-off.
pub fn faintest(spectrum: &Curve) -> f64 {
    1e-9 * spectrum.iter().fold(0.0, |peak, point| point.1.max(peak))
}
