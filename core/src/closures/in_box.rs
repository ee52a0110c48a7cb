//! How the periodic box applies a pointwise formula: at its own points, to the spectral gradient.

use super::description::Options;
use super::high_pass::HighPass;
use super::interface::{Built, Window};
use super::pointwise::{Formula, Solver, TwoScaleFormula};
use super::spectral::damping::relaxation;
use super::stress::tensor::stress;
use super::stress::two_scale::two_scale;
use super::units::in_units;
use super::variance::gain::scaled_covariance;
use super::viscosity::eddy::{eddy_viscosity, strain_viscosity};
use super::viscosity::fitted_constant::FittedConstant;
use super::viscosity::fixed_constant::Fixed;
use crate::engine::{GridField, Real};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;

impl<T: Real> Solver<T> for Discretisation<T> {
    type Closure = Built<T>;

    fn viscosity(&self, formula: impl Formula<T, T>) -> Built<T> {
        eddy_viscosity(formula)
    }

    fn smagorinsky(&self, cs: f64, _: f64, formula: impl Formula<T, T>) -> Built<T> {
        strain_viscosity(Fixed { cs, by_cs: 0.0 }, formula)
    }

    fn dynamic_smagorinsky(&self, formula: impl Formula<T, T>) -> Built<T> {
        strain_viscosity(FittedConstant::new(self), formula)
    }

    fn covariance(&self, options: &Options, window: impl Window<T> + 'static) -> Built<T> {
        scaled_covariance(self, options, window)
    }

    fn values(&self, components: usize) -> GridField<T> {
        Discretisation::values(self, components)
    }

    fn stress(&self, speed: f64, formula: impl Formula<T, Symmetric<T>>) -> Built<T> {
        stress(self, speed * self.kept.filter_width, move |flow, tau| {
            let (units, formula) = in_units(flow, formula);
            let factor = T::of(units.speed().powi(2));
            flow.space.on_grid().pass().with_traceless_gradient(flow.w_hat).store(
                &[],
                tau,
                #[inline(always)]
                move |gradient| scaled(factor, formula(traceless(gradient))),
            );
        })
    }

    fn two_scale(&self, nu: f64, filter: HighPass, formula: impl TwoScaleFormula<T>) -> Built<T> {
        two_scale(self, nu, filter, formula)
    }

    fn relaxation(&self, c: f64, filter: HighPass) -> Built<T> {
        relaxation(self, c, filter)
    }
}
