//! The paper's optimal scale-similarity model: the diagonal tensor `a_jj = s_j²` and the ratio
//! `λ` that minimise `J = ½⟨R·R⟩`, with the residual taken on the kept modes:
//!
//! ```text
//! R = (w·∇)w − (w̃·∇)w̃ − ½ Σj ∂j∂j (a_jj (w − λw̃))
//! ```
//!
//! `J` has as many unknowns as equations, so where the search starts and stops is part of the
//! model. Every step starts afresh from `λ = 1` and a small uniform `a`, and takes a fixed number
//! of L-BFGS iterations.

use super::span::{Basis, Combination};
use super::variance::Estimator;
use super::{Column, Family, Memory};
use crate::base::error::{Error, Result};
use crate::engine::{GridField, Parity, Real, Sink, SpectralField, sources};
use crate::operators::calculus::*;
use crate::operators::discretisation::{Discretisation, synthesise};
use crate::run::settings::Settings;
use argmin::core::{CostFunction, Executor, Gradient, State};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use argmin_math::{ArgminDot, ArgminL2Norm, ArgminMul};
use std::cell::{Cell, RefCell};

/// The starting `a`, over `Δ` times the rms of `w − w̃`. It cannot be zero: `s = 0` is stationary.
const START: f64 = 1e-3;
/// A line search that needs more evaluations than this ends the minimisation.
const EVALUATIONS_PER_ITERATION: usize = 8;

struct OptimalSimilarity<T> {
    iterations: u32,
    functional: Functional<T>,
    storage: Vec<GridField<T>>,
    lambda: f64,
    /// `J` at the end over `J` at the start.
    reduction: f64,
}

pub(super) fn build<T: Real>(space: &Discretisation<T>, settings: &Settings) -> Family<T> {
    let (iterations, functional) = (settings.iterations, Functional::new(space));
    Family::Variance(Box::new(OptimalSimilarity {
        iterations,
        functional,
        storage: Vec::new(),
        lambda: 1.0,
        reduction: 1.0,
    }))
}

/// `J` and its gradient, for one velocity.
struct Functional<T> {
    filtered: GridField<T>,
    modes: SpectralField<T>,
    /// `(w·∇)w − (w̃·∇)w̃`
    advection: SpectralField<T>,
    /// `J` is given in units of that term's mean square, which keeps f32 in range.
    scale: f64,
    s: GridField<T>,
}

impl<T: Real> Functional<T> {
    fn new(space: &Discretisation<T>) -> Self {
        let [modes, advection] = [Parity::VECTOR; 2].map(|parities| space.modes(parities));
        Self { filtered: space.values(3), modes, advection, scale: 1.0, s: space.values(3) }
    }

    fn set_velocity(&mut self, space: &Discretisation<T>, w: &GridField<T>) {
        let advect = |values: &GridField<T>, modes: &SpectralField<T>, sink: Sink<T>| {
            let pass = space.on_grid().pass().with_gradient(modes);
            pass.map(
                &[values],
                #[inline(always)]
                |(gradient, w)| apply::<T>(gradient, w),
            )
            .deliver_vector(sink);
        };
        space.analyse(w, &mut self.modes);
        advect(w, &self.modes, Sink::store(&self.advection));
        synthesise(space.filtered(), &self.modes, &mut self.filtered);
        space.analyse(&self.filtered, &mut self.modes);
        advect(
            &self.filtered,
            &self.modes,
            Sink::combine(&[(&self.advection, &self.advection, -1.0)]),
        );
        self.scale = ratio(1.0, space.mean_squares(&self.advection)[0]);
    }

