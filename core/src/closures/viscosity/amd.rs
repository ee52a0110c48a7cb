//! The anisotropic minimum-dissipation model, AMD.

use crate::closures::description::{Constant, Description, Options};
use crate::closures::kinds::ClosureKind;
use crate::closures::pointwise::{Point, Solver, VISCOSITY_NEEDS};
use crate::engine::Real;
use crate::operators::calculus::*;

const C: Constant = Constant::new("c", "1/12", "the Poincaré constant of spectral derivatives");

pub const DESCRIPTION: Description = Description {
    summary: "The least eddy viscosity that stops energy from piling up below the grid spacing.",
    formula: "ν_t = c max(0, −Σk Δk² G_ik G_jk S_ij) / G:G",
    source: "Rozema, Bae, Moin and Verstappen, Phys. Fluids 27 (2015)",
    kind: Some(ClosureKind::Viscosity),
    constants: &[C],
    needs: |_| VISCOSITY_NEEDS,
};

pub fn build<T: Real, S: Solver<T>>(solver: &S, options: &Options) -> S::Closure {
    let c: T = options.number(C);
    solver.viscosity(
        #[inline(always)]
        move |Point { gradient, spacing, .. }: Point<T>| {
            let differences = scaled_columns(spacing, gradient);
            let production =
                -contract_matrices(times_transpose(differences, differences), gradient);
            c * safe_div(production.max(T::zero()), contract_matrices(gradient, gradient))
        },
    )
}
