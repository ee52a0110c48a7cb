//! A steady force that the user gives as a field.

use crate::base::error::Result;
use crate::base::saved_state::SavedState;
use crate::closures::cotangent::Backward;
use crate::closures::description::Needs;
use crate::closures::interface::Resolved;
use crate::engine::{Real, SpectralField};
use crate::integrator::{BODY_FORCE, Rates};
use crate::operators::discretisation::Discretisation;
use crate::operators::force_sum::ForceSum;
use crate::periodic::terms::term::{Account, Effect, Term};

pub const NEEDS: Needs = Needs { modes: 3, fills_force_sum: true, ..Needs::NOTHING };

pub struct BodyForce<T> {
    f_hat: SpectralField<T>,
    rate: f64,
}

impl<T: Real> BodyForce<T> {
    pub fn new(space: &Discretisation<T>, f_hat: SpectralField<T>) -> Self {
        Self { rate: space.acceleration_rate(&f_hat), f_hat }
    }
}

impl<T: Real> Term<T> for BodyForce<T> {
    fn account(&self) -> Option<Account> {
        Some(Account::Power)
    }

    fn tendency(&mut self, flow: &Resolved<T>, force: &mut ForceSum<T>) -> Result<Effect> {
        self.f_hat.send(force.sink());
        let work = flow.space.split_product::<3>(flow.w_hat, &self.f_hat);
        Ok(Effect::of_force(Rates::of_decay(self.rate), work))
    }

    fn save(&self, _: &Discretisation<T>, state: &mut SavedState) {
        state.put_modes(BODY_FORCE, &self.f_hat);
    }

    fn adjoint(&mut self, _: &Resolved<T>, _: &Backward<T>, _: &mut ForceSum<T>) -> Result<()> {
        Ok(())
    }
}
