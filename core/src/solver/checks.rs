//! The checks that are made during a run, and the doubts that they raise.

use super::blow_up::BlowUpCheck;
use super::budget::Budget;
use super::history::History;
use crate::base::choices::{Dealias, Precision, Scheme};
use crate::base::grid::Grid;
use crate::settings::Settings;
use serde::{Deserialize, Serialize};

/// The part of the energy by which a sound run may miss its budget.
const BUDGET: f64 = 0.003;
/// The same with phase shifting, whose aliases cancel only to first order in the step.
const SHIFTED_BUDGET: f64 = 0.02;
/// RK4 amplifies a wave that should decay by more than this many factors of e in a step.
const STABLE_DECAY: f64 = 2.785;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Checks {
    #[serde(flatten)]
    pub blow_up: BlowUpCheck,
    pub budget: Budget,
    /// Whether the shortest waves have stayed all but empty whenever `kmax·η` was below one.
    pub is_smooth: bool,
}

/// A run, as far as its checks need it.
pub(super) struct Run<'a> {
    pub grid: Grid,
    pub settings: &'a Settings,
    pub history: &'a History,
    pub has_scalar: bool,
    pub has_noise: bool,
}

impl Run<'_> {
    /// What to do about a step that is too long.
    pub fn remedy(&self) -> String {
        let of_step = match (self.settings.dt, self.settings.tolerance) {
            (Some(dt), _) => format!(
                "--dt {dt} is probably too long: shorten it, or leave it out for an adaptive step"
            ),
            (_, Some(tolerance)) => format!(
                "the step is probably too long, or the closure unstable: lower --tolerance from \
                 {tolerance:e}, give --cfl or --dt in its place, or change the closure"
            ),
            _ => format!(
                "the step is probably too long, or the closure unstable: lower --cfl from {}, {}or \
                 change the closure",
                self.settings.cfl,
                if self.has_noise { "" } else { "give --tolerance 1e-4 in its place, " }
            ),
        };
        match self.settings.scheme {
            Scheme::Wavelet => of_step + "; with wavelets, also subtract any mean flow",
            Scheme::Spectral => of_step,
        }
    }

    /// A sign that the latest step, of length `dt`, has spoilt the run.
    pub fn symptom(&self, checks: &Checks, dt: f64) -> Option<String> {
        let is_shifted = self.settings.dealias == Dealias::PhaseShift;
        let is_stiff = dt > self.stable_step();
        (is_stiff.then(|| "the steps amplify the shortest waves, which should decay".into()))
            .or(checks.budget.symptom(if is_shifted { SHIFTED_BUDGET } else { BUDGET }))
    }

    fn largest_k_squared(&self) -> f64 {
        self.settings.dealias.band(self.grid).largest_k_squared(self.grid)
    }

    /// The longest step with which molecular diffusion is stable.
    pub fn stable_step(&self) -> f64 {
        let scalar = self.settings.diffusivity.filter(|_| self.has_scalar).unwrap_or(0.0);
        STABLE_DECAY / (self.settings.nu.max(scalar) * self.largest_k_squared())
    }

    /// A doubt, if this energy is too large for the run's precision, or the largest so far too small.
    pub fn range(&self, energy: f64) -> Option<String> {
        let is_extreme = |square: f64| {
            let k_squared = self.largest_k_squared();
            let products = [square, square * k_squared, square * (square * k_squared).sqrt()];
            square > 0.0 && products.iter().any(|product| !(1e-28..=1e32).contains(product))
        };
        // A flow may decay to nothing, and one that starts from rest may grow from nothing.
        let has_fitted =
            || self.history.column("energy").is_some_and(|mut all| all.any(|it| !is_extreme(it)));
        let is_lost = self.settings.precision == Precision::F32 && is_extreme(energy);
        (is_lost && (energy > 1.0 || !has_fitted())).then(|| {
            "these units are near the ends of f32's range, where terms are lost: rescale the field, \
             or use --precision f64".into()
        })
    }

    /// `kmax·η` at this dissipation.
    pub fn resolution(&self, eps_s: f64) -> Option<f64> {
        let kmax = self.settings.dealias.complete_wavenumber(self.grid);
        (eps_s > 0.0).then(|| kmax * (self.settings.nu.powi(3) / eps_s).powf(0.25))
    }

    /// The largest `eps_s` once the start has died away. A random field begins with more in its
    /// small scales than the flow can keep there. So if `eps_s` falls at first, that time is left
    /// out, but never more than the time `E/eps_s`.
    pub fn settled_dissipation(&self) -> Option<f64> {
        let column = |name| self.history.column(name).map(Vec::from_iter);
        let (times, rates, energies) = (column("t")?, column("eps_s")?, column("energy")?);
        let is_settling = |&row: &usize| {
            rates[row] < rates[row - 1] && times[row] - times[0] < energies[0] / rates[0]
        };
        let settled = (1..rates.len()).take_while(is_settling).count();
        rates[settled..].iter().copied().reduce(f64::max)
    }
}
