//! The Germano identity, as both dynamic procedures use it.
//!
//! If a model's stress is `−c·F` on the grid and `−c·F'` at the test level, then the resolved
//! stress `L = (ww)~ − w̃w̃` should be `c·M` with `M = F~ − F'`. Least squares over the box give
//! `c = ⟨L:M⟩/⟨M:M⟩`. The trace of `L` goes into the pressure, and is left out.
//!
//! `w` and its products must meet the same filter, or `L` would not be Galilean invariant. `F'`
//! takes the derivatives of `w̃`. A sharp filter commutes with them, so it is applied last, where it
//! prunes a transform. The wavelet projection does not, and is applied first.

use crate::engine::{KernelResults, Parity, Real, SpectralField, Transform};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;

/// The transforms of the grid level and of the test level. Exactly one applies the filter.
pub(super) fn levels<T: Real>(space: &Discretisation<T>) -> [&Transform<T>; 2] {
    match space.filtering_back() {
        Some(transform) => [transform, space.on_grid()],
        None => [space.on_grid(), space.filtered()],
    }
}

/// The modes of `w`, of `ww` and of `F`, between the two [`levels`].
pub(crate) struct Filtered<T> {
    /// Kept only if the filter has acted by now.
    w: Option<SpectralField<T>>,
    pub product: SpectralField<T>,
    pub flux: SpectralField<T>,
}

impl<T: Real> Filtered<T> {
    pub fn new(space: &Discretisation<T>, flux: &'static [Parity]) -> Self {
        Self { w: None, product: space.modes(Parity::REDUCED), flux: space.modes(flux) }
    }

    /// Takes in the products of `w` from the grid level.
    pub fn store(
        &mut self,
        space: &Discretisation<T>,
        w: &SpectralField<T>,
        mut products: KernelResults<T>,
    ) {
        products.store(&mut self.product);
        products.store(&mut self.flux);
        drop(products);
        if let Some(transform) = space.filtering_back() {
            let mut same = transform.pass().with(w).map(
                &[],
                #[inline(always)]
                |w: Vector<T>| w,
            );
            same.store(self.w.get_or_insert_with(|| space.modes(Parity::VECTOR)));
        }
    }

    /// What the test level turns into `w̃`.
    pub fn velocity<'a>(&'a self, w: &'a SpectralField<T>) -> &'a SpectralField<T> {
        self.w.as_ref().unwrap_or(w)
    }
}

/// `[L:M, M:M]` at a point, from `w̃`, `(ww)~` and `M`.
#[inline(always)]
pub(super) fn least_squares<T: Real>(w: Vector<T>, product: Deviator<T>, m: Matrix<T>) -> [T; 2] {
    let l = minus(product, deviator(outer(w, w)));
    [contract_matrices(expand(l), m), contract_matrices(m, m)]
}

/// Whether `w` varies so little from point to point that `L` would be only round-off.
pub(super) fn is_uniform<T: Real>(space: &Discretisation<T>, w: &SpectralField<T>) -> bool {
    let [square, gradient_square] = space.mean_squares(w);
    space.grid().delta().powi(2) * gradient_square <= 16.0 * T::epsilon().widen() * square
}
