//! The nonlinear term, as the divergence of the flux `w ⊗ w`.

use super::calculus::*;
use super::discretisation::Discretisation;
use crate::engine::{Parity, Real, Sink, SpectralField, sources};

/// xx − zz, yy − zz, xy, xz, yz of `w ⊗ w`.
#[inline(always)]
pub(crate) fn self_flux<T: Real>([u, v, w]: Vector<T>) -> [T; 5] {
    [u * u - w * w, v * v - w * w, u * v, u * w, v * w]
}

/// The flux that [`self_flux`] stands for. It differs from `w ⊗ w` only by a pressure.
#[inline(always)]
pub(crate) fn as_matrix<T: Real>([xx, yy, xy, xz, yz]: [T; 5]) -> Matrix<T> {
    matrix([xx, yy, T::zero(), xy, xz, yz])
}

/// `−P ∇·(w ⊗ w)`, free of aliasing.
pub(crate) fn nonlinear_term<T: Real>(
    space: &Discretisation<T>,
    w: &SpectralField<T>,
) -> SpectralField<T> {
    let term = space.modes(Parity::VECTOR);
    let mut flux = space.dealiased_pass().with(w).map(
        &[],
        #[inline(always)]
        |w| self_flux::<T>(w),
    );
    flux.finish(
        5,
        sources![space.k()],
        Sink::store(&term),
        #[inline(always)]
        |(flux, k)| project(k, scaled(-T::one(), divergence(k, as_matrix(flux)))),
    );
    term
}
