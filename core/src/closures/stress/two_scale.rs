//! In the box, closures whose stress is a formula of the gradient and of the smallest scales' strain.

use crate::base::error::Result;
use crate::closures::high_pass::HighPass;
use crate::closures::interface::{Built, Closure, Resolved, Stateful};
use crate::closures::pointwise::{Flux, Scales, TwoScaleFormula};
use crate::closures::units::in_units;
use crate::closures::viscosity::eddy::deliver_flux;
use crate::engine::{GridField, Parity, Pass, Real, Sink, SpectralField, sources};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;

pub(crate) fn two_scale<T: Real>(
    space: &Discretisation<T>,
    nu: f64,
    filter: HighPass,
    formula: impl TwoScaleFormula<T>,
) -> Built<T> {
    let (filter, small) = (filter.of_modes(space), space.modes(Parity::VECTOR));
    Built::Closure(Box::new(TwoScale { formula, nu, filter, small }))
}

struct TwoScale<T, F> {
    formula: F,
    nu: f64,
    filter: SpectralField<T>,
    /// The velocity of the smallest scales.
    small: SpectralField<T>,
}

/// The gradient, and the strain of the smallest scales.
type Strains<T> = ([T; 8], Deviator<T>);

impl<T: Real, F: TwoScaleFormula<T>> TwoScale<T, F> {
    /// A pass with the [`Strains`], and the formula of them in the user's units.
    fn pass<'a>(
        &self,
        flow: &Resolved<'a, T>,
    ) -> (Pass<'a, T>, impl Fn(Strains<T>) -> Flux<T> + Sync + use<T, F>) {
        flow.space.layout.map(
            sources![&self.filter, flow.w_hat],
            Sink::store(&self.small),
            #[inline(always)]
            |(factor, w): (T, Vector<T>)| scaled(factor, w),
        );
        let (units, point) = in_units(flow, std::convert::identity);
        let [time, of_stress, of_viscosity, nu] = [
            units.rate.recip(),
            units.speed().powi(2),
            units.viscosity(),
            self.nu / units.viscosity(),
        ]
        .map(T::of);
        let (pass, formula) = (flow.space.on_grid().pass(), self.formula);
        (
            pass.with_traceless_gradient(flow.w_hat).with_strain(&self.small),
            #[inline(always)]
            move |(gradient, small): Strains<T>| {
                let (point, small) = (point(traceless(gradient)), scaled(time, small));
                let (flux, viscosity) = formula(Scales { point, small, nu });
                (scaled(of_stress, flux), of_viscosity * viscosity)
            },
        )
    }
}

impl<T: Real, F: Send> Stateful<T> for TwoScale<T, F> {}

impl<T: Real, F: TwoScaleFormula<T>> Closure<T> for TwoScale<T, F> {
    fn force(&mut self, flow: &Resolved<T>, sink: Sink<T>) -> Result<f64> {
        let (pass, formula) = self.pass(flow);
        Ok(deliver_flux(flow.space, pass.map_with_max(&[], formula), sink))
    }

    fn local_stress(&mut self, flow: &Resolved<T>, tau: &mut GridField<T>) -> bool {
        let (pass, formula) = self.pass(flow);
        pass.store(
            &[],
            tau,
            #[inline(always)]
            move |strains| symmetric(expand(scaled(-T::one(), formula(strains).0))),
        );
        true
    }

    fn may_add_energy(&self) -> bool {
        true
    }
}
