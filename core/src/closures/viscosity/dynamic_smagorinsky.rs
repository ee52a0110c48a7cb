//! The dynamic Smagorinsky model, of the paper's section 3.4.3.

use crate::closures::description::{Description, Needs, Options};
use crate::closures::germano::{Filtered, cs_squared};
use crate::closures::interface::{Built, Column, Resolved};
use crate::closures::kinds::ClosureKind;
use crate::closures::pointwise::Point;
use crate::closures::viscosity::eddy::{Coefficient, strain_viscosity};
use crate::engine::{Parity, Real, SpectralField};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;

pub const DESCRIPTION: Description = Description {
    summary: "Smagorinsky's model, with its constant fitted to the resolved flow at each step.",
    formula: "ν_t = Cs² Δ² |S|, with Cs² = max(0, ⟨L:M⟩/⟨M:M⟩), L = (ww)~ − w̃w̃ less its trace, \
              and M = 2Δ² ((|S|S)~ − 4 |S̃| S̃), where ~ is the test filter",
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

struct FittedConstant<T> {
    filtered: Filtered<T>,
    delta_squared: f64,
}

impl<T: Real> Coefficient<T> for FittedConstant<T> {
    fn update(&mut self, flow: &Resolved<T>) -> f64 {
        cs_squared(flow, &mut self.filtered).max(0.0)
    }

    fn first_flux(&self) -> Option<(f64, &SpectralField<T>, f64)> {
        let largest = self.delta_squared * self.filtered.largest_strain?;
        Some((self.delta_squared, &self.filtered.flux, largest))
    }

    fn columns(&self, cs_squared: f64) -> Vec<Column> {
        vec![("cs", cs_squared.sqrt())]
    }
}

pub fn build<T: Real>(space: &Discretisation<T>, _: &Options) -> Built<T> {
    strain_viscosity(
        FittedConstant {
            filtered: Filtered::new(space, Parity::REDUCED),
            delta_squared: space.delta().powi(2),
        },
        #[inline(always)]
        |Point { gradient, delta, .. }: Point<T>| delta * delta * strain_norm(deviator(gradient)),
    )
}
