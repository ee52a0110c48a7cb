//! What the box adds to Smagorinsky's formula: a place in the advection pass, and an adjoint.

use super::eddy::Coefficient;
use super::on_edges;
use crate::base::error::Result;
use crate::closures::cotangent::{Backward, Parameters};
use crate::closures::interface::Resolved;
use crate::closures::units::Units;
use crate::engine::{Real, Sink, sources};
use crate::operators::calculus::*;
use crate::operators::force_sum::StrainViscosity;

pub(crate) struct Fixed {
    pub cs: f64,
    /// The gradient with respect to `cs` so far.
    pub by_cs: f64,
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
        if space.kept.is_staggered {
            self.by_cs += back.weight
                * grid.count() as f64
                * staggered_adjoint(flow, back, [time, factor], self.cs, sink);
            return Ok(());
        }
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

/// Sends what the cotangent `q` of `ν_t` gives to that of the velocity, which is the divergence of
/// `−q ∂ν_t/∂S`. Returns the mean of `q ∂ν_t/∂cs`. `ν_t` is half of `factor` times `|time·S|`.
fn staggered_adjoint<T: Real>(
    flow: &Resolved<T>,
    back: &Backward<T>,
    [time, factor]: [T; 2],
    cs: f64,
    sink: Sink<T>,
) -> f64 {
    let q = on_edges::cotangent(flow.space, [flow.w_hat, back.m_hat]);
    let strain = || flow.space.on_grid().pass().with_strain(flow.w_hat);
    strain()
        .map(
            &[&q],
            #[inline(always)]
            move |(strain, q): (Deviator<T>, T)| {
                let strain = scaled(time, strain);
                scaled(safe_div(-q * factor * time, strain_norm(strain)), strain)
            },
        )
        .deliver_divergence(sink);
    let [twice] = strain().mean(
        &[&q],
        #[inline(always)]
        move |(strain, q): (Deviator<T>, T)| [q * factor * strain_norm(scaled(time, strain))],
    );
    safe_div(twice, cs)
}
