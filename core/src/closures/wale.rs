//! Nicoud and Ducros (1999), the wall-adapting local eddy viscosity:
//! `ν_t = (Cw Δ)² (D:D)^(3/2) / ((S:S)^(5/2) + (D:D)^(5/4))`, where `D` is the deviator of the
//! squared velocity gradient. `Cw² = 10.6 Cs²` is their match to Smagorinsky's model.

use super::Family;
use super::eddy_viscosity::EddyViscosity;
use crate::engine::{Real, SpectralField};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;
use crate::run::settings::Settings;

struct Wale {
    cs: f64,
}

pub(super) fn build<T: Real>(_: &Discretisation<T>, settings: &Settings) -> Family<T> {
    Wale { cs: settings.cs }.into_family()
}

impl<T: Real> EddyViscosity<T> for Wale {
    type Constants = T;

    fn constants(&mut self, space: &Discretisation<T>, _: &SpectralField<T>) -> T {
        T::of(10.6 * (self.cs * space.grid().delta()).powi(2))
    }

    #[inline(always)]
    fn viscosity(length_squared: T, gradient: Matrix<T>) -> T {
        let (strain, square) =
            (deviator(gradient), deviator(times_transpose(gradient, transpose(gradient))));
        let (s, d) = (contract(strain, strain), contract(square, square).sqrt());
        length_squared * d * ratio(d * d, s * s * s.sqrt() + d * d * d.sqrt())
    }
}
