//! The sigma model.

use crate::closures::description::{Constant, Description, Options};
use crate::closures::kinds::ClosureKind;
use crate::closures::pointwise::{Point, Solver, VISCOSITY_NEEDS};
use crate::engine::Real;
use crate::operators::calculus::*;
use crate::operators::singular_values::singular_values;

const C: Constant = Constant::new("c", "1.35", "the model's constant");

pub const DESCRIPTION: Description = Description {
    summary: "An eddy viscosity that vanishes in every two-dimensional or axisymmetric flow.",
    formula: "ν_t = (c Δ)² σ3 (σ1 − σ2)(σ2 − σ3) / σ1², from the singular values σ1 ≥ σ2 ≥ σ3 of G",
    source: "Nicoud, Baya Toda, Cabrit, Bose and Lee, Phys. Fluids 23 (2011)",
    kind: Some(ClosureKind::Viscosity),
    constants: &[C],
    needs: |_| VISCOSITY_NEEDS,
};

pub fn build<T: Real, S: Solver<T>>(solver: &S, options: &Options) -> S::Closure {
    let c: T = options.number(C);
    solver.viscosity(
        #[inline(always)]
        move |Point { gradient, delta, .. }: Point<T>| {
            let [first, second, third] = singular_values(gradient);
            // This division need not wait for the one that gives `third`.
            safe_div((c * delta).powi(2) * (first - second), first * first)
                * third
                * (second - third)
        },
    )
}
