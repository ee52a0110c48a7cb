//! The molecular viscosity, `ν Δw`.

use super::term::{Account, Effect, Term};

use crate::base::error::Result;
use crate::closures::cotangent::Backward;
use crate::closures::interface::Resolved;
use crate::integrator::Rates;
use crate::operators::discretisation::SplitProduct;
use crate::operators::force_sum::ForceSum;

pub(super) struct Viscosity {
    pub nu: f64,
    /// The largest eigenvalue of `−Δ` in the scheme.
    pub largest_k_squared: f64,
}

impl<T> Term<T> for Viscosity {
    fn account(&self) -> Option<Account> {
        Some(Account::Viscous)
    }

    fn tendency(&mut self, flow: &Resolved<T>, force: &mut ForceSum<T>) -> Result<Effect> {
        force.nu += self.nu;
        // For a divergence-free field, 2⟨S:S⟩ = ⟨∇w:∇w⟩.
        let work = SplitProduct::of_fluctuation(-self.nu * flow.mean_squares.gradient);
        Ok(Effect {
            rates: Rates::of_decay(self.nu * self.largest_k_squared),
            work,
            ..Effect::default()
        })
    }

    fn adjoint(&mut self, _: &Resolved<T>, _: &Backward<T>, force: &mut ForceSum<T>) -> Result<()> {
        force.nu += self.nu;
        Ok(())
    }
}
