//! Germano et al. (1991) and Lilly (1992): Smagorinsky's model with `Cs² = ⟨L:M⟩/⟨M:M⟩`, clipped
//! at zero, where `M = 2Δ² ((|S|S)~ − 4 |S̃| S̃)`.

use super::eddy_viscosity::EddyViscosity;
use super::germano::{self, Filtered};
use super::smagorinsky::Smagorinsky;
use super::{Column, Family};
use crate::engine::{Parity, Pass, Real, SpectralField, Transform, sources};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;
use crate::run::settings::Settings;

struct DynamicSmagorinsky<T> {
    model: Smagorinsky,
    filtered: Filtered<T>,
}

pub(super) fn build<T: Real>(space: &Discretisation<T>, _: &Settings) -> Family<T> {
    DynamicSmagorinsky {
        model: Smagorinsky { cs: 0.0 },
        filtered: Filtered::new(space, Parity::REDUCED),
    }
    .into_family()
}

impl<T: Real> EddyViscosity<T> for DynamicSmagorinsky<T> {
    type Constants = T;

    fn constants(&mut self, space: &Discretisation<T>, w: &SpectralField<T>) -> T {
        self.model.cs = cs_squared(space, w, &mut self.filtered).max(0.0).sqrt();
        self.model.constants(space, w)
    }

    #[inline(always)]
    fn viscosity(length_squared: T, gradient: Matrix<T>) -> T {
        Smagorinsky::viscosity(length_squared, gradient)
    }

    fn columns(&self) -> Vec<Column> {
        vec![("cs", self.model.cs)]
    }
}

/// `Cs²`, before it is clipped.
pub(crate) fn cs_squared<T: Real>(
    space: &Discretisation<T>,
    w: &SpectralField<T>,
    filtered: &mut Filtered<T>,
) -> f64 {
    if germano::is_uniform(space, w) {
        return 0.0;
    }
    let [grid_level, test_level] = germano::levels(space);
    let products = with_strain(grid_level, w).map(
        &[],
        #[inline(always)]
        |(w, strain): (Vector<T>, Deviator<T>)| {
            (deviator(outer(w, w)), scaled(strain_norm(strain), strain))
        },
    );
    filtered.store(space, w, products);
    let pass = with_strain(test_level, filtered.velocity(w));
    let pass = pass.with(&filtered.product).with(&filtered.flux);
    let [lm, mm] = pass.mean(
        &[],
        #[inline(always)]
        |(w, strain, product, flux)| {
            germano::least_squares(
                w,
                product,
                expand(plus(flux, T::of(-4.0) * strain_norm(strain), strain)),
            )
        },
    );
    ratio(lm, mm) / (2.0 * space.grid().delta().powi(2))
}

/// A velocity and its strain, less any trace that the filter has given it.
fn with_strain<'a, T: Real>(transform: &'a Transform<T>, w: &SpectralField<T>) -> Pass<'a, T> {
    transform.pass().with(w).with_map(
        sources![&w.layout().k, w],
        #[inline(always)]
        |mode| deviator::<T>(gradient(mode)),
    )
}
