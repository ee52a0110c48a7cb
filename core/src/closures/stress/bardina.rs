//! Bardina's scale-similarity model.

use crate::closures::description::{Constant, Description, Needs, Options};
use crate::closures::interface::{Built, Resolved};
use crate::closures::kinds::ClosureKind;
use crate::closures::pointwise::STRESS_NEEDS;
use crate::closures::stress::tensor::{StressModel, stress};
use crate::engine::{AxisTable, GridField, Parity, Real, SpectralField};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;

const WIDTH: Constant = Constant::new("width", "2", "the filter's width, in units of Δ");

pub const DESCRIPTION: Description = Description {
    summary: "The stress of the smallest resolved scales stands in for that of the unresolved ones.",
    formula: "τ = (ww)~ − w̃w̃, where ~ multiplies each mode by exp(−(k·width·Δ)²/24)",
    source: "Liu, Meneveau and Katz, J. Fluid Mech. 275 (1994), for a filter of width 2Δ; with the \
             width Δ it is that of Bardina, Ferziger and Reynolds, AIAA paper 80-1357 (1980)",
    kind: Some(ClosureKind::Stress),
    constants: &[WIDTH],
    needs: |_| Needs { modes: 6, ..STRESS_NEEDS },
};

struct Bardina<T> {
    /// The Gaussian is a product of one factor for each axis.
    filter: AxisTable<T>,
    product: SpectralField<T>,
}

pub fn build<T: Real>(space: &Discretisation<T>, options: &Options) -> Built<T> {
    let (grid, width) = (space.grid(), options.number::<f64>(WIDTH) * space.delta());
    let filter = space
        .layout
        .table(|axis, m| (-(m as f64 * grid.fundamentals()[axis] * width).powi(2) / 24.0).exp());
    stress(space, Bardina { filter, product: space.modes(Parity::SYMMETRIC) })
}

impl<T: Real> StressModel<T> for Bardina<T> {
    fn stress(&mut self, flow: &Resolved<T>, tau: &mut GridField<T>) {
        let Resolved { space, w_hat, .. } = *flow;
        space
            .on_grid()
            .pass()
            .with(w_hat)
            .map(
                &[],
                #[inline(always)]
                |w: Vector<T>| symmetric(outer(w, w)),
            )
            .store(&mut self.product);
        let pass = space.on_grid().pass().with_filtered::<3>(&self.filter, w_hat);
        pass.with_filtered::<6>(&self.filter, &self.product).store(
            &[],
            tau,
            #[inline(always)]
            |(w, product): (Vector<T>, _)| minus(product, symmetric(outer(w, w))),
        );
    }
}
