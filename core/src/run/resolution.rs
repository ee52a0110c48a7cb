//! Whether a grid resolves a DNS: `kmax·η`, the largest kept wavenumber times Kolmogorov's length.

use super::history::History;
use crate::integrator::Integrator;
use crate::settings::plan::Plan;

/// A flow is smooth while less than this part of its enstrophy is in the shortest waves.
const SMOOTH: f64 = 1e-4;

/// `kmax·η` at this dissipation. It says nothing of a channel, whose `η` varies with y.
fn resolution(plan: &Plan, eps_s: f64) -> Option<f64> {
    let kmax = plan.settings().scheme.dealias().complete_wavenumber(plan.grid());
    (eps_s > 0.0 && plan.grid().geometry().is_periodic())
        .then(|| kmax * (plan.settings().nu.powi(3) / eps_s).powf(0.25))
}

/// Whether the present state is resolved, or else leaves the shortest waves all but empty.
pub(super) fn is_smooth(plan: &Plan, integrator: &dyn Integrator, eps_s: f64) -> bool {
    resolution(plan, eps_s).is_none_or(|it| it >= 1.0) || integrator.outer_enstrophy() < SMOOTH
}

/// The least `kmax·η` once the start has died away. A random field begins with more in its small
/// scales than the flow can keep there. So if `eps_s` falls at first, that time is left out, but
/// never more than the time `E/eps_s`.
pub(super) fn least(plan: &Plan, history: &History) -> Option<f64> {
    let column = |name| history.column(name).map(Vec::from_iter);
    let (times, rates, energies) = (column("t")?, column("eps_s")?, column("energy")?);
    let is_settling = |&row: &usize| {
        rates[row] < rates[row - 1] && times[row] - times[0] < energies[0] / rates[0]
    };
    let settled = (1..rates.len()).take_while(is_settling).count();
    resolution(plan, rates[settled..].iter().copied().reduce(f64::max)?)
}
