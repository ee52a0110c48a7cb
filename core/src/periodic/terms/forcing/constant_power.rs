//! The force `f = P w_f / ⟨w_f·w_f⟩`, where `w_f` is the part of `w` in the forced shells. It puts
//! in the power `P`.

use super::shells::{ForcedShells, MARGIN};
use crate::base::error::Result;
use crate::closures::cotangent::Backward;
use crate::closures::description::Needs;
use crate::closures::interface::Resolved;
use crate::engine::Real;
use crate::integrator::Rates;
use crate::operators::discretisation::{Discretisation, SplitProduct};
use crate::operators::force_sum::ForceSum;
use crate::periodic::terms::term::{Account, Effect, Term};
use crate::settings::Settings;

pub const NEEDS: Needs = Needs::NOTHING;

struct ConstantPower {
    power: f64,
    shells: ForcedShells,
}

pub fn is_on(settings: &Settings) -> bool {
    settings.forcing.power() > 0.0
}

pub fn build<T: Real>(space: &Discretisation<T>, settings: &Settings) -> impl Term<T> + use<T> {
    ConstantPower { power: settings.forcing.power(), shells: ForcedShells::new(space, settings) }
}

impl<T: Real> Term<T> for ConstantPower {
    fn account(&self) -> Option<Account> {
        Some(Account::Power)
    }

    fn prepare(&mut self, flow: &Resolved<T>) -> Result<()> {
        self.shells.squares(flow).map(drop)
    }

    fn tendency(&mut self, flow: &Resolved<T>, force: &mut ForceSum<T>) -> Result<Effect> {
        let values = self.shells.gather(flow.w_hat);
        let rate = self.power / values.iter().flatten().map(|value| value.norm_sqr()).sum::<f64>();
        let (target, adds) = force.few_modes();
        self.shells.scatter(&values, |_| rate, target, adds);
        Ok(Effect::of_force(
            Rates::of_decay(MARGIN * rate),
            SplitProduct::of_fluctuation(self.power),
        ))
    }

    /// `P (m_f − 2 w_f ⟨m_f·w_f⟩/⟨w_f·w_f⟩)/⟨w_f·w_f⟩`
    fn adjoint(
        &mut self,
        flow: &Resolved<T>,
        back: &Backward<T>,
        force: &mut ForceSum<T>,
    ) -> Result<()> {
        let (shells, [w, m]) =
            (&self.shells, [flow.w_hat, back.m_hat].map(|it| self.shells.gather(it)));
        let [square, product] =
            [&w, &m].map(|other| shells.products(&shells.of_modes, &w, other).iter().sum::<f64>());
        let (target, adds) = force.few_modes();
        shells.scatter(&m, |_| self.power / square, target, adds);
        shells.scatter(&w, |_| -2.0 * self.power / square * (product / square), target, true);
        Ok(())
    }
}
