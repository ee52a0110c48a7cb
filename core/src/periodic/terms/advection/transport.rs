//! Advection by a given velocity: of a passive scalar, and of `w` by the drift.

use super::pass::Scalar;
use crate::engine::{KernelResults, Real, Sink, Source, SpectralField, sources};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;

/// `∂t θ = −∇·((w + extra) θ) + f − κk² θ`.
pub(crate) fn scalar_tendency<T: Real>(
    space: &Discretisation<T>,
    w_hat: &SpectralField<T>,
    extra: [Source<T>; 2],
    scalar: Scalar<T>,
) {
    let pass = space.dealiased_pass().with_map(
        sources![w_hat, extra[0], extra[1]],
        #[inline(always)]
        |[w, a, b]: [Vector<T>; 3]| each(|i| w[i] + a[i] + b[i]),
    );
    let mut flux = pass.with(scalar.theta).map(
        &[],
        #[inline(always)]
        |(carrier, theta): (Vector<T>, T)| scaled(theta, carrier),
    );
    finish(space, &mut flux, scalar);
}

/// Completes a scalar's tendency, from its advective flux.
pub(crate) fn finish<T: Real>(
    space: &Discretisation<T>,
    flux: &mut KernelResults<T>,
    scalar: Scalar<T>,
) {
    let Scalar { theta, force, diffusivity, sink } = scalar;
    let diffusivity = T::of(diffusivity);
    flux.finish(
        3,
        sources![space.k(), theta, force],
        sink,
        #[inline(always)]
        move |(flux, k, theta, force): (Vector<T>, Vector<T>, T, T)| {
            force - vector_divergence(k, flux) - diffusivity * dot(k, k) * theta
        },
    );
}

/// Sends `−(v·∇)w` to `sink`, for any `v`. Returns the fastest rate of that advection.
pub(crate) fn drift_force<T: Real>(
    space: &Discretisation<T>,
    w_hat: &SpectralField<T>,
    v: &SpectralField<T>,
    sink: Sink<T>,
) -> f64 {
    let top = space.largest_wavenumbers();
    let pass = space.dealiased_pass().with_gradient(w_hat).with(v);
    let mut advection = pass.map_with_max(
        &[],
        #[inline(always)]
        move |(gradient, v)| (scaled(-T::one(), apply(gradient, v)), advection_rate(top, v)),
    );
    advection.deliver_vector(sink);
    advection.max
}

/// Adds `θ ∇·v` to `force`, which turns `−∇·(vθ)` into `−v·∇θ` for a drift that is not projected.
/// Returns the largest `∇·v`.
pub(crate) fn add_compression<T: Real>(
    space: &Discretisation<T>,
    theta: &SpectralField<T>,
    v: &SpectralField<T>,
    force: &SpectralField<T>,
) -> f64 {
    let pass = space.dealiased_pass().with(theta).with_map(
        sources![space.k(), v],
        #[inline(always)]
        |(k, v)| vector_divergence::<T>(k, v),
    );
    let mut product = pass.map_with_max(
        &[],
        #[inline(always)]
        |[theta, divergence]: [T; 2]| (theta * divergence, divergence),
    );
    product.finish(
        1,
        &[],
        Sink::add(force),
        #[inline(always)]
        |product: T| product,
    );
    product.max
}

/// The fastest rate of advection by `w + v − mean`.
pub(crate) fn fastest_advection<T: Real>(
    space: &Discretisation<T>,
    w_hat: &SpectralField<T>,
    v: Source<T>,
    mean: [f64; 3],
) -> f64 {
    let (top, mean) = (space.largest_wavenumbers(), mean.map(T::of));
    let pass =
        if space.kept.is_staggered { space.on_grid().pass() } else { space.dealiased_pass() };
    let pass = pass.with_map(
        sources![w_hat, v],
        #[inline(always)]
        |[w, v]: [Vector<T>; 2]| axpy(T::one(), v, w),
    );
    pass.max(
        &[],
        #[inline(always)]
        move |carrier| advection_rate(top, minus(carrier, mean)),
    )
}
