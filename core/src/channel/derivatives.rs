//! Calculus at one Fourier mode of one plane.
//!
//! What has an odd number of indices x and z is stored times `i`. So a derivative along x or z is `+k`
//! on such a component and `−k` on any other. The first entry of `k` is not a wavenumber here.

use crate::engine::Real;
use crate::operators::calculus::{Matrix, Vector, scaled};

/// `u`, `v`, `w`, `∂y u` and `∂y w`, or the five parts of a load that do work on them.
pub(super) type Profile<T> = [T; 5];

type Mode<T> = (Vector<T>, Profile<T>);

#[inline(always)]
pub(super) fn velocity<T: Real>((_, [u, v, w, ..]): Mode<T>) -> Vector<T> {
    [u, v, w]
}

/// The velocity less its mean over the plane.
#[inline(always)]
pub(super) fn fluctuation<T: Real>(([_, kx, kz], [u, v, w, ..]): Mode<T>) -> Vector<T> {
    scaled(if kx * kx + kz * kz > T::zero() { T::one() } else { T::zero() }, [u, v, w])
}

/// `∂w_i/∂x_j`
#[inline(always)]
pub(super) fn gradient<T: Real>(([_, kx, kz], [u, v, w, du, dw]): Mode<T>) -> Matrix<T> {
    [[kx * u, du, kz * u], [-kx * v, -(kx * u + kz * w), -kz * v], [kx * w, dw, kz * w]]
}

#[inline(always)]
pub(super) fn vorticity<T: Real>(mode: Mode<T>) -> Vector<T> {
    let g = gradient(mode);
    [g[2][1] - g[1][2], g[0][2] - g[2][0], g[1][0] - g[0][1]]
}

/// The load of a force.
#[inline(always)]
pub(super) fn as_load<T: Real>([x, y, z]: Vector<T>) -> Profile<T> {
    [x, y, z, T::zero(), T::zero()]
}

/// The load of the force `∂j flux_ij`, which is minus the adjoint of the [`gradient`].
#[inline(always)]
pub(super) fn divergence<T: Real>([_, kx, kz]: Vector<T>, [x, y, z]: Matrix<T>) -> Profile<T> {
    [
        kx * (y[1] - x[0]) - kz * x[2],
        kx * y[0] + kz * y[2],
        kz * (y[1] - z[2]) - kx * z[0],
        -x[1],
        -z[1],
    ]
}
