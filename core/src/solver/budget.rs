//! Checking that the energy follows `dE/dt = power − eps_total`, as the history gives them.
//!
//! Over a step, the rate lies between its values at the two ends, unless it turns within the step.
//! So only the change of energy beyond that range counts as an error. The errors add up with their
//! signs, relative to the energy, and are forgotten as the flow dissipates the energy that held
//! them. All of this is done without the box mean, which could hide any error.
//!
//! A step may also miss by 10⁻⁵ of the energy, since Runge-Kutta damps short waves. It may miss by a
//! quarter of the closures' work if one is external or frozen, and of all dissipation with a noise.
//! If it follows an external closure to a tolerance `E`, it may miss by `3E` of the energy, or 0.3 %
//! at most.

use super::blow_up::Level;
use serde::{Deserialize, Serialize};

/// A closure that is frozen over a step does other work within it than at its ends. This part of
/// its work is allowed for.
const FROZEN: f64 = 0.25;
/// A sound step damps the shortest waves and has round-off, and so may miss by this part of the energy.
const SOUND: f64 = 1e-5;

/// What a run's steps are expected to miss by, besides that.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    /// Whether a closure is frozen over a step, or is external and so may vary within one.
    pub has_uneven_work: bool,
    /// As a part of the energy.
    pub per_step: f64,
}

/// How fast the terms change the energy of one state's fluctuation.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Work {
    pub viscous: f64,
    pub subgrid: f64,
    pub power: f64,
    /// What a noise, and a force that makes up for it, did after the step that led to this state.
    pub noise: f64,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Budget {
    /// The energy and the work at the start of the latest step, until its end has been checked.
    start: Option<(f64, Work)>,
    /// The fraction of the energy that the budget does not explain.
    error: f64,
}

impl Budget {
    pub fn begin_step(&mut self, energy: Level, work: Work) {
        self.start = Some((energy.value, work));
    }

    /// Checks the step of length `dt` that has just ended.
    pub fn end_step(&mut self, energy: Level, end: Work, dt: f64, allowed: Allowance) {
        let Some((before, start)) = self.start.take() else { return };
        let scale = before.max(energy.value);
        if scale <= 1e4 * energy.floor {
            return;
        }
        let [first, last] =
            [start, end].map(|work| dt * (work.viscous + work.subgrid + work.power));
        let uncertain = |work: Work| match (end.noise != 0.0, allowed.has_uneven_work) {
            // A noise changes the state before the rates at the end of the step are measured.
            (true, _) => work.viscous.abs() + work.subgrid.abs() + work.noise.abs(),
            (_, true) => work.subgrid.abs(),
            _ => 0.0,
        };
        let slack =
            FROZEN * dt * uncertain(start).max(uncertain(end)) + (SOUND + allowed.per_step) * scale;
        let change = energy.value - before - dt * end.noise;
        let explained = change.max(first.min(last) - slack).min(first.max(last) + slack);
        let dissipated = -dt * (start.viscous + (start.subgrid + end.noise).min(0.0));
        self.error = self.error * (-dissipated / scale).exp() + (change - explained) / scale;
    }

    /// Describes the error, if it is more than this part of the energy.
    pub fn symptom(&self, limit: f64) -> Option<String> {
        (self.error.abs() > limit).then(|| {
            format!(
                "the energy budget does not close, since the energy is {:.1} % {} what power − \
                 eps_total explains",
                100.0 * self.error.abs(),
                if self.error > 0.0 { "above" } else { "below" }
            )
        })
    }
}
