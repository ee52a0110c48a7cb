//! Closures that act on the smallest scales, which a filter picks out.

use super::answer::{Answer, Closure, LoadSum, deliver};
use super::eddy::{Cell, point, units, with_cells};
use crate::base::error::Result;
use crate::channel::derivatives::{self, Profile, as_load};
use crate::channel::flow::Resolved;
use crate::channel::high_pass::SmallScales;
use crate::closures::interface::Stateful;
use crate::closures::pointwise::{Flux, Scales, TwoScaleFormula};
use crate::engine::{Pass, Real, sources};
use crate::integrator::Rates;
use crate::operators::calculus::*;

pub(super) struct TwoScale<T, F> {
    pub formula: F,
    pub nu: f64,
    pub small: SmallScales<T>,
    pub answer: Answer<T>,
}

/// The gradient, the strain of the smallest scales, and the plane's cell.
type Strains<T> = ([T; 8], Deviator<T>, Cell<T>);

impl<T: Real, F: TwoScaleFormula<T>> TwoScale<T, F> {
    /// A pass with the [`Strains`], and what gives the flux and its fastest decay from them.
    fn pass<'a>(
        small: &'a mut SmallScales<T>,
        (formula, nu): (F, f64),
        flow: &Resolved<'a, T>,
    ) -> (Pass<'a, T>, impl Fn(Strains<T>) -> Flux<T> + Sync + use<T, F>) {
        let (space, units) = (flow.space, units(flow));
        let [time, nu, twice] =
            [units.rate.recip(), nu / units.viscosity(), 2.0 * units.viscosity()].map(T::of);
        let pass = with_cells(space.pass(), flow, |units, _| units.speed().powi(2));
        (
            pass.with_gradient_of(flow).with_layers(
                sources![&space.k, small.of(space, flow.profiles)],
                #[inline(always)]
                |mode| deviator::<T>(derivatives::gradient(mode)),
            ),
            #[inline(always)]
            move |(gradient, small, cell): Strains<T>| {
                let (point, small) = (point(time, traceless(gradient), cell), scaled(time, small));
                let (flux, viscosity) = formula(Scales { point, small, nu });
                (scaled(cell[0], flux), twice * viscosity * cell[5])
            },
        )
    }
}

impl<T: Real, F: Send> Stateful<T> for TwoScale<T, F> {}

impl<T: Real, F: TwoScaleFormula<T>> Closure<T> for TwoScale<T, F> {
    fn answer(&mut self, flow: &Resolved<T>) -> Result<&mut Answer<T>> {
        let (pass, formula) = Self::pass(&mut self.small, (self.formula, self.nu), flow);
        pass.store(
            &[],
            self.answer.values_mut(),
            #[inline(always)]
            move |strains| symmetric(expand(scaled(-T::one(), formula(strains).0))),
        );
        Ok(&mut self.answer)
    }

    fn force(&mut self, flow: &Resolved<T>, sum: &mut LoadSum<T>) -> Result<Rates> {
        let (pass, formula) = Self::pass(&mut self.small, (self.formula, self.nu), flow);
        Ok(Rates::of_decay(deliver(flow.space, pass.map_with_max(&[], formula), sum.sink())))
    }
}

pub(super) struct Relaxation<T> {
    pub c: f64,
    pub small: SmallScales<T>,
    pub answer: Answer<T>,
}

impl<T: Real> Relaxation<T> {
    fn rate(&self, flow: &Resolved<T>) -> f64 {
        self.c * flow.mean_squares.gradient.sqrt()
    }
}

impl<T: Real> Stateful<T> for Relaxation<T> {}

impl<T: Real> Closure<T> for Relaxation<T> {
    fn answer(&mut self, flow: &Resolved<T>) -> Result<&mut Answer<T>> {
        let rate = self.rate(flow);
        flow.space
            .store_velocity(self.small.of(flow.space, flow.profiles), self.answer.values_mut());
        self.answer.values_mut().scale(-rate);
        Ok(&mut self.answer)
    }

    fn force(&mut self, flow: &Resolved<T>, sum: &mut LoadSum<T>) -> Result<Rates> {
        let (space, rate) = (flow.space, self.rate(flow));
        let factor = T::of(-rate);
        space.planes.layout.map(
            sources![self.small.of(space, flow.profiles)],
            sum.sink(),
            #[inline(always)]
            move |[u, v, w, ..]: Profile<T>| as_load(scaled(factor, [u, v, w])),
        );
        Ok(Rates::of_decay(rate))
    }
}
