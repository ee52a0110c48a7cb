//! Vreman (2004): `ν_t = c √(B / (∇w:∇w))`, where `B` is the second invariant of
//! `β_ij = Σ_m Δ_m² ∂_m w_i ∂_m w_j`, and `c = 2.5 Cs²`.

use super::Family;
use super::eddy_viscosity::EddyViscosity;
use crate::engine::{Real, SpectralField};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;
use crate::run::settings::Settings;

struct Vreman {
    cs: f64,
}

pub(super) fn build<T: Real>(_: &Discretisation<T>, settings: &Settings) -> Family<T> {
    Vreman { cs: settings.cs }.into_family()
}

impl<T: Real> EddyViscosity<T> for Vreman {
    type Constants = (T, Vector<T>);

    fn constants(&mut self, space: &Discretisation<T>, _: &SpectralField<T>) -> Self::Constants {
        (T::of(2.5 * self.cs.powi(2)), space.grid().spacing().map(T::of))
    }

    #[inline(always)]
    fn viscosity((c, spacing): Self::Constants, gradient: Matrix<T>) -> T {
        let [u, v, w] = each(|i| each(|m| spacing[m] * gradient[i][m]));
        // Each minor of β as a squared cross product, which round-off cannot make negative.
        let (uv, uw, vw) = (cross(u, v), cross(u, w), cross(v, w));
        let invariant = dot(uv, uv) + dot(uw, uw) + dot(vw, vw);
        let [u, v, w] = gradient;
        c * ratio(invariant, dot(u, u) + dot(v, v) + dot(w, w)).sqrt()
    }
}
