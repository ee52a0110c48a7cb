//! `opt-ss` with a penalty, minimised to a tolerance.
//!
//! Measure `R` and `A` in the rms of `A`, measure `a` in `Δ` times the rms of `w' = w − w̃`, and
//! let `y = (λ − 1)·rms(w̃)/rms(w')`. With `B a = ½ Σj ∂j∂j (a_jj (w − λw̃))` and the weight `μ`,
//!
//! ```text
//! J = ½⟨R·R⟩ + ½ μ Σj ⟨a_jj²⟩ + ½ y²,      R = A − B a,      a ≥ 0,      |y| ≤ 1.
//! ```
//!
//! At the minimum `a = max(0, Bᵀ R)/μ`, so the residual fixes the tensor, and the search is for
//! the residual. This *dual* problem is convex, smooth and free of constraints: minimise
//!
//! ```text
//! D(r) = ½⟨(r − A)·(r − A)⟩ + max over y of [ ½ μ Σj ⟨a_jj²⟩ − ½ y² ],      a = max(0, Bᵀ r)/μ,
//! ```
//!
//! whose gradient is `r − A + B a`. It takes a few iterations, and needs no memory of past steps.
//!
//! The penalty on `y` keeps `λ` near 1, which would otherwise run off to thousands in a laminar flow.
//! The default `μ` makes the model about as strong as three iterations with no penalty are on 32³.

use super::lbfgs::Stop;
use super::residual::{Outcome, Problem, diagonal, rows};
use super::vectors::{Basis, Combination};
use crate::base::error::Result;
use crate::engine::{GridField, Parity, Real, Sink, SpectralField};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;

pub(crate) struct Regularised<T> {
    weight: f64,
    tolerance: f64,
    /// `r − A`
    change: SpectralField<T>,
    /// `Bᵀ r` at `y = 0`, and then its derivative by `y`.
    response: GridField<T>,
    storage: Vec<SpectralField<T>>,
}

/// `max(0, Bᵀ r)` at a point.
#[inline(always)]
fn positive_part<T: Real>([base, by_y]: [Vector<T>; 2], y: T) -> Vector<T> {
    each(|j| (base[j] + y * by_y[j]).max(T::zero()))
}

impl<T: Real> Regularised<T> {
    pub fn new(space: &Discretisation<T>, weight: f64, tolerance: f64) -> Self {
        Self {
            weight,
            tolerance,
            change: space.modes(Parity::VECTOR),
            response: space.values(6),
            storage: Vec::new(),
        }
    }

    pub fn solve(&mut self, problem: &Problem<T>, a: &mut GridField<T>) -> Result<Outcome> {
        let (space, weight, norm) = (problem.space, self.weight, problem.advection_square.sqrt());
        if norm == 0.0 {
            a.as_slice_mut().fill(T::zero());
            return Ok(Outcome::UNTRIED);
        }
        let unit = space.delta() * problem.small;
        // `factor` turns `½ Σj ∂j∂j (…)` into `B`, and `spread` turns `y` into `λ − 1`.
        let (factor, spread) =
            (unit * problem.scale / norm, safe_div(problem.small, problem.large));
        let (basis, mut y) = (Basis::new(space, &mut self.storage), 0.0);
        let mut dual = |point: &Combination<_, _>, slope: &mut SpectralField<T>| {
            point.store(&mut self.change);
            let r = problem.scratch;
            problem.advection.send(Sink::combine(&[(r, &self.change, norm.recip())]));
            let spread_in_t = T::of(spread);
            problem.with_curvatures(0.5 * factor, r).store(
                &[problem.w, problem.filtered],
                &mut self.response,
                #[inline(always)]
                move |(curvature, w, filtered): (_, Vector<T>, Vector<T>)| {
                    [
                        apply(curvature, minus(w, filtered)),
                        scaled(-spread_in_t, apply(curvature, filtered)),
                    ]
                },
            );
            let penalties;
            (y, penalties) = best_y(space, &self.response, weight, self.tolerance, y);
            let [at, lambda, by] = [y, 1.0 + y * spread, -factor / weight].map(T::of);
            let fluxes = space.on_grid().pass().map(
                &[&self.response, problem.w, problem.filtered],
                #[inline(always)]
                move |(response, w, filtered): (_, Vector<T>, _)| {
                    rows(outer(scaled(by, positive_part(response, at)), axpy(-lambda, filtered, w)))
                },
            );
            problem.store_residual(fluxes, &self.change, slope);
            [0.5 * space.mean_product(&self.change, &self.change) + penalties, 0.0]
        };
        basis.minimise(basis.zero(), Stop::Within(self.tolerance), &mut dual)?;
        // The search ends on the point that it evaluated last, so the fields belong to that.
        let [at, by] = [y, unit / weight].map(T::of);
        space.on_grid().pass().store(
            &[&self.response],
            a,
            #[inline(always)]
            move |response| diagonal(scaled(by, positive_part(response, at))),
        );
        Ok(Outcome {
            lambda: 1.0 + y * spread,
            reduction: space.mean_product(problem.scratch, problem.scratch),
        })
    }
}

/// Maximises `½ μ Σj ⟨a_jj²⟩ − ½ y²` by Newton's method from `y`. Returns the place and the value.
fn best_y<T: Real>(
    space: &Discretisation<T>,
    response: &GridField<T>,
    weight: f64,
    tolerance: f64,
    mut y: f64,
) -> (f64, f64) {
    let mut passes_left = 20;
    loop {
        let at = T::of(y);
        let sums = space.on_grid().pass().mean(
            &[response],
            #[inline(always)]
            move |response: [Vector<T>; 2]| {
                let (a, by_y) = (positive_part(response, at), response[1]);
                let active = each(|j| if a[j] > T::zero() { by_y[j] } else { T::zero() });
                [dot(a, a), dot(a, by_y), dot(active, active)]
            },
        );
        let [square, slope, curvature] = sums.map(|sum| sum / weight);
        // The function is a parabola between the places where a point's `a` turns on or off.
        let step = (y + (slope - y) / (1.0 - curvature).max(0.1)).clamp(-1.0, 1.0) - y;
        passes_left -= 1;
        if step * step <= 0.01 * tolerance.max(T::epsilon().widen()) * square || passes_left == 0 {
            let gain = (slope - y) * step - 0.5 * (1.0 - curvature) * step * step;
            return (y + step, 0.5 * (square - y * y) + gain);
        }
        y += step;
    }
}
