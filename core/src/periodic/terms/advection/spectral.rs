//! The Fourier scheme: `∂t w = P(−∇·(w ⊗ (w + v)) + f) − νk² w`, free of aliasing.
//!
//! Subtracting the zz component from the diagonal of the flux changes only the pressure, and
//! saves a transform.

use super::pass::{Momentum, Scalar};
use super::transport;
use crate::engine::{KernelResults, Pass, Real, SpectralField, sources};
use crate::operators::advection::{as_matrix, self_flux};
use crate::operators::calculus::*;
use crate::operators::discretisation::{Discretisation, SplitProduct};
use crate::operators::force_sum::{StrainViscosity, fastest_rate};
use crate::periodic::terms::term::Effect;

#[inline(always)]
fn acceleration<T: Real>(
    [nu, damping]: [T; 2],
    flux: Matrix<T>,
    ([k, w, force], decay): ([Vector<T>; 3], T),
) -> Vector<T> {
    axpy(-nu * dot(k, k) - damping * decay, w, project(k, minus(force, divergence(k, flux))))
}

/// The tendency without a drift. A scalar, or else an eddy viscosity, shares the pass.
pub(crate) fn tendency<T: Real>(
    space: &Discretisation<T>,
    momentum: Momentum<T>,
    scalar: Option<Scalar<T>>,
) -> Effect {
    let Momentum { w_hat, force, decay, damping, nu, eddy, sink } = momentum;
    let (top, viscosities) = (space.largest_wavenumbers(), [nu, damping].map(T::of));
    let pass = space.dealiased_pass();
    let mut effect = Effect::default();
    let mut flux = match (&scalar, eddy) {
        (None, None) => pass.with(w_hat).map_with_max(
            &[],
            #[inline(always)]
            move |w| (self_flux(w), advection_rate(top, w)),
        ),
        (None, Some(eddy)) => flux_with_stress(space, pass, w_hat, eddy, &mut effect),
        (Some(scalar), _) => pass.with(w_hat).with(scalar.theta).map_with_max(
            &[],
            #[inline(always)]
            move |(w, theta)| ((self_flux(w), scaled(theta, w)), advection_rate(top, w)),
        ),
    };
    flux.finish(
        5,
        sources![space.k(), w_hat, force, decay],
        sink,
        #[inline(always)]
        move |(flux, mode)| acceleration(viscosities, as_matrix(flux), mode),
    );
    if let Some(scalar) = scalar {
        transport::finish(space, &mut flux, scalar);
    }
    effect.rates.advection = flux.max;
    effect
}

/// `w ⊗ w − 2 ν_t S`, which takes 13 transforms where two passes would take 18. It notes the stress's
/// work and rate in `effect`.
fn flux_with_stress<'a, T: Real>(
    space: &Discretisation<T>,
    pass: Pass<'a, T>,
    w_hat: &SpectralField<T>,
    StrainViscosity { factor, time }: StrainViscosity,
    effect: &mut Effect,
) -> KernelResults<'a, T> {
    let (top, [twice, unit]) = (space.largest_wavenumbers(), [2.0 * factor, time].map(T::of));
    let pass = pass.with_map(
        sources![space.k(), w_hat],
        #[inline(always)]
        |(k, w)| (w, deviator::<T>(gradient((k, w)))),
    );
    let (flux, [_, largest], mean_cube) = pass.map_with_maxima_and_mean(
        #[inline(always)]
        move |(w, strain @ [xx, yy, xy, xz, yz]): (Vector<T>, Deviator<T>)| {
            let less_zz = [xx + xx + yy, xx + yy + yy, xy, xz, yz];
            let size = strain_norm(scaled(unit, strain));
            let flux = axpy(-twice * size, less_zz, self_flux(w));
            (flux, [advection_rate(top, w), size], size * size * size)
        },
    );
    effect.rates.diffusion = fastest_rate(space, factor * largest);
    effect.work = SplitProduct::of_fluctuation(-factor / time * mean_cube / time);
    flux
}

/// With a divergence-free drift.
pub(crate) fn tendency_with_drift<T: Real>(
    space: &Discretisation<T>,
    momentum: Momentum<T>,
    drift: &SpectralField<T>,
) -> f64 {
    let Momentum { w_hat, force, decay, damping, nu, sink, .. } = momentum;
    let (top, viscosities) = (space.largest_wavenumbers(), [nu, damping].map(T::of));
    let pass = space.dealiased_pass().with(w_hat).with(drift);
    let mut flux = pass.map_with_max(
        &[],
        #[inline(always)]
        move |[w, v]: [Vector<T>; 2]| {
            let carrier = axpy(T::one(), v, w);
            (less_zz(outer(w, carrier)), advection_rate(top, carrier))
        },
    );
    flux.finish(
        8,
        sources![space.k(), w_hat, force, decay],
        sink,
        #[inline(always)]
        move |(flux, mode)| acceleration(viscosities, with_zz(flux, T::zero()), mode),
    );
    flux.max
}
