//! The Coriolis force `−2Ω × (w − ⟨w⟩)` of a rotating frame. It does no work.

use super::term::{Account, Effect, Term};

use crate::base::error::Result;
use crate::closures::cotangent::Backward;
use crate::closures::description::Needs;
use crate::closures::interface::Resolved;
use crate::engine::{Real, sources};
use crate::integrator::Rates;
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;
use crate::operators::force_sum::ForceSum;
use crate::settings::Settings;

/// The largest eddies turn at up to `2|Ω|`. With this margin the default step turns them by a fifth
/// of a radian, and so loses less than a part in 10⁵ of their energy for each radian.
const MARGIN: f64 = 10.0;

pub const NEEDS: Needs = Needs { fills_force_sum: true, ..Needs::NOTHING };

struct Rotation {
    omega: Vector<f64>,
}

pub fn is_on(settings: &Settings) -> bool {
    settings.rotation != [0.0; 3]
}

pub fn build<T: Real>(_: &Discretisation<T>, settings: &Settings) -> impl Term<T> + use<T> {
    Rotation { omega: settings.rotation }
}

impl<T: Real> Term<T> for Rotation {
    fn account(&self) -> Option<Account> {
        None
    }

    fn tendency(&mut self, flow: &Resolved<T>, force: &mut ForceSum<T>) -> Result<Effect> {
        let twice = scaled(2.0, self.omega);
        let vorticity = twice.map(T::of);
        flow.space.layout.map(
            sources![flow.space.k(), flow.w_hat],
            force.sink(),
            #[inline(always)]
            move |[k, w]: [Vector<T>; 2]| cross(without_mean(k, w), vorticity),
        );
        Ok(Effect {
            rates: Rates::of_decay(MARGIN * dot(twice, twice).sqrt()),
            ..Effect::default()
        })
    }

    /// The adjoint turns the other way.
    fn adjoint(
        &mut self,
        flow: &Resolved<T>,
        back: &Backward<T>,
        force: &mut ForceSum<T>,
    ) -> Result<()> {
        let mut reverse = Self { omega: scaled(-1.0, self.omega) };
        reverse.tendency(&Resolved { w_hat: back.m_hat, ..*flow }, force).map(drop)
    }
}