    /// For `a_jj = unit·s_j²`: returns `J` and `∂J/∂λ`, and stores `∂J/∂s`.
    fn evaluate(
        &self,
        space: &Discretisation<T>,
        w: &GridField<T>,
        [unit, lambda]: [f64; 2],
        slope: &mut GridField<T>,
    ) -> [f64; 2] {
        let (unit, lambda, half) = (T::of(unit), T::of(lambda), T::of(0.5));
        let (stored, residual) = ([&self.s, w, &self.filtered], &self.modes);
        // Row j of these matrices is the vector that belongs to `a_jj`.
        let mut products = space.on_grid().pass().map(
            &stored,
            #[inline(always)]
            move |[s, w, filtered]: [Vector<T>; 3]| {
                rows(outer(each(|j| unit * s[j] * s[j]), plus(w, -lambda, filtered)))
            },
        );
        products.finish(
            9,
            sources![space.k(), &self.advection],
            Sink::store(residual),
            #[inline(always)]
            move |(products, k, advection): (_, Vector<T>, _)| {
                plus(advection, half, apply(transpose(products), each(|j| k[j] * k[j])))
            },
        );
        drop(products);
        let (cost, scale) = (0.5 * self.scale * space.mean_squares(residual)[0], T::of(self.scale));
        let pass = space.on_grid().pass().with_map(
            sources![space.k(), residual],
            #[inline(always)]
            move |[k, r]: [Vector<T>; 2]| rows(outer(each(|j| -k[j] * k[j]), scaled(scale, r))),
        );
        let [by_lambda] = pass.store_with_mean(
            &stored,
            Some(slope),
            #[inline(always)]
            move |(curvature, s, w, filtered): (_, Vector<T>, _, _)| {
                // ∂J/∂a_jj = −½ (w − λw̃)·∂j∂j R, and ∂J/∂λ = ½ ⟨Σj a_jj w̃·∂j∂j R⟩.
                let by_a = scaled(-half, apply(curvature, plus(w, -lambda, filtered)));
                let by_lambda =
                    half * dot(each(|j| unit * s[j] * s[j]), apply(curvature, filtered));
                (each(|j| (unit + unit) * s[j] * by_a[j]), [by_lambda])
            },
        );
        [cost, by_lambda]
    }
}

/// Three vectors, which a mirror treats otherwise than it treats a matrix.
#[inline(always)]
fn rows<T: Real>([x, y, z]: Matrix<T>) -> (Vector<T>, Vector<T>, Vector<T>) {
    (x, y, z)
}

/// `J` as argmin sees it. Its unknowns and its value have no units, so that the path of the
/// search does not depend on the user's.
struct Problem<'a, T> {
    space: &'a Discretisation<T>,
    w: &'a GridField<T>,
    functional: RefCell<&'a mut Functional<T>>,
    basis: &'a Basis<'a, T>,
    unit: f64,
    cost_scale: Cell<f64>,
    budget: Cell<usize>,
    /// The latest point with its cost and gradient, since argmin asks for them one by one.
    latest: RefCell<Option<Evaluated<'a, T>>>,
}

type Evaluated<'a, T> = (Combination<'a, T>, f64, Combination<'a, T>);

impl<'a, T: Real> Problem<'a, T> {
    fn evaluate(&self, point: &Combination<'a, T>) -> Result<(f64, Combination<'a, T>)> {
        let mut latest = self.latest.borrow_mut();
        if latest.as_ref().is_none_or(|(known, ..)| known != point) {
            let left = self.budget.get().checked_sub(1);
            self.budget.set(left.ok_or_else(|| Error::Run("the line search is stuck".into()))?);
            let (mut functional, mut cost) = (self.functional.borrow_mut(), 0.0);
            point.store(&mut functional.s);
            let gradient = self.basis.extend(|slope| {
                let by_lambda;
                [cost, by_lambda] =
                    functional.evaluate(self.space, self.w, [self.unit, point.number], slope);
                by_lambda
            });
            *latest = Some((point.clone(), cost, gradient));
        }
        let (_, cost, gradient) = latest.as_ref().expect("just computed");
        Ok((cost * self.cost_scale.get(), gradient.mul(&self.cost_scale.get())))
    }
}

