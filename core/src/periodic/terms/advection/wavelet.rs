//! The divergence-free wavelet scheme: Galerkin's method on the divergence-free splines.
//!
//! The state is the spline's Fourier modes. Mass and stiffness matrices are circulant, so each is
//! a number per mode and component, and the constraint is `k·w = 0`.
//!
//! A Galerkin solution does not depend on the basis, so a step never needs the wavelets themselves:
//!
//! 1. Three inverse FFTs give the B-spline coefficients.
//! 2. Short stencils find `w × ω` at two Gauss points per cell and axis, and their transposes test it
//!    against each B-spline. In this form it does no work under any quadrature.
//! 3. After three forward FFTs, the pressure follows from `k·∂t w = 0`.
//!
//! Closures, the drift and a scalar act on the band-limited field. Their force enters the last part
//! through the adjoint map, so both schemes share one implementation and one energy budget.

use super::pass::Momentum;
use crate::base::choices::Degree;
use crate::engine::{
    AxisTable, GaussStencil, GaussStencils, GridField, Real, SpectralField, Transform, sources,
};
use crate::operators::calculus::*;
use crate::operators::discretisation::{Discretisation, MeanSquares, synthesise};
use crate::operators::wavelet::{basis, bspline};
use std::f64::consts::TAU;

pub(crate) struct Galerkin<T> {
    /// Between modes and B-spline coefficients, and back by the adjoint.
    transform: Transform<T>,
    stencils: GaussStencils<T>,
    /// The one-dimensional mass for the higher and the lower degree, then stiffness over mass.
    symbols: [AxisTable<T>; 4],
    pub largest_stiffness: f64,
    coefficients: GridField<T>,
    tested: GridField<T>,
}

/// Each component's mass, and its stiffness over its mass, from the one-dimensional symbols.
#[inline(always)]
fn mass_and_stiffness<T: Real>(
    [high, low, stiff_high, stiff_low]: [Vector<T>; 4],
) -> [Vector<T>; 2] {
    let (next, last) = (|i: usize| (i + 1) % 3, |i: usize| (i + 2) % 3);
    [
        each(|i| high[i] * low[next(i)] * low[last(i)]),
        each(|i| stiff_high[i] + stiff_low[next(i)] + stiff_low[last(i)]),
    ]
}

impl<T: Real> Galerkin<T> {
    pub fn new(space: &Discretisation<T>, degree: Degree) -> Self {
        let (layout, grid) = (&space.layout, space.grid());
        let (high, low) = (degree.along(true), degree.along(false));
        let mass = |degree, axis: usize, m: i64| {
            bspline::mass_per_mode(degree, TAU * m as f64 / grid.points()[axis] as f64)
        };
        // The derivative of a spline is a spline of the next lower degree.
        let stiffness = |degree: usize, axis: usize, m: i64| {
            (m as f64 * grid.fundamentals()[axis]).powi(2) * mass(degree - 1, axis, m)
                / mass(degree, axis, m)
        };
        let stiffest = |axis: usize| {
            let modes = layout.modes_along(axis).iter();
            modes
                .map(|&m| stiffness(low, axis, m).max(stiffness(high, axis, m)))
                .fold(0.0, f64::max)
        };
        let stencil = |spacing: f64, sign: f64| {
            let point = 0.5 + sign / 12f64.sqrt();
            GaussStencil {
                high: std::array::from_fn(|t| T::of(bspline::value(high, point + t as f64))),
                low: std::array::from_fn(|t| T::of(bspline::value(low, point + t as f64))),
                slope: std::array::from_fn(|t| {
                    T::of(bspline::slope(low, point + t as f64) / spacing)
                }),
            }
        };
        let along = grid.spacing().map(|spacing| [stencil(spacing, -1.0), stencil(spacing, 1.0)]);
        Self {
            transform: basis::to_coefficients(layout, degree),
            stencils: GaussStencils { along, wavenumbers: space.largest_wavenumbers() },
            symbols: [
                layout.table(|axis, m| mass(high, axis, m)),
                layout.table(|axis, m| mass(low, axis, m)),
                layout.table(|axis, m| stiffness(high, axis, m)),
                layout.table(|axis, m| stiffness(low, axis, m)),
            ],
            largest_stiffness: (0..3).map(stiffest).sum(),
            coefficients: space.values(3),
            tested: space.values(3),
        }
    }

    /// Solves `mass·∂t w = ⟨w × ω, φ⟩ + f − ν·stiffness·w − k p` with `k·∂t w = 0`.
    pub fn tendency(&mut self, space: &Discretisation<T>, momentum: Momentum<T>) -> f64 {
        let Momentum { w_hat, force, decay, damping, nu, sink, .. } = momentum;
        synthesise(&self.transform, w_hat, &mut self.coefficients);
        let advection =
            self.stencils.test_rotation(&space.layout, &self.coefficients, &mut self.tested);
        // Each of a cell's eight Gauss points has an eighth of its volume.
        let mut tested = self.transform.pass().map(
            &[&self.tested],
            #[inline(always)]
            |sum: Vector<T>| scaled(T::of(0.125), sum),
        );
        let ([a, b, c, d], viscosity, damping) = (&self.symbols, T::of(nu), T::of(damping));
        tested.finish(
            3,
            sources![a, b, c, d, space.k(), w_hat, force, decay],
            sink,
            #[inline(always)]
            move |(rotation, symbols, [k, w, force], decay): (Vector<T>, _, [Vector<T>; 3], T)| {
                let force = axpy(-damping * decay, w, force);
                let [mass, stiffness] = mass_and_stiffness::<T>(symbols);
                let inverse = each(|i| mass[i].recip());
                let free = each(|i| {
                    (rotation[i] + force[i]) * inverse[i] - viscosity * stiffness[i] * w[i]
                });
                let response = each(|i| k[i] * inverse[i]);
                axpy(-safe_div(dot(k, free), dot(k, response)), response, free)
            },
        );
        advection
    }

    /// Those of the whole spline.
    pub fn mean_squares(&self, space: &Discretisation<T>, w_hat: &SpectralField<T>) -> MeanSquares {
        let [a, b, c, d] = &self.symbols;
        let [velocity, gradient] = space.layout.sum(
            sources![a, b, c, d, w_hat],
            #[inline(always)]
            |(symbols, w): (_, Vector<T>)| {
                let [mass, stiffness] = mass_and_stiffness::<T>(symbols);
                let squares = each(|i| w[i] * w[i]);
                [dot(mass, squares), dot(each(|i| mass[i] * stiffness[i]), squares)]
            },
        );
        MeanSquares { velocity, gradient }
    }
}
