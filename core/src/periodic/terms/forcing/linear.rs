//! Lundgren's linear forcing, `f = A (w − ⟨w⟩)`.

use super::shells::MARGIN;
use crate::base::error::Result;
use crate::closures::cotangent::Backward;
use crate::closures::description::Needs;
use crate::closures::interface::Resolved;
use crate::engine::{Real, sources};
use crate::integrator::Rates;
use crate::operators::calculus::*;
use crate::operators::discretisation::{Discretisation, SplitProduct, synthesise};
use crate::operators::force_sum::ForceSum;
use crate::periodic::terms::term::{Account, Effect, StepResult, Term};
use crate::settings::Settings;

/// Round-off breaks the conjugate symmetry of the modes. The force amplifies that error and
/// advection does not act on it, so it is removed once in this many steps.
const CLEANING: u64 = 16;

pub const NEEDS: Needs = Needs { fills_force_sum: true, ..Needs::NOTHING };

struct Linear {
    rate: f64,
}

pub fn is_on(settings: &Settings) -> bool {
    settings.forcing.rate() > 0.0
}

pub fn build<T: Real>(_: &Discretisation<T>, settings: &Settings) -> impl Term<T> + use<T> {
    Linear { rate: settings.forcing.rate() }
}

impl<T: Real> Term<T> for Linear {
    fn account(&self) -> Option<Account> {
        Some(Account::Power)
    }

    fn tendency(&mut self, flow: &Resolved<T>, force: &mut ForceSum<T>) -> Result<Effect> {
        let (space, w_hat, rate) = (flow.space, flow.w_hat, T::of(self.rate));
        space.layout.map(
            sources![space.k(), w_hat],
            force.sink(),
            #[inline(always)]
            move |[k, w]: [Vector<T>; 2]| scaled(rate, without_mean(k, w)),
        );
        let power = SplitProduct::of_fluctuation(self.rate * space.covariance::<3>(w_hat, w_hat));
        Ok(Effect::of_force(Rates::of_decay(MARGIN * self.rate), power))
    }

    fn end_step(&mut self, space: &Discretisation<T>, step: &mut StepResult<T>) {
        if step.moment.step.is_multiple_of(CLEANING) {
            let mut values = space.values(3);
            synthesise(space.on_grid(), step.velocity.field, &mut values);
            space.analyse(&values, step.velocity.field);
        }
    }

    /// The force is its own adjoint.
    fn adjoint(
        &mut self,
        flow: &Resolved<T>,
        back: &Backward<T>,
        force: &mut ForceSum<T>,
    ) -> Result<()> {
        self.tendency(&Resolved { w_hat: back.m_hat, ..*flow }, force).map(drop)
    }
}
