//! Vreman's eddy viscosity.

use crate::closures::description::{Constant, Description, Options};
use crate::closures::kinds::ClosureKind;
use crate::closures::pointwise::{Point, Solver, VISCOSITY_NEEDS};
use crate::engine::Real;
use crate::operators::calculus::*;

const CS: Constant = Constant::new("cs", "0.1", "the Smagorinsky constant that it should match");

pub const DESCRIPTION: Description = Description {
    summary: "An eddy viscosity that vanishes in many laminar flows.",
    formula: "ν_t = 2.5 cs² √(B / G:G), where B is the second invariant of Σk Δk² G_ik G_jk",
    source: "Vreman, Phys. Fluids 16 (2004), who took cs = 0.17; the default here is that of smagorinsky",
    kind: Some(ClosureKind::Viscosity),
    constants: &[CS],
    needs: |_| VISCOSITY_NEEDS,
};

pub fn build<T: Real, S: Solver<T>>(solver: &S, options: &Options) -> S::Closure {
    let c = T::of(2.5) * options.number::<T>(CS).powi(2);
    solver.viscosity(
        #[inline(always)]
        move |Point { gradient, spacing, .. }: Point<T>| {
            let [u, v, w] = scaled_columns(spacing, gradient);
            // Each minor is a squared cross product, which round-off cannot make negative.
            let minors = [cross(u, v), cross(u, w), cross(v, w)];
            c * safe_div(contract_matrices(minors, minors), contract_matrices(gradient, gradient))
                .sqrt()
        },
    )
}
