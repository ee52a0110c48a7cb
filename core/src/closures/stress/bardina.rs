//! Bardina's scale-similarity model.

use crate::closures::description::{Constant, Description, Needs, Options};
use crate::closures::interface::{Built, Resolved};
use crate::closures::kinds::ClosureKind;
use crate::closures::pointwise::STRESS_NEEDS;
use crate::closures::stress::tensor::stress;
use crate::engine::{Parity, Real};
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

pub fn build<T: Real>(space: &Discretisation<T>, options: &Options) -> Built<T> {
    let (grid, width) = (space.grid(), options.number::<f64>(WIDTH) * space.delta());
    // The Gaussian is a product of one factor for each axis.
    let filter = space
        .layout
        .table(|axis, m| (-(m as f64 * grid.fundamentals()[axis] * width).powi(2) / 24.0).exp());
    let mut product = space.modes(Parity::SYMMETRIC);
    stress(space, 1.0, move |&Resolved { space, w_hat, .. }, tau| {
        let pass = || space.on_grid().pass();
        pass()
            .with(w_hat)
            .map(
                &[],
                #[inline(always)]
                |w: Vector<T>| symmetric(outer(w, w)),
            )
            .store(&mut product);
        pass().with_filtered::<3>(&filter, w_hat).with_filtered::<6>(&filter, &product).store(
            &[],
            tau,
            #[inline(always)]
            |(w, product): (Vector<T>, _)| minus(product, symmetric(outer(w, w))),
        );
    })
}
