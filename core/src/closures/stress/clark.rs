//! Clark's gradient model.

use crate::closures::description::{Constant, Description, Options};
use crate::closures::kinds::ClosureKind;
use crate::closures::pointwise::{Point, STRESS_NEEDS, Solver};
use crate::engine::Real;
use crate::operators::calculus::*;

const WIDTH: Constant = Constant::new("width", "1", "the filter's width, in grid spacings");

pub const DESCRIPTION: Description = Description {
    summary: "The first term of the stress's Taylor series. By itself it can be unstable.",
    formula: "τ_ij = Σk (width·Δk)²/12 G_ik G_jk",
    source: "Clark, Ferziger and Reynolds, J. Fluid Mech. 91 (1979)",
    kind: Some(ClosureKind::Stress),
    constants: &[WIDTH],
    needs: |_| STRESS_NEEDS,
};

pub fn build<T: Real, S: Solver<T>>(solver: &S, options: &Options) -> S::Closure {
    let width: f64 = options.number(WIDTH);
    let c = T::of(width / 12f64.sqrt());
    solver.stress(
        width,
        #[inline(always)]
        move |Point { gradient, spacing, .. }: Point<T>| {
            let differences = scaled_columns(scaled(c, spacing), gradient);
            symmetric(times_transpose(differences, differences))
        },
    )
}
