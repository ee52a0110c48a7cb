//! An eddy viscosity for the small scales only.

use crate::closures::description::{Constant, Description, Options};
use crate::closures::high_pass::HighPass;
use crate::closures::kinds::ClosureKind;
use crate::closures::pointwise::{Scales, Solver, TWO_SCALE_NEEDS};
use crate::engine::Real;
use crate::operators::calculus::*;

const C: Constant =
    Constant::new("c", "0.036", "the square of Smagorinsky's constant for these scales");

pub const DESCRIPTION: Description = Description {
    summary: "Smagorinsky's model for the smallest resolved scales, which leaves the large ones alone.",
    formula: "τ = −2 c Δ² |S'| S', where S' is S less its three-point filter (¼, ½, ¼) along all axes",
    source: "Hughes, Mazzei and Jansen, Comput. Vis. Sci. 3 (2000), in the filtered form of Vreman, \
             Phys. Fluids 15 (2003), and with the filter of Jeanmart and Winckelmans, Phys. Fluids 19 (2007)",
    kind: Some(ClosureKind::Stress),
    constants: &[C],
    needs: |_| TWO_SCALE_NEEDS,
};

pub fn build<T: Real, S: Solver<T>>(solver: &S, options: &Options) -> S::Closure {
    let c: T = options.number(C);
    solver.two_scale(
        options.nu,
        HighPass { passes: 1 },
        #[inline(always)]
        move |Scales { point, small, .. }: Scales<T>| {
            let viscosity = c * point.delta * point.delta * strain_norm(small);
            (scaled(viscosity + viscosity, small), viscosity)
        },
    )
}
