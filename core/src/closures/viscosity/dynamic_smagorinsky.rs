//! The dynamic Smagorinsky model, of the paper's section 3.4.3.

use crate::closures::description::{Description, Needs, Options};
use crate::closures::kinds::ClosureKind;
use crate::closures::pointwise::{Point, Solver};
use crate::engine::Real;
use crate::operators::calculus::*;

pub const DESCRIPTION: Description = Description {
    summary: "Smagorinsky's model, with its constant fitted to the resolved flow at each step.",
    formula: "ν_t = Cs² Δ² |S|, with Cs² = max(0, ⟨L:M⟩/⟨M:M⟩), L = (ww)~ − w̃w̃ less its trace, \
              and M = 2Δ² ((|S|S)~ − 4 |S̃| S̃), where ~ is the test filter; in a channel that \
              acts along x and z, ⟨·⟩ is the mean over a plane, and 4^(2/3) takes the place of 4",
    source: "Germano, Piomelli, Moin and Cabot, Phys. Fluids A 3 (1991); Lilly, Phys. Fluids A 4 (1992)",
    kind: Some(ClosureKind::Viscosity),
    constants: &[],
    needs: |_| Needs {
        modes: 10,
        transforms: 18,
        test_filter: true,
        is_frozen: true,
        ..Needs::NOTHING
    },
};

pub fn build<T: Real, S: Solver<T>>(solver: &S, _: &Options) -> S::Closure {
    solver.dynamic_smagorinsky(
        #[inline(always)]
        |Point { gradient, delta, .. }: Point<T>| delta * delta * strain_norm(deviator(gradient)),
    )
}
