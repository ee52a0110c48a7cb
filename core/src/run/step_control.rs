//! The length of the next step: by the CFL rule, and by estimates of the errors that it cannot see.

use crate::closures::kinds::ClosureKind;
use crate::integrator::Rates;
use crate::settings::plan::Plan;
use serde::{Deserialize, Serialize};
use std::f64::consts::PI;

/// The longest step of the CFL rule. Advection's eigenvalues are imaginary and diffusion's are
/// negative, and RK4 is stable in the left half-disc of radius 2.6.
pub(super) fn cfl_step(cfl: f64, rates: Rates) -> f64 {
    // Solves `rate·dt + noise·√dt = π·cfl`.
    let solve = |rate: f64, noise: f64| match (noise, PI * cfl) {
        (0.0, reach) => reach / rate,
        (_, reach) => (2.0 * reach / (noise + (noise * noise + 4.0 * rate * reach).sqrt())).powi(2),
    };
    solve(rates.fastest(), rates.noise_within).min(solve(0.0, rates.noise_after))
}

/// The longest step with a mean flow that turns the shortest waves at the rate `sweep`.
///
/// A step in which a wave turns by `θ` takes `θ⁶/72` of its energy. The eddies' own motion does that
/// only at a few points, but a mean flow does it everywhere. So that loss per unit time is held to
/// a small part of the flow's other rates, 3·10⁻⁴ with the default `cfl`.
pub(super) fn swept_step(cfl: f64, rates: Rates, sweep: f64) -> f64 {
    let others = (rates.advection - sweep).hypot(rates.diffusion);
    PI * cfl / (4.7 * sweep) * (others / sweep).max(1e-3).powf(0.2)
}

/// The longest step for a field that changes as a whole at this `rate`.
///
/// The CFL rule lets the shortest waves be damped or turned wrongly, since in turbulence they hold
/// little. But a dye, or a viscous flow, may be nothing else. With the default `cfl` the error is then
/// about 10⁻⁴ for each radian that it turns, or each factor e that it decays.
pub(super) fn changing_step(cfl: f64, rate: f64) -> f64 {
    cfl / (2.0 * rate)
}

pub(super) fn largest_k_squared(plan: &Plan) -> f64 {
    plan.kept_modes().largest_k_squared(plan.grid())
}

/// The longest step with which molecular diffusion is stable. RK4 amplifies a wave that should decay
/// by more than 2.785 factors of e in a step. In a channel it is implicit, and always stable.
pub(super) fn stable_step(plan: &Plan) -> f64 {
    if !plan.grid().geometry().is_periodic() {
        return f64::INFINITY;
    }
    let scalar = plan.settings().diffusivity.filter(|_| plan.attachments().scalar);
    2.785 / (plan.settings().nu.max(scalar.unwrap_or(0.0)) * largest_k_squared(plan))
}

/// The least number of steps from the start of a run to any output time. No estimate can see a force
/// that acts only between two stages, and a slow flow would take very long steps. A stress is most
/// often a subgrid model, which does not depend on time and may be costly.
pub(super) fn least_steps(kind: ClosureKind) -> f64 {
    match kind {
        ClosureKind::Force => 100.0,
        ClosureKind::Stress => 20.0,
        _ => 0.0,
    }
}

/// The controller aims at this part of the tolerance, so that few steps are taken twice.
const TARGET: f64 = 0.7;
/// The longest step, as a multiple of the CFL rule's.
const LONGEST: f64 = 16.0;
/// The largest CFL number with a built-in closure. An LES has motion at its cutoff, which longer steps
/// damp or excite while it is still too weak to show in the error of the velocity.
pub(super) const LES_CFL: f64 = 1.2;
/// A step of this fraction of the CFL rule's is always accepted, because the relative error does
/// not fall with the step when a force sets in on a fluid at rest.
const SHORTEST: f64 = 1e-6;

/// The first step of a run, as a part of the CFL rule's. An external closure may vary at any speed,
/// and a step that is far too long could miss an oscillation altogether. So such a run starts with
/// very short steps, and no step is more than twice the one before.
pub(super) fn first_step(tolerance: f64, has_external: bool) -> f64 {
    let first = (6.0 * tolerance.sqrt()).min(0.25);
    if has_external { first / 64.0 } else { first }
}

/// Söderlind's PI.4.2 controller. Its errors are in units of the tolerance, and go as `dt⁴`.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Controller {
    /// The step to try next, and the error of the last one.
    last: Option<(f64, f64)>,
}

impl Controller {
    /// The step to try at `time`, and the shortest that is worth trying.
    pub fn propose(&self, cfl_step: f64, first: f64, time: f64) -> (f64, f64) {
        let unit = if cfl_step.is_finite() { cfl_step } else { 1.0 };
        let shortest = (SHORTEST * unit).max(16.0 * f64::EPSILON * time.abs());
        let dt = self.last.map_or(first * unit, |(dt, _)| dt.min(LONGEST * unit));
        (dt.max(shortest), shortest)
    }

    /// Takes note of a step of `dt`, which an output time may have cut short of the `proposed` one.
    pub fn accept(&mut self, dt: f64, proposed: f64, error: f64) {
        if dt < 0.5 * proposed && error <= 1.0 {
            return;
        }
        let error = error.clamp(1e-10, 1e10);
        let before = self.last.map_or(error, |(_, before)| before);
        let factor = (TARGET / error).powf(0.6 / 4.0) * (before.max(1e-2) / TARGET).powf(0.2 / 4.0);
        self.last = Some((dt * factor.clamp(0.2, 2.0), error));
    }

    /// The step to try in place of one whose error was too large, or is infinite.
    pub fn retry(dt: f64, error: f64) -> f64 {
        dt * (TARGET / error).powf(0.25).max(0.1)
    }
}
