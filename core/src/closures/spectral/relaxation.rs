//! The relaxation term of the approximate deconvolution model, by itself.

use crate::closures::description::{Constant, Description, Needs, Options};
use crate::closures::high_pass::HighPass;
use crate::closures::kinds::ClosureKind;
use crate::closures::pointwise::Solver;
use crate::engine::Real;

const C: Constant = Constant::new("c", "0.2", "the rate χ, over the rms of the velocity gradient");

pub const DESCRIPTION: Description = Description {
    summary: "A drag on the scales that five rounds of deconvolution cannot recover from a filter.",
    formula: "f = −χ (1 − F)⁶ w, where F is the three-point filter (¼, ½, ¼) along all axes, and \
              χ = c √⟨G:G⟩",
    source: "Stolz, Adams and Kleiser, Phys. Fluids 13 (2001), who have a five-point filter and find χ \
             dynamically; this χ is eddykit's, and c matches the dissipation of an exact stress",
    kind: Some(ClosureKind::Force),
    constants: &[C],
    needs: |_| Needs { modes: 2, is_frozen: true, filter_width: true, ..Needs::NOTHING },
};

pub fn build<T: Real, S: Solver<T>>(solver: &S, options: &Options) -> S::Closure {
    solver.relaxation(options.number(C), HighPass { passes: 6 })
}
