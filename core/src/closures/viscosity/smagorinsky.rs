//! Smagorinsky's model, the first formula of the paper's section 3.4.3.

use crate::base::error::Result;
use crate::closures::cotangent::{Backward, Parameters};
use crate::closures::description::{Constant, Description, Needs, Options};
use crate::closures::interface::{Built, Resolved};
use crate::closures::kinds::ClosureKind;
use crate::closures::units::Units;
use crate::closures::viscosity::eddy::{Coefficient, Point, VISCOSITY_NEEDS, strain_viscosity};
use crate::engine::{Real, Sink, sources};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;
use crate::operators::force_sum::StrainViscosity;

/// Deardorff's value. Lilly's 0.17, for developed turbulence, damps a transition far too much.
const CS: Constant = Constant::new("cs", "0.1", "Smagorinsky's constant");

pub const DESCRIPTION: Description = Description {
    summary: "An eddy viscosity in proportion to the strain rate.",
    formula: "ν_t = (cs Δ)² |S|, with |S| = √(2 S:S)",
    source: "Smagorinsky, Mon. Weather Rev. 91 (1963); the default constant is Deardorff's, \
             J. Fluid Mech. 41 (1970), for a channel",
    kind: Some(ClosureKind::Viscosity),
    constants: &[CS],
    needs: |options| Needs {
        transforms: if options.is_shifted { 8 } else { 5 },
        ..VISCOSITY_NEEDS
    },
};

pub fn build<T: Real>(_: &Discretisation<T>, options: &Options) -> Built<T> {
    let cs: T = options.number(CS);
    strain_viscosity(
        Fixed { cs: options.number(CS), by_cs: 0.0 },
        #[inline(always)]
        move |Point { gradient, delta, .. }: Point<T>| {
            (cs * delta).powi(2) * strain_norm(deviator(gradient))
        },
    )
}

/// The formula needs no further factor, so this only gives the model its short cut and its adjoint.
struct Fixed {
    cs: f64,
    /// The gradient with respect to `cs` so far.
    by_cs: f64,
}

impl Fixed {
    fn viscosity<T: Real>(&self, flow: &Resolved<T>) -> StrainViscosity {
        let rate = Units::new(flow.space.grid(), flow.mean_squares.gradient).rate;
        StrainViscosity {
            factor: rate * (self.cs * flow.space.delta()).powi(2),
            time: rate.recip(),
        }
    }
}

impl<T: Real> Coefficient<T> for Fixed {
    fn update(&mut self, _: &Resolved<T>) -> f64 {
        1.0
    }

    fn plain(&self, flow: &Resolved<T>) -> Option<StrainViscosity> {
        Some(self.viscosity(flow))
    }

    /// The derivative of `|S| S` is symmetric, and takes `M` to `|S| M + 2 (S:M) S/|S|`. That tends to
    /// zero with `S`.
    fn adjoint(&mut self, flow: &Resolved<T>, back: &Backward<T>, sink: Sink<T>) -> Result<()> {
        let (space, grid, viscosity) = (flow.space, flow.space.grid(), self.viscosity(flow));
        let [time, factor] = [viscosity.time, 2.0 * viscosity.factor].map(T::of);
        let mut flux = space.shifted_pass().with_strain(flow.w_hat).with_strain(back.m_hat).map(
            &[],
            #[inline(always)]
            move |[strain, m]: [Deviator<T>; 2]| {
                let strain = scaled(time, strain);
                let size = strain_norm(strain);
                let along = safe_div(T::of(2.0) * contract(strain, m), size);
                scaled(factor, axpy(along, strain, scaled(size, m)))
            },
        );
        let [work] = flux.finish_with_sum(
            5,
            sources![space.k(), flow.w_hat],
            sink,
            #[inline(always)]
            |(flux, k, w): (Deviator<T>, Vector<T>, Vector<T>)| {
                let term = divergence(k, expand(flux));
                (term, [dot(term, w)])
            },
        );
        // The force is of the second degree in both `w` and `cs`, so its two derivatives are related.
        self.by_cs += back.weight * grid.count() as f64 * safe_div(work, self.cs);
        Ok(())
    }

    fn take_gradients(&mut self, parameters: &mut Parameters) {
        *parameters.constants.entry("cs".into()).or_default() += std::mem::take(&mut self.by_cs);
    }
}
