//! The Fourier scheme: `∂t w = P(−∇·(w ⊗ (w + v)) + f) − νk² w`, free of aliasing.
//!
//! Subtracting the zz component from the diagonal of the flux changes only the pressure, and
//! saves a transform.

use super::equations::{Momentum, Rates, Scalar};
use super::transport;
use crate::calculus::*;
use crate::engine::{Modes, Parity, Real, Sink, sources};
use crate::space::Space;

/// xx − zz, yy − zz, xy, xz, yz of `w ⊗ w`.
#[inline(always)]
fn self_flux<T: Real>([u, v, w]: Vector<T>) -> [T; 5] {
    [u * u - w * w, v * v - w * w, u * v, u * w, v * w]
}

#[inline(always)]
fn acceleration<T: Real>(nu: T, flux: Matrix<T>, [k, w, force]: [Vector<T>; 3]) -> Vector<T> {
    plus(project(k, minus(force, divergence(k, flux))), -nu * dot(k, k), w)
}

/// Without a drift. A scalar rides along in the same pass.
pub(super) fn tendency<T: Real>(
    space: &Space<T>,
    momentum: Momentum<T>,
    scalar: Option<Scalar<T>>,
) -> Rates {
    let Momentum { w, force, nu, sink } = momentum;
    let (top, viscosity) = (space.largest_wavenumbers(), T::of(nu));
    let pass = space.dealiased().pass().with(w);
    let mut flux = match &scalar {
        None => pass.map_with_max(
            &[],
            Parity::REDUCED,
            #[inline(always)]
            move |w| (self_flux(w), advection_rate(top, w)),
        ),
        Some(scalar) => {
            let parities = [Parity::REDUCED, Parity::VECTOR].concat();
            pass.with(scalar.theta).map_with_max(
                &[],
                &parities,
                #[inline(always)]
                move |(w, theta)| ((self_flux(w), scaled(theta, w)), advection_rate(top, w)),
            )
        }
    };
    flux.finish(
        5,
        sources![space.k(), w, force],
        sink,
        #[inline(always)]
        move |([xx, yy, xy, xz, yz], mode): ([T; 5], _)| {
            acceleration(viscosity, matrix([xx, yy, T::zero(), xy, xz, yz]), mode)
        },
    );
    if let Some(scalar) = scalar {
        transport::finish(space, &mut flux, scalar);
    }
    Rates { advection: flux.max, diffusion: nu * space.largest_k_squared() }
}

/// `−P ∇·(w ⊗ w)`
pub(crate) fn nonlinear_term<T: Real>(space: &Space<T>, w: &Modes<T>) -> Modes<T> {
    let term = space.modes(Parity::VECTOR);
    tendency(
        space,
        Momentum { w, force: (&space.no_force).into(), nu: 0.0, sink: Sink::store(&term) },
        None,
    );
    term
}

/// With a divergence-free drift.
pub(super) fn tendency_with_drift<T: Real>(
    space: &Space<T>,
    momentum: Momentum<T>,
    drift: &Modes<T>,
) -> Rates {
    let Momentum { w, force, nu, sink } = momentum;
    let (top, viscosity) = (space.largest_wavenumbers(), T::of(nu));
    let pass = space.dealiased().pass().with(w).with(drift);
    let mut flux = pass.map_with_max(
        &[],
        &Parity::MATRIX[..8],
        #[inline(always)]
        move |[w, v]: [Vector<T>; 2]| {
            let carrier = plus(w, T::one(), v);
            (less_zz(outer(w, carrier)), advection_rate(top, carrier))
        },
    );
    flux.finish(
        8,
        sources![space.k(), w, force],
        sink,
        #[inline(always)]
        move |(flux, mode)| acceleration(viscosity, with_zz(flux, T::zero()), mode),
    );
    Rates { advection: flux.max, diffusion: nu * space.largest_k_squared() }
}
