//! The Germano identity, as both dynamic procedures use it.
//!
//! If a model's stress is `−c·F` on the grid and `−c·F'` at the test level, then the resolved
//! stress `L = (ww)~ − w̃w̃` should be `c·M` with `M = F~ − F'`. Least squares over the box give
//! `c = ⟨L:M⟩/⟨M:M⟩`. The trace of `L` goes into the pressure, and is left out.

use crate::calculus::*;
use crate::engine::{Modes, Parity, Products, Real};
use crate::space::Space;

/// The modes of `ww` and of `F`, on their way to the test filter.
pub(super) struct Filtered<T> {
    pub product: Modes<T>,
    pub flux: Modes<T>,
}

impl<T: Real> Filtered<T> {
    pub fn new(space: &Space<T>, flux: &'static [Parity]) -> Self {
        Self { product: space.modes(Parity::REDUCED), flux: space.modes(flux) }
    }

    pub fn parities(&self) -> Vec<Parity> {
        [self.product.parities(), self.flux.parities()].concat()
    }

    pub fn store(&mut self, mut products: Products<T>) {
        products.store(&mut self.product);
        products.store(&mut self.flux);
    }
}

/// `[L:M, M:M]` at a point, from `w̃`, `(ww)~` and `M`.
#[inline(always)]
pub(super) fn least_squares<T: Real>(w: Vector<T>, product: Deviator<T>, m: Matrix<T>) -> [T; 2] {
    let l = minus(product, deviator(outer(w, w)));
    [contract_matrices(expand(l), m), contract_matrices(m, m)]
}

/// Whether `w` varies so little from point to point that `L` would be only round-off.
pub(super) fn is_uniform<T: Real>(space: &Space<T>, w: &Modes<T>) -> bool {
    let [square, gradient_square] = space.mean_squares(w);
    space.grid().delta().powi(2) * gradient_square <= 16.0 * T::epsilon().widen() * square
}
