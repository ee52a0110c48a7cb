//! One flow of the bench: how it starts, and what a run of it is compared with.

use super::scoring::curves::Curves;
use super::scoring::spectra::Spectra;
use crate::analysis;
use crate::base::choices::{Dealias, Precision};
use crate::base::curve::Curve;
use crate::base::error::Result;
use crate::base::field::Field;
use crate::flows::isotropic::isotropic;
use crate::flows::perturbation::Perturbation;
use crate::settings::Settings;
use std::ops::RangeInclusive;

/// A closure that adds energy can diverge slowly, so a run is given up beyond these two limits.
const MOST_GROWTH: f64 = 3.0;
const MOST_STEPS_A_POINT: u64 = 50;
/// The size of the random change that makes another start from a given field.
const PERTURBATION: f64 = 1e-3;

/// One comparison of spectra.
pub enum Comparison {
    /// At each time that both have, within a span, and under a name.
    Within(&'static str, [f64; 2]),
    /// Of their means over a span of time.
    Mean([f64; 2]),
    /// With those of a DNS on the same grid, in every shell that holds energy there.
    ShellByShell,
}

/// One flow on one grid, with its reference.
pub struct Case {
    pub name: String,
    pub start: Field,
    /// Whether the start is only a random field with the right spectrum.
    pub is_random: bool,
    pub settings: Settings,
    pub begin: f64,
    pub end: f64,
    /// The factor by which the energy may grow.
    pub most_growth: f64,
    pub most_steps: u64,
    /// When the run's spectrum is taken.
    pub times: Vec<f64>,
    /// The reference's energy and dissipation, each pair with the prefix of its measures' names.
    /// The last pair is that of the part that the grid holds.
    pub curves: Vec<(&'static str, Curves)>,
    pub spectra: Spectra,
    pub shells: RangeInclusive<usize>,
    pub comparisons: Vec<Comparison>,
    /// A time soon after the start, and the DNS at that time.
    pub later: Option<(f64, Field)>,
    /// For a shear flow, the DNS at the end. Its profiles along y are drawn.
    pub last: Option<Field>,
}

impl Case {
    /// An unforced flow that is compared with `spectra` at all their times, and ends with them.
    pub fn new(name: &str, start: Field, nu: f64, spectra: Spectra) -> Self {
        let (n, mut settings) = (start.grid().points()[0], Settings::default());
        (settings.nu, settings.precision) = (nu, Precision::F32);
        let times: Vec<f64> = spectra.times.iter().map(|spectrum| spectrum.0).collect();
        Self {
            name: name.into(),
            start,
            is_random: false,
            settings,
            begin: 0.0,
            end: times.last().copied().unwrap_or(0.0),
            most_growth: MOST_GROWTH,
            most_steps: MOST_STEPS_A_POINT * n as u64,
            times,
            curves: Vec::new(),
            spectra,
            shells: 2..=n / 2 - 2,
            comparisons: vec![Comparison::Within("spectrum_error", [0.0, f64::INFINITY])],
            later: None,
            last: None,
        }
    }

    /// Compares means over a `span` of time, from a spectrum at each multiple of `every`.
    pub fn averaged(self, span: [f64; 2], every: f64) -> Self {
        let times = (0..).map(|count| span[0] + every * f64::from(count));
        Self {
            end: span[1],
            times: times.take_while(|&time| time <= span[1]).collect(),
            shells: 3..=*self.shells.end(),
            comparisons: vec![Comparison::Mean(span)],
            ..self
        }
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
        let (grid, energies) = (self.start.grid(), analysis::spectrum(&self.start)?.energy);
        let complete = &energies[..=Dealias::ThreeHalves.complete_shells(grid)];
        match self.is_random {
            true => isotropic(grid, &complete[1..], seed),
            false => Perturbation::new(&self.start, complete, PERTURBATION)?.apply(seed),
        }
    }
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
