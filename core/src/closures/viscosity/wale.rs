//! The wall-adapting local eddy viscosity, WALE.

use crate::closures::description::{Constant, Description, Options};
use crate::closures::kinds::ClosureKind;
use crate::closures::pointwise::{Point, Solver, VISCOSITY_NEEDS};
use crate::engine::Real;
use crate::operators::calculus::*;

const CS: Constant = Constant::new("cs", "0.1", "the Smagorinsky constant that it should match");

pub const DESCRIPTION: Description = Description {
    summary: "An eddy viscosity that vanishes in pure shear.",
    formula: "ν_t = 10.6 (cs Δ)² (D:D)^(3/2) / ((S:S)^(5/2) + (D:D)^(5/4)), \
              where D is the symmetric part of G² less its trace",
    source: "Nicoud and Ducros, Flow Turbul. Combust. 62 (1999), who took a larger constant; the \
             default here matches that of smagorinsky",
    kind: Some(ClosureKind::Viscosity),
    constants: &[CS],
    needs: |_| VISCOSITY_NEEDS,
};

pub fn build<T: Real, S: Solver<T>>(solver: &S, options: &Options) -> S::Closure {
    let c = T::of(10.6) * options.number::<T>(CS).powi(2);
    solver.viscosity(
        #[inline(always)]
        move |Point { gradient, delta, .. }: Point<T>| {
            let (strain, square) =
                (deviator(gradient), deviator(times_transpose(gradient, transpose(gradient))));
            let (s, d) = (contract(strain, strain), contract(square, square).sqrt());
            c * delta * delta * d * safe_div(d * d, s * s * s.sqrt() + d * d * d.sqrt())
        },
    )
}
