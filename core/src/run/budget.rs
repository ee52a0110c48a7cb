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

use crate::base::choices::Dealias;
use crate::integrator::{Level, Work};
use crate::settings::plan::Plan;
use serde::{Deserialize, Serialize};

/// A closure that is frozen over a step does other work within it than at its ends. This part of
/// its work is allowed for.
const FROZEN: f64 = 0.25;
/// A sound step damps the shortest waves and has round-off, and so may miss by this part of the energy.
const SOUND: f64 = 1e-5;
/// The part of the energy by which a sound run may miss its budget.
const LIMIT: f64 = 0.003;
/// The same with phase shifting, whose aliases cancel only to first order in the step.
const SHIFTED_LIMIT: f64 = 0.02;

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
    pub fn end_step(&mut self, energy: Level, end: Work, dt: f64, plan: &Plan) {
        let Some((before, start)) = self.start.take() else { return };
        let scale = before.max(energy.value);
        if scale <= 1e4 * energy.floor {
            return;
        }
        let [first, last] =
            [start, end].map(|work| dt * (work.viscous + work.subgrid + work.power));
        // An external closure may vary within a step.
        let has_external = !plan.attachments().closures.is_empty();
        let uncertain =
            |work: Work| match (end.noise != 0.0, has_external || plan.needs().is_frozen) {
                // A noise changes the state before the rates at the end of the step are measured.
                (true, _) => work.viscous.abs() + work.subgrid.abs() + work.noise.abs(),
                (_, true) => work.subgrid.abs(),
                _ => 0.0,
            };
        // A stiff external force holds the steps at the edge of stability. The error then stays near
        // the tolerance, and the force seems to do work on that error.
        let given = plan.settings().step.tolerance().filter(|_| has_external);
        let followed = 3.0 * given.or(plan.force_tolerance()).unwrap_or(0.0).min(1e-3);
        let slack = FROZEN * dt * uncertain(start).max(uncertain(end)) + (SOUND + followed) * scale;
        // An implicit step takes a few steps to damp a thin layer, which holds hardly any energy.
        let is_implicit = !plan.grid().geometry().is_periodic();
        let slack = slack
            + if is_implicit { 0.5 * dt * (end.viscous - start.viscous).max(0.0) } else { 0.0 };
        let change = energy.value - before - dt * end.noise;
        let explained = change.max(first.min(last) - slack).min(first.max(last) + slack);
        let dissipated = -dt * (start.viscous + (start.subgrid + end.noise).min(0.0));
        self.error = self.error * (-dissipated / scale).exp() + (change - explained) / scale;
    }

    /// Describes the error, if it is more than a sound run has.
    pub fn symptom(&self, plan: &Plan) -> Option<String> {
        let is_shifted = plan.settings().scheme.dealias() == Dealias::PhaseShift;
        (self.error.abs() > if is_shifted { SHIFTED_LIMIT } else { LIMIT }).then(|| {
            format!(
                "the energy budget does not close, since the energy is {:.1} % {} what power − \
                 eps_total explains",
                100.0 * self.error.abs(),
                if self.error > 0.0 { "above" } else { "below" }
            )
        })
    }
}
