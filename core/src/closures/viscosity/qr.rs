//! Verstappen's QR model.

use crate::closures::description::{Constant, Description, Options};
use crate::closures::kinds::ClosureKind;
use crate::closures::pointwise::{Point, Solver, VISCOSITY_NEEDS};
use crate::engine::Real;
use crate::operators::calculus::*;

const C: Constant = Constant::new("c", "0.152", "3/(2π²), for a spectral cutoff");

pub const DESCRIPTION: Description = Description {
    summary: "The least eddy viscosity that stops the strain from making scales below Δ.",
    formula: "ν_t = c Δ² max(0, r)/q, with q = ½ S:S and r = −det S",
    source: "Verstappen, J. Sci. Comput. 49 (2011), with max(0, r) for |r| as in Rozema, Bae, Moin \
             and Verstappen, Phys. Fluids 27 (2015)",
    kind: Some(ClosureKind::Viscosity),
    constants: &[C],
    needs: |_| VISCOSITY_NEEDS,
};

pub fn build<T: Real, S: Solver<T>>(solver: &S, options: &Options) -> S::Closure {
    let c: T = options.number(C);
    solver.viscosity(
        #[inline(always)]
        move |Point { gradient, delta, .. }: Point<T>| {
            let strain = deviator(gradient);
            let [x, y, z] = expand(strain);
            let (q, r) = (T::of(0.5) * contract(strain, strain), -dot(x, cross(y, z)));
            c * delta * delta * safe_div(r.max(T::zero()), q)
        },
    )
}
