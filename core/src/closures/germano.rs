//! The Germano identity of the paper's section 3.4.3, as both dynamic procedures use it.
//!
//! If a model's stress is `−c·F` on the grid and `−c·F'` at the test level, then the resolved
//! stress `L = (ww)~ − w̃w̃` should be `c·M` with `M = F~ − F'`. Least squares over the box give
//! `c = ⟨L:M⟩/⟨M:M⟩`. The trace of `L` goes into the pressure, and is left out.
//!
//! `w` and its products must meet the same filter, or `L` would not be Galilean invariant. `F'`
//! takes the derivatives of `w̃`. A sharp filter commutes with them, so it is applied last, where
//! it prunes a transform. The wavelet projection does not, and is applied first.

use super::interface::Resolved;
use super::units::Units;
use crate::base::error::Result;
use crate::base::field::Field;
use crate::base::grid::Grid;
use crate::engine::{KernelResults, Parity, Real, SpectralField, Transform};
use crate::operators::calculus::*;
use crate::operators::discretisation::{Discretisation, MeanSquares};

/// The transforms of the grid level and of the test level. Exactly one applies the filter.
pub(crate) fn levels<T: Real>(space: &Discretisation<T>) -> [&Transform<T>; 2] {
    match space.filtering_back() {
        Some(transform) => [transform, space.on_grid()],
        None => [space.on_grid(), space.filtered()],
    }
}

/// A field at the points, after the filter that the products meet.
pub(crate) fn test_filter<T: Real>(space: &Discretisation<T>, field: &Field) -> Result<Field> {
    field.expect_within(space.grid(), &space.layout.ranks, "the field to filter")?;
    let ([grid_level, test_level], mut filtered) = (levels(space), field.zeros_like(field.kind())?);
    test_level.synthesise(&grid_level.analyse(field), &mut filtered);
    Ok(filtered)
}

/// The modes of `w`, of `ww` and of `F`, between the two [`levels`].
pub(crate) struct Filtered<T> {
    /// The modes of `w̃`, if the filter is applied at the grid level.
    w_hat: Option<SpectralField<T>>,
    pub product: SpectralField<T>,
    pub flux: SpectralField<T>,
    /// The largest `|S|`, if [`cs_squared`] has left the unfiltered modes of `|S|S` in `flux`.
    pub largest_strain: Option<f64>,
}

impl<T: Real> Filtered<T> {
    pub fn new(space: &Discretisation<T>, flux: &'static [Parity]) -> Self {
        Self {
            w_hat: None,
            product: space.modes(Parity::REDUCED),
            flux: space.modes(flux),
            largest_strain: None,
        }
    }

    /// Takes in the products of `w` from the grid level.
    pub fn store(
        &mut self,
        space: &Discretisation<T>,
        w_hat: &SpectralField<T>,
        mut products: KernelResults<T>,
    ) {
        products.store(&mut self.product);
        products.store(&mut self.flux);
        drop(products);
        if let Some(transform) = space.filtering_back() {
            let mut same = transform.pass().with(w_hat).map(
                &[],
                #[inline(always)]
                |w: Vector<T>| w,
            );
            same.store(self.w_hat.get_or_insert_with(|| space.modes(Parity::VECTOR)));
        }
    }

    /// The modes from which the test level's transform gives `w̃`.
    pub fn velocity<'a>(&'a self, w_hat: &'a SpectralField<T>) -> &'a SpectralField<T> {
        self.w_hat.as_ref().unwrap_or(w_hat)
    }
}

/// `[L:M, M:M]` at a point, from `w̃`, `(ww)~` and `M`. The `scales` multiply `L` and `M`.
#[inline(always)]
pub(crate) fn least_squares<T: Real>(
    w: Vector<T>,
    product: Deviator<T>,
    m: Matrix<T>,
    scales: [T; 2],
) -> [T; 2] {
    let l = scaled(scales[0], minus(product, deviator(outer(w, w))));
    let m = [scaled(scales[1], m[0]), scaled(scales[1], m[1]), scaled(scales[1], m[2])];
    [contract_matrices(expand(l), m), contract_matrices(m, m)]
}

/// The units of `w`, unless it varies so little from point to point that `L` would be round-off.
pub(crate) fn units_unless_uniform(
    grid: Grid,
    MeanSquares { velocity: square, gradient: gradient_square }: MeanSquares,
    epsilon: f64,
) -> Option<Units> {
    let varies = grid.delta().powi(2) * gradient_square > 16.0 * epsilon * square;
    varies.then(|| Units::new(grid, gradient_square))
}

/// The dynamic Smagorinsky model's `Cs²`, before it is clipped at zero.
pub(crate) fn cs_squared<T: Real>(flow: &Resolved<T>, filtered: &mut Filtered<T>) -> f64 {
    let Resolved { space, w_hat, mean_squares, .. } = *flow;
    filtered.largest_strain = None;
    let Some(units) = units_unless_uniform(space.grid(), mean_squares, T::epsilon().widen()) else {
        return 0.0;
    };
    let [grid_level, test_level] = levels(space);
    let products = grid_level.pass().with(w_hat).with_strain(w_hat).map_with_max(
        &[],
        #[inline(always)]
        |(w, strain): (Vector<T>, Deviator<T>)| {
            let norm = strain_norm(strain);
            ((deviator(outer(w, w)), scaled(norm, strain)), norm)
        },
    );
    filtered.largest_strain = space.filtering_back().is_none().then_some(products.max);
    filtered.store(space, w_hat, products);
    let (velocity, scales) =
        (filtered.velocity(w_hat), [units.speed(), units.rate].map(|unit| T::of(unit.powi(-2))));
    let pass = test_level.pass().with(velocity).with_strain(velocity);
    let [lm, mm] = pass.with(&filtered.product).with(&filtered.flux).mean(
        &[],
        #[inline(always)]
        move |(w, strain, product, flux)| {
            let m = expand(axpy(T::of(-4.0) * strain_norm(strain), strain, flux));
            least_squares(w, product, m, scales)
        },
    );
    safe_div(lm, mm) / (2.0 * (space.delta() / units.length).powi(2))
}
