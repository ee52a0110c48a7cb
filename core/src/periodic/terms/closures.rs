//! A run's closures, as one term.

use super::advection::transport;
use super::term::{Account, Effect, StepResult, Term};

use crate::base::error::Result;
use crate::base::saved_state::SavedState;
use crate::closures::cotangent::Backward;
use crate::closures::interface::{Resolved, Stateful};
use crate::closures::sum::ClosureSum;
use crate::engine::{Real, SpectralField};
use crate::integrator::Rates;
use crate::operators::discretisation::{Discretisation, SplitProduct};
use crate::operators::force_sum::ForceSum;

pub(crate) struct Closures<T> {
    pub sum: ClosureSum<T>,
    /// Whether the advection pass takes the drift into its own flux. If not, the drift is a force.
    pub(super) is_drift_fused: bool,
    /// Divides the closures' rate, so that the step allows for a scalar that they diffuse faster
    /// than the velocity. It is the turbulent Schmidt number in that case, and otherwise one.
    pub(super) schmidt: f64,
}

impl<T: Real> Closures<T> {
    pub(super) fn fused_drift(&self) -> Option<&SpectralField<T>> {
        self.sum.drift().filter(|_| self.is_drift_fused)
    }
}

impl<T: Real> Term<T> for Closures<T> {
    fn account(&self) -> Option<Account> {
        Some(Account::Subgrid)
    }

    fn prepare(&mut self, flow: &Resolved<T>) -> Result<()> {
        self.sum.prepare(flow)
    }

    fn tendency(&mut self, flow: &Resolved<T>, force: &mut ForceSum<T>) -> Result<Effect> {
        debug_assert!(force.field().is_none(), "closures come first, to measure their own work");
        // On the same points as advection, Smagorinsky's model can share its pass.
        if flow.theta.is_none() && flow.space.shifts_own_grid() {
            force.eddy = self.sum.strain_viscosity(flow);
            if force.eddy.is_some() {
                return Ok(Effect::default());
            }
        }
        let mut rates = Rates::of_decay(self.sum.add_forces(flow, force)? / self.schmidt);
        if let Some(drift) = self.sum.drift().filter(|_| !self.is_drift_fused) {
            rates.advection = transport::drift_force(flow.space, flow.w_hat, drift, force.sink());
        }
        let may_add_energy = self.sum.may_add_energy();
        let own = force.field().filter(|_| flow.moment.stage == 0 || may_add_energy);
        let mut work = own
            .map_or(SplitProduct::default(), |own| flow.space.split_product::<3>(flow.w_hat, own));
        let growth = if may_add_energy { work.fluctuation } else { 0.0 };
        if let Some(damping) = self.sum.damping() {
            work += SplitProduct::of_fluctuation(-damping.dissipation);
        }
        Ok(Effect { rates, work, past_work: 0.0, growth })
    }

    fn end_step(&mut self, space: &Discretisation<T>, step: &mut StepResult<T>) {
        self.sum.terms.advance(space, step.moment);
    }

    fn columns(&self) -> Vec<(String, f64)> {
        self.sum.terms.columns()
    }

    fn save(&self, space: &Discretisation<T>, state: &mut SavedState) {
        self.sum.terms.save(space, state);
    }

    fn restore(&mut self, space: &Discretisation<T>, state: &mut SavedState) -> Result<()> {
        self.sum.terms.restore(space, state)
    }

    fn adjoint(
        &mut self,
        flow: &Resolved<T>,
        back: &Backward<T>,
        force: &mut ForceSum<T>,
    ) -> Result<()> {
        self.sum.terms.iter_mut().try_for_each(|closure| closure.adjoint(flow, back, force))
    }
}
