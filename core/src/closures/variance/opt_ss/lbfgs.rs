//! Minimising a functional of a field, with argmin's L-BFGS.

use super::vectors::{Basis, Combination, Spanning};
use crate::base::error::{Error, Result};
use crate::engine::Real;
use argmin::core::{CostFunction, Executor, Gradient, State};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use argmin_math::{ArgminL2Norm, ArgminMul};
use std::cell::{Cell, RefCell};

/// A line search that needs more evaluations than this, on average, ends the minimisation.
const EVALUATIONS_PER_ITERATION: usize = 8;
/// A search to a tolerance gives up after this many evaluations, each of which keeps a field.
const MOST_EVALUATIONS: usize = 100;

/// When a search ends.
#[derive(Clone, Copy)]
pub(crate) enum Stop {
    /// After this many iterations. The first trial step then has a length of one.
    After(usize),
    /// When the gradient has fallen by this factor. The Hessian should be near the identity.
    Within(f64),
}

/// Returns the cost at a point and its derivative by the point's number, and stores its
/// derivative by the point's field.
pub(crate) type Functional<'f, 'a, T, F> =
    dyn FnMut(&Combination<'a, T, F>, &mut F) -> [f64; 2] + 'f;

pub(crate) struct Minimum<'a, T, F> {
    pub point: Combination<'a, T, F>,
    /// The cost there over the cost at the start.
    pub reduction: f64,
}

/// A functional as argmin sees it.
struct Objective<'f, 'a, T, F> {
    basis: &'a Basis<'a, T, F>,
    functional: RefCell<&'f mut Functional<'f, 'a, T, F>>,
    cost_scale: Cell<f64>,
    budget: Cell<usize>,
    /// The latest point with its cost and gradient, since argmin asks for them one by one.
    latest: RefCell<Option<Evaluated<'a, T, F>>>,
}

type Evaluated<'a, T, F> = (Combination<'a, T, F>, f64, Combination<'a, T, F>);

impl<'a, T: Real, F: Spanning<T>> Objective<'_, 'a, T, F> {
    fn evaluate(&self, point: &Combination<'a, T, F>) -> Result<(f64, Combination<'a, T, F>)> {
        let mut latest = self.latest.borrow_mut();
        if latest.as_ref().is_none_or(|(known, ..)| known != point) {
            let left = self.budget.get().checked_sub(1);
            self.budget.set(left.ok_or_else(|| Error::Run("the line search is stuck".into()))?);
            let mut values = [0.0; 2];
            let gradient = self.basis.extend(|slope| {
                values = self.functional.borrow_mut()(point, slope);
                values[1]
            });
            *latest = Some((point.clone(), values[0], gradient));
        }
        let (_, cost, gradient) = latest.as_ref().expect("just computed");
        Ok((cost * self.cost_scale.get(), gradient.mul(&self.cost_scale.get())))
    }
}

impl<'a, T: Real, F: Spanning<T>> CostFunction for &Objective<'_, 'a, T, F> {
    type Param = Combination<'a, T, F>;
    type Output = f64;

    fn cost(&self, point: &Self::Param) -> std::result::Result<f64, argmin::core::Error> {
        Ok(self.evaluate(point)?.0)
    }
}

impl<'a, T: Real, F: Spanning<T>> Gradient for &Objective<'_, 'a, T, F> {
    type Param = Combination<'a, T, F>;
    type Gradient = Combination<'a, T, F>;

    fn gradient(
        &self,
        point: &Self::Param,
    ) -> std::result::Result<Self::Gradient, argmin::core::Error> {
        Ok(self.evaluate(point)?.1)
    }
}

impl<'a, T: Real, F: Spanning<T>> Basis<'a, T, F> {
    /// Searches from `start`. With [`Stop::Within`], the point found is the last one evaluated.
    pub fn minimise<'f>(
        &'a self,
        start: Combination<'a, T, F>,
        stop: Stop,
        functional: &'f mut Functional<'f, 'a, T, F>,
    ) -> Result<Minimum<'a, T, F>> {
        let (iterations, budget) = match stop {
            Stop::After(iterations) => (iterations, 1 + EVALUATIONS_PER_ITERATION * iterations),
            Stop::Within(_) => (MOST_EVALUATIONS, MOST_EVALUATIONS),
        };
        let objective = Objective {
            basis: self,
            functional: RefCell::new(functional),
            cost_scale: Cell::new(1.0),
            budget: Cell::new(budget),
            latest: RefCell::new(None),
        };
        let failure = |error| Error::Run(format!("opt-ss failed: {error}"));
        let (first_cost, gradient) = objective.evaluate(&start)?;
        let slope = gradient.l2_norm();
        if !(first_cost + slope).is_finite() {
            return Err(Error::Run(
                "opt-ss is out of range in these units: use `precision = f64`".into(),
            ));
        }
        if slope == 0.0 {
            return Ok(Minimum { point: start, reduction: 1.0 });
        }
        let mut solver = LBFGS::new(MoreThuenteLineSearch::new(), iterations);
        match stop {
            Stop::After(_) => objective.cost_scale.set(slope.recip()),
            Stop::Within(tolerance) => {
                // Below this the line search would compare costs that differ only by round-off.
                let tolerance = tolerance.max(4.0 * T::epsilon().widen().sqrt());
                let limited = solver.with_tolerance_grad(tolerance * slope);
                solver =
                    limited.and_then(|solver| solver.with_tolerance_cost(0.0)).map_err(failure)?;
            }
        }
        let search = Executor::new(&objective, solver)
            .configure(|state| state.param(start.clone()).max_iters(iterations as u64));
        let end = search.run().map_err(failure)?.state;
        let point = end.get_best_param().cloned().unwrap_or(start);
        if let Stop::Within(_) = stop {
            objective.budget.set(1);
            objective.evaluate(&point)?;
        }
        Ok(Minimum {
            point,
            reduction: end.get_best_cost() / (first_cost * objective.cost_scale.get()),
        })
    }
}
