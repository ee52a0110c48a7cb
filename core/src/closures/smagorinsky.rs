//! Smagorinsky (1963): `ν_t = (Cs Δ)² |S|`. The default is Deardorff's `Cs = 0.1`. Lilly's 0.17,
//! for developed isotropic turbulence, damps a transition far too much.

use super::Family;
use super::eddy_viscosity::EddyViscosity;
use crate::engine::{Real, SpectralField};
use crate::operators::calculus::{Matrix, deviator, strain_norm};
use crate::operators::discretisation::Discretisation;
use crate::run::settings::Settings;

pub(super) struct Smagorinsky {
    pub cs: f64,
}

pub(super) fn build<T: Real>(_: &Discretisation<T>, settings: &Settings) -> Family<T> {
    Smagorinsky { cs: settings.cs }.into_family()
}

impl<T: Real> EddyViscosity<T> for Smagorinsky {
    type Constants = T;

    fn constants(&mut self, space: &Discretisation<T>, _: &SpectralField<T>) -> T {
        T::of((self.cs * space.grid().delta()).powi(2))
    }

    #[inline(always)]
    fn viscosity(length_squared: T, gradient: Matrix<T>) -> T {
        length_squared * strain_norm(deviator(gradient))
    }
}
