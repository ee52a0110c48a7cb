//! Units in which a field's gradients are near one.
//!
//! A closure's formula may hold the sixth power of a gradient, which single precision cannot hold
//! in every user's units. These units are powers of two, so converting to them changes no digit.

use super::interface::Resolved;
use super::pointwise::Point;
use crate::base::grid::Grid;
use crate::engine::Real;
use crate::operators::calculus::{Matrix, scaled};

#[derive(Clone, Copy)]
pub(crate) struct Units {
    pub length: f64,
    /// One over the unit of time.
    pub rate: f64,
}

impl Units {
    /// For a field on `grid` with this `⟨∇w:∇w⟩`.
    pub fn new(grid: Grid, gradient_square: f64) -> Self {
        Self { length: power_of_two(grid.delta()), rate: power_of_two(gradient_square.sqrt()) }
    }

    pub fn speed(self) -> f64 {
        self.length * self.rate
    }

    pub fn viscosity(self) -> f64 {
        self.length * self.speed()
    }
}

/// The units of a `flow`, and a `formula` as a function of the gradient. That function takes the
/// user's units, and answers in the flow's.
pub(crate) fn in_units<T: Real, R, F: Fn(Point<T>) -> R + Sync>(
    flow: &Resolved<T>,
    formula: F,
) -> (Units, impl Fn(Matrix<T>) -> R + Sync + use<T, R, F>) {
    let units = Units::new(flow.space.grid(), flow.mean_squares.gradient);
    let (time, delta) = (T::of(units.rate.recip()), T::of(flow.space.delta() / units.length));
    let spacing = flow.space.filter_widths().map(|side| T::of(side / units.length));
    (
        units,
        #[inline(always)]
        move |[x, y, z]: Matrix<T>| {
            let gradient = [scaled(time, x), scaled(time, y), scaled(time, z)];
            formula(Point { gradient, delta, spacing })
        },
    )
}

/// The power of two that is nearest to `size`, or one if that is zero.
pub(crate) fn power_of_two(size: f64) -> f64 {
    if size.is_normal() { 2f64.powi(size.log2().round() as i32) } else { 1.0 }
}
