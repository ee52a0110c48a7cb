//! Smagorinsky's model, the first formula of the paper's section 3.4.3.

use crate::closures::description::{Constant, Description, Needs, Options};
use crate::closures::kinds::ClosureKind;
use crate::closures::pointwise::{Point, Solver, VISCOSITY_NEEDS};
use crate::engine::Real;
use crate::operators::calculus::*;

/// Deardorff's value. Lilly's 0.17, for developed turbulence, damps a transition far too much.
const CS: Constant = Constant::new("cs", "0.1", "Smagorinsky's constant");
const DAMPING: Constant = Constant::new(
    "damping",
    "25",
    "in a channel, cs is multiplied by van Driest's 1 − exp(−y⁺/damping); 0 turns that off",
);

pub const DESCRIPTION: Description = Description {
    summary: "An eddy viscosity in proportion to the strain rate.",
    formula: "ν_t = (cs Δ)² |S|, with |S| = √(2 S:S)",
    source: "Smagorinsky, Mon. Weather Rev. 91 (1963); the default constant is Deardorff's, \
             J. Fluid Mech. 41 (1970), for a channel",
    kind: Some(ClosureKind::Viscosity),
    constants: &[CS, DAMPING],
    needs: |options| Needs {
        transforms: if options.is_shifted { 8 } else { 5 },
        ..VISCOSITY_NEEDS
    },
};

pub fn build<T: Real, S: Solver<T>>(solver: &S, options: &Options) -> S::Closure {
    let cs: T = options.number(CS);
    solver.smagorinsky(
        options.number(CS),
        options.number(DAMPING),
        #[inline(always)]
        move |Point { gradient, delta, .. }: Point<T>| {
            (cs * delta).powi(2) * strain_norm(deviator(gradient))
        },
    )
}
