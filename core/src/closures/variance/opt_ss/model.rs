//! The optimal scale-similarity model of the paper's section 3.4.2.
//!
//! The paper's functional has as many unknowns as equations, so it does not fix the tensor by
//! itself. By default a penalty on the size of `a` does, and the tensor is then a continuous
//! function of the field. With `iterations`, the place where the search stops does.

use crate::base::error::Result;
use crate::closures::description::{AUTO, Constant, Description, Needs, Options, Range};
use crate::closures::interface::{Built, Column, Estimator, Observation, Stateful};
use crate::closures::kinds::ClosureKind;
use crate::closures::variance::diffusion::ESTIMATOR_NEEDS;
use crate::closures::variance::opt_ss::iterated::Iterated;
use crate::closures::variance::opt_ss::regularised::Regularised;
use crate::closures::variance::opt_ss::residual::{Outcome, Similarity};
use crate::engine::{GridField, Real};
use crate::operators::discretisation::Discretisation;

/// With this weight the model is about as strong as with three iterations and no penalty.
const WEIGHT: Constant =
    Constant::new("weight", "3", "the weight of the penalty; a larger one gives a weaker model")
        .within(Range::Positive)
        .only_with("iterations", AUTO);
const TOLERANCE: Constant = Constant::new(
    "tolerance",
    "0.01",
    "the search ends when the gradient has fallen by this factor",
)
.within(Range::Positive)
.only_with("iterations", AUTO);
const ITERATIONS: Constant =
    Constant::new("iterations", AUTO, "take just this many L-BFGS iterations, with no penalty")
        .within(Range::Count(50));

pub const DESCRIPTION: Description = Description {
    summary: "The diagonal variance tensor that makes the equations most alike at two scales.",
    formula: "a ≥ 0 and λ minimise ⟨R·R⟩/⟨A·A⟩ + weight·Σj ⟨a_jj²⟩/(Δ² ⟨w'·w'⟩) + (λ − 1)² ⟨w̃·w̃⟩/⟨w'·w'⟩, \
              with w' = w − w̃, A = (w·∇)w − (w̃·∇)w̃ and R = A − ½ Σj ∂j∂j (a_jj (w − λw̃))",
    source: "Kadri Harouna and Mémin, Comput. Fluids 156 (2017), section 3.4.2, for the residual R; \
             the two penalties are eddykit's, and iterations=K minimises the paper's ⟨R·R⟩ alone",
    kind: Some(ClosureKind::Variance),
    constants: &[WEIGHT, TOLERANCE, ITERATIONS],
    needs: |options| {
        // The search keeps a field of three components for each evaluation of the gradient.
        let (modes, values) = match options.optional(ITERATIONS) {
            Some(iterations) => (6, 12 + 9 * iterations as usize),
            None => (9 + 3 * 6, 9),
        };
        let own = Needs { modes, values, transforms: 9, test_filter: true, ..Needs::NOTHING };
        ESTIMATOR_NEEDS.and(Needs { filter_width: true, ..own })
    },
};

enum Search<T> {
    Regularised(Regularised<T>),
    Iterated(Iterated<T>),
}

struct OptimalSimilarity<T> {
    similarity: Similarity<T>,
    search: Search<T>,
    outcome: Outcome,
}

pub fn build<T: Real>(space: &Discretisation<T>, options: &Options) -> Built<T> {
    let search = match options.optional(ITERATIONS) {
        Some(iterations) => Search::Iterated(Iterated::new(space, iterations as usize)),
        None => Search::Regularised(Regularised::new(
            space,
            options.number(WEIGHT),
            options.number(TOLERANCE),
        )),
    };
    let similarity = Similarity::new(space);
    Built::Variance(Box::new(OptimalSimilarity { similarity, search, outcome: Outcome::UNTRIED }))
}

impl<T: Real> Estimator<T> for OptimalSimilarity<T> {
    fn estimate(
        &mut self,
        space: &Discretisation<T>,
        w: &Observation<T>,
        a: &mut GridField<T>,
    ) -> Result<()> {
        self.outcome = match (self.similarity.pose(space, w), &mut self.search) {
            (Some(problem), Search::Regularised(search)) => search.solve(&problem, a)?,
            (Some(problem), Search::Iterated(search)) => search.solve(&problem, a)?,
            (None, _) => {
                a.as_slice_mut().fill(T::zero());
                Outcome::UNTRIED
            }
        };
        Ok(())
    }
}

impl<T: Real> Stateful<T> for OptimalSimilarity<T> {
    fn columns(&self) -> Vec<Column> {
        vec![("lambda".into(), self.outcome.lambda), ("j_ratio".into(), self.outcome.reduction)]
    }
}