impl<'a, T: Real> CostFunction for &Problem<'a, T> {
    type Param = Combination<'a, T>;
    type Output = f64;

    fn cost(&self, point: &Self::Param) -> std::result::Result<f64, argmin::core::Error> {
        Ok(self.evaluate(point)?.0)
    }
}

impl<'a, T: Real> Gradient for &Problem<'a, T> {
    type Param = Combination<'a, T>;
    type Gradient = Combination<'a, T>;

    fn gradient(
        &self,
        point: &Self::Param,
    ) -> std::result::Result<Self::Gradient, argmin::core::Error> {
        Ok(self.evaluate(point)?.1)
    }
}

impl<T: Real> Estimator<T> for OptimalSimilarity<T> {
    fn estimate(
        &mut self,
        space: &Discretisation<T>,
        w: &GridField<T>,
        a: &mut GridField<T>,
    ) -> Result<()> {
        self.functional.set_velocity(space, w);
        let [small, all] = space.on_grid().pass().mean(
            &[w, &self.functional.filtered],
            #[inline(always)]
            |[w, filtered]: [Vector<T>; 2]| {
                [dot(minus(w, filtered), minus(w, filtered)), dot(w, w)]
            },
        );
        (self.lambda, self.reduction) = (1.0, 1.0);
        let has_small_scales = small.sqrt() > 100.0 * T::epsilon().widen() * all.sqrt();
        if !has_small_scales {
            a.as_slice_mut().fill(T::zero());
            return Ok(());
        }
        let unit = START * space.grid().delta() * small.sqrt();
        self.minimise(space, w, unit)?;
        let (unit, zero) = (T::of(unit), T::zero());
        space.on_grid().pass().store(
            &[&self.functional.s],
            a,
            #[inline(always)]
            move |s: Vector<T>| (each(|j| unit * s[j] * s[j]), [zero; 3]),
        );
        Ok(())
    }
}

impl<T: Real> OptimalSimilarity<T> {
    /// Leaves the best `s` in the functional.
    fn minimise(&mut self, space: &Discretisation<T>, w: &GridField<T>, unit: f64) -> Result<()> {
        let iterations = self.iterations as usize;
        let basis = Basis::new(space, &mut self.storage);
        let start = basis.extend(|s| {
            s.as_slice_mut().fill(T::one());
            1.0
        });
        let problem = Problem {
            space,
            w,
            functional: RefCell::new(&mut self.functional),
            basis: &basis,
            unit,
            cost_scale: Cell::new(1.0),
            budget: Cell::new(1 + EVALUATIONS_PER_ITERATION * iterations),
            latest: RefCell::new(None),
        };
        let (first_cost, gradient) = problem.evaluate(&start)?;
        if !(first_cost + gradient.dot(&gradient)).is_finite() {
            return Err(Error::Run(
                "opt-ss is out of range in these units: use --precision f64".into(),
            ));
        }
        if gradient.l2_norm() == 0.0 {
            return Ok(());
        }
        // The first trial step then changes `s` by about its own size.
        problem.cost_scale.set(gradient.l2_norm().recip());
        let solver = LBFGS::new(MoreThuenteLineSearch::new(), iterations);
        let search = Executor::new(&problem, solver)
            .configure(|state| state.param(start).max_iters(iterations as u64));
        let end =
            search.run().map_err(|error| Error::Run(format!("opt-ss failed: {error}")))?.state;
        if let Some(best) = end.get_best_param() {
            best.store(&mut problem.functional.borrow_mut().s);
            self.lambda = best.number;
            self.reduction = end.get_best_cost() / (first_cost * problem.cost_scale.get());
        }
        Ok(())
    }
}

impl<T: Real> Memory<T> for OptimalSimilarity<T> {
    fn columns(&self) -> Vec<Column> {
        vec![("lambda", self.lambda), ("j_ratio", self.reduction)]
    }
}

#[cfg(test)]
mod tests;
