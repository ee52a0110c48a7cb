//! A step that is to be tried: how long it is, when it is rejected, and what is tried next.

use super::clock::Clock;
use super::step_control::{
    Controller, LES_CFL, cfl_step, changing_step, first_step, least_steps, stable_step, swept_step,
};
use crate::base::error::{Error, Result, require};
use crate::closures::kinds::ClosureKind;
use crate::integrator::{Evaluation, Limits, Rates, Rejection};
use crate::operators::calculus::safe_div;
use crate::settings::plan::Plan;
use crate::settings::rules::Step;
use std::f64::consts::PI;

/// A step is taken again if one of its stages needed it to be this many times shorter.
const RETRY: f64 = 2.0;
/// If the next step must be this many times shorter than the last, the last one was too long.
const SURPRISE: f64 = 5.0;

pub(super) struct Trial {
    /// The clock at its end.
    pub end: Clock,
    pub limits: Limits,
    /// Its length before an output time shortened it.
    proposed: f64,
    /// The error that the controller aims at, if it has a part in the choice.
    tolerance: Option<f64>,
    cfl: f64,
}

impl Trial {
    /// The step from `start`. It is no longer than `bound`, and ends at `limit` at the latest.
    pub fn propose(
        plan: &Plan,
        (clock, controller): (&Clock, &Controller),
        start: &Evaluation,
        bound: f64,
        limit: f64,
    ) -> Result<Self> {
        let rule = plan.settings().step;
        let (cfl, tolerance) = (rule.cfl(), rule.tolerance().or(plan.force_tolerance()));
        let (proposed, shortest) = match rule {
            Step::Tolerance { error, .. } => {
                let first = first_step(error, !plan.attachments().closures.is_empty());
                let (dt, shortest) =
                    controller.propose(cfl_step(cfl, start.rates), first, clock.time);
                (dt.min(bound.max(shortest)).min(longest_by_error(plan, start)), shortest)
            }
            _ => {
                let longest = longest_by_cfl(cfl, start);
                let by_force = tolerance.map(|_| controller.propose(longest, 1.0, clock.time));
                let (dt, shortest) = by_force.unwrap_or((longest, 0.0));
                (dt.min(longest).min(bound), shortest)
            }
        };
        let end = clock.after_step(rule.dt(), proposed, cfl_step(cfl, start.rates_at_rest), limit);
        if end.time <= clock.time {
            let symptom = format!("a step of {:.1e} no longer moves the clock", end.dt);
            require!(rule.dt().is_none(), "at t = {:e} {symptom}: start from `t0 = 0`", clock.time);
            return Err(Error::Run(symptom));
        }
        let limits = Limits {
            rate: if is_wary(plan) { RETRY * PI * cfl / end.dt } else { f64::INFINITY },
            error: tolerance.filter(|_| proposed.min(end.dt) > shortest).unwrap_or(f64::INFINITY),
        };
        Ok(Self { end, limits, proposed, tolerance, cfl })
    }

    /// Tells the controller that the step was taken, with this estimated error.
    pub fn accept(&self, controller: &mut Controller, error: f64) {
        if let Some(tolerance) = self.tolerance {
            controller.accept(self.end.dt, self.proposed, error / tolerance);
        }
    }

    /// The bound for the step that is tried in its place.
    pub fn shorten(&self, why: Rejection) -> f64 {
        match why {
            Rejection::TooFast(rates) => {
                let rates = Rates { noise_within: 0.0, noise_after: 0.0, ..rates };
                // An unstable stage overstates its rate, so the step shrinks tenfold at most.
                cfl_step(self.cfl, rates).max(self.end.dt / 10.0)
            }
            Rejection::TooRough(error) => Controller::retry(self.end.dt, error / self.limits.error),
            Rejection::Abrupt => self.end.dt / 4.0,
        }
    }
}

/// The CFL rule, with its bounds for a mean flow and for a field that changes as a whole.
fn longest_by_cfl(cfl: f64, start: &Evaluation) -> f64 {
    let energy = start.measures.energy;
    let decay = safe_div(start.work.viscous.abs(), 2.0 * (energy.value + energy.floor));
    cfl_step(cfl, start.rates)
        .min(swept_step(cfl, start.rates, start.sweep))
        .min(changing_step(cfl, decay.max(start.change)))
}

/// What bounds a step whose error is small, since the shortest waves may be too weak to show in that.
fn longest_by_error(plan: &Plan, start: &Evaluation) -> f64 {
    let of_les = plan.settings().models().next().map(|_| cfl_step(LES_CFL, start.rates));
    of_les.unwrap_or(f64::INFINITY).min(0.95 * stable_step(plan))
}

/// The longest step that does not pass over a closure which acts only for a part of this `span`.
pub(super) fn sampling_step(plan: &Plan, span: f64) -> f64 {
    span / plan.attachments().closures.iter().map(|it| least_steps(it.0)).fold(0.0, f64::max)
}

/// An external closure's rate at the start of a step is no bound on its rate within it.
fn is_wary(plan: &Plan) -> bool {
    matches!(plan.settings().step, Step::Cfl(_))
        && plan.attachments().closures.iter().any(|it| it.0 != ClosureKind::Variance)
}

/// A doubt, if an external closure that no estimate of the error follows has outgrown the last step.
pub(super) fn surprise(plan: &Plan, clock: &Clock, start: &Evaluation) -> Option<String> {
    let is_surprised = is_wary(plan)
        && plan.force_tolerance().is_none()
        && cfl_step(plan.settings().step.cfl(), start.rates) < clock.dt / SURPRISE;
    let doubt = "the closure grew so fast that the step was far too long for it: give `dt`";
    is_surprised.then(|| doubt.into())
}
