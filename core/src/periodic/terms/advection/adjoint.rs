//! The adjoint of the spectral scheme's advection, for a divergence-free cotangent `m` of the tendency.
//!
//! A pass's two transforms are each other's adjoints, so only its kernel is transposed. The result
//! is exact with phase shifting too, where the products are aliased.

use crate::engine::{Real, Sink, SpectralField, sources};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;
use crate::operators::force_sum::ForceSum;

/// Sends the cotangent of `w` to `sink`: that of the other terms in `force`, and `2 S(m) w` for the
/// advection of `w` by itself.
pub(crate) fn advect<T: Real>(
    space: &Discretisation<T>,
    [w_hat, m_hat]: [&SpectralField<T>; 2],
    force: &ForceSum<T>,
    sink: Sink<T>,
) {
    let nu = T::of(force.nu);
    let mut term = space.dealiased_pass().with(w_hat).with_strain(m_hat).map(
        &[],
        #[inline(always)]
        |(w, strain): (Vector<T>, Deviator<T>)| apply(expand(strain), scaled(T::of(2.0), w)),
    );
    term.finish(
        3,
        sources![space.k(), m_hat, force.source()],
        sink,
        #[inline(always)]
        move |[term, k, m, force]: [Vector<T>; 4]| {
            axpy(-nu * dot(k, k), m, project(k, axpy(T::one(), term, force)))
        },
    );
}

/// The same, where `force` has the advection already.
pub(crate) fn complete<T: Real>(
    space: &Discretisation<T>,
    m_hat: &SpectralField<T>,
    force: &ForceSum<T>,
    sink: Sink<T>,
) {
    let nu = T::of(force.nu);
    space.layout.map(
        sources![space.k(), space.slopes(), m_hat, force.source()],
        sink,
        #[inline(always)]
        move |[k, slopes, m, force]: [Vector<T>; 4]| {
            axpy(-nu * dot(slopes, slopes), m, project(k, force))
        },
    );
}

/// For the flux `w ⊗ (w + v)`: adds `2 S(m) w + (v·∇) m` to `force`, and stores the cotangent
/// `w_i ∂j m_i` of the drift.
pub(crate) fn with_drift<T: Real>(
    space: &Discretisation<T>,
    [w_hat, v_hat, m_hat]: [&SpectralField<T>; 3],
    force: &mut ForceSum<T>,
    of_drift: &mut SpectralField<T>,
) {
    let pass = space.dealiased_pass().with(w_hat).with(v_hat).with_traceless_gradient(m_hat);
    let mut terms = pass.map(
        &[],
        #[inline(always)]
        |(w, v, gradient): (Vector<T>, Vector<T>, [T; 8])| {
            let gradient = traceless(gradient);
            let of_carrier = apply(transpose(gradient), w);
            (axpy(T::one(), of_carrier, apply(gradient, axpy(T::one(), v, w))), of_carrier)
        },
    );
    terms.deliver_vector(force.sink());
    terms.store(of_drift);
}

/// For the force `−(v·∇) w` of a drift that is not divergence-free: adds `∂j (m_i v_j)` to `force`,
/// and stores the cotangent `−m_i ∂j w_i` of the drift.
pub(crate) fn of_drift_force<T: Real>(
    space: &Discretisation<T>,
    [w_hat, v_hat, m_hat]: [&SpectralField<T>; 3],
    force: &mut ForceSum<T>,
    of_drift: &mut SpectralField<T>,
) {
    let pass = space.dealiased_pass().with(m_hat).with(v_hat).with_traceless_gradient(w_hat);
    let mut terms = pass.map(
        &[],
        #[inline(always)]
        |(m, v, gradient): (Vector<T>, Vector<T>, [T; 8])| {
            (less_zz(outer(m, v)), apply(transpose(traceless(gradient)), scaled(-T::one(), m)))
        },
    );
    terms.deliver_divergence_less_zz(force.sink());
    terms.store(of_drift);
}
