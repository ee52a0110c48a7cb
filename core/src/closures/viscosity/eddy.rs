//! Closures with the flux `2 ν_t S`, where `ν_t` follows from the velocity gradient at a point.

use crate::base::error::{Error, Result};
use crate::closures::cotangent::{Backward, Parameters};
use crate::closures::interface::{Built, Closure, Column, Resolved, Stateful};
use crate::closures::pointwise::Formula;
use crate::closures::units::in_units;
use crate::closures::viscosity::on_edges;
use crate::engine::{GridField, KernelResults, PaddedField, Real, Sink, SpectralField, sources};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;
use crate::operators::force_sum::{ForceSum, StrainViscosity, fastest_rate};

/// The closure whose `ν_t` is `formula`.
pub(crate) fn eddy_viscosity<T: Real>(formula: impl Formula<T, T>) -> Built<T> {
    Built::Closure(Box::new(EddyViscosity::<_, _, false> { coefficient: One, value: 0.0, formula }))
}

/// The closure whose `ν_t` is `coefficient` times a `formula` that needs only the strain rate. The
/// formula is given that in place of the gradient, which saves three transforms in thirteen.
pub(crate) fn strain_viscosity<T: Real>(
    coefficient: impl Coefficient<T> + 'static,
    formula: impl Formula<T, T>,
) -> Built<T> {
    Built::Closure(Box::new(EddyViscosity::<_, _, true> { coefficient, value: 0.0, formula }))
}

/// A factor of `ν_t` that is the same at all points.
pub(crate) trait Coefficient<T>: Send {
    fn update(&mut self, flow: &Resolved<T>) -> f64;

    /// The modes of the formula times `S`, as a factor and a field, and the formula's largest
    /// value, if [`Self::update`] has computed them. They save the first stage its transforms.
    fn first_flux(&self) -> Option<(f64, &SpectralField<T>, f64)> {
        None
    }

    /// If the whole model is Smagorinsky's with a fixed constant: its `ν_t`, in a form that the
    /// advection pass can apply. The model then follows that pass's phase shifts.
    fn plain(&self, _flow: &Resolved<T>) -> Option<StrainViscosity> {
        None
    }

    fn columns(&self, _value: f64) -> Vec<Column> {
        Vec::new()
    }

    /// As [`Closure::adjoint`], for the whole model. On a staggered grid it is only for the change of `ν_t`.
    fn adjoint(&mut self, _flow: &Resolved<T>, _back: &Backward<T>, _sink: Sink<T>) -> Result<()> {
        Err(Error::Input("this eddy viscosity has no adjoint: use smagorinsky".into()))
    }

    fn take_gradients(&mut self, _parameters: &mut Parameters) {}
}

/// The coefficient of a model that needs no factor besides its formula.
struct One;

impl<T> Coefficient<T> for One {
    fn update(&mut self, _: &Resolved<T>) -> f64 {
        1.0
    }
}

struct EddyViscosity<C, F, const ONLY_STRAIN: bool> {
    coefficient: C,
    value: f64,
    formula: F,
}

impl<C, F, const ONLY_STRAIN: bool> EddyViscosity<C, F, ONLY_STRAIN> {
    /// `ν_t` as a function of the gradient, both in the user's units.
    fn viscosity<T: Real>(
        &self,
        flow: &Resolved<T>,
    ) -> impl Fn(Matrix<T>) -> T + Sync + use<T, C, F, ONLY_STRAIN>
    where
        F: Formula<T, T>,
    {
        let (units, formula) = in_units(flow, self.formula);
        let factor = T::of(self.value * units.viscosity());
        #[inline(always)]
        move |gradient| factor * formula(gradient)
    }

    /// `ν_t` at the points.
    fn at_centres<T: Real>(&self, flow: &Resolved<T>) -> PaddedField<T>
    where
        F: Formula<T, T>,
    {
        let (viscosity, mut values) =
            (self.viscosity(flow), PaddedField::zeros(&flow.space.layout, 1));
        flow.space.on_grid().pass().with_traceless_gradient(flow.w_hat).store_padded(
            &[],
            &mut values,
            #[inline(always)]
            move |gradient| viscosity(traceless(gradient)),
        );
        values
    }
}

impl<T, C: Coefficient<T>, F: Send, const ONLY_STRAIN: bool> Stateful<T>
    for EddyViscosity<C, F, ONLY_STRAIN>
{
    fn columns(&self) -> Vec<Column> {
        self.coefficient.columns(self.value)
    }
}

impl<T: Real, C: Coefficient<T>, F, const ONLY_STRAIN: bool> Closure<T>
    for EddyViscosity<C, F, ONLY_STRAIN>
where
    F: Formula<T, T>,
{
    fn prepare(&mut self, flow: &Resolved<T>) -> Result<()> {
        self.value = self.coefficient.update(flow);
        Ok(())
    }

    fn force(&mut self, flow: &Resolved<T>, sink: Sink<T>) -> Result<f64> {
        if flow.space.kept.is_staggered {
            return Ok(on_edges::diffuse(flow.space, &self.at_centres(flow), flow.w_hat, sink));
        }
        if let Some((factor, flux, largest)) =
            self.coefficient.first_flux().filter(|_| flow.moment.stage == 0)
        {
            let factor = T::of(2.0 * self.value * factor);
            flow.space.layout.map(
                sources![flux, flow.space.k()],
                sink,
                #[inline(always)]
                move |(flux, k)| divergence(k, expand(scaled(factor, flux))),
            );
            return Ok(fastest_rate(flow.space, self.value * largest));
        }
        let viscosity = self.viscosity(flow);
        let pass = match self.coefficient.plain(flow) {
            Some(_) => flow.space.shifted_pass(),
            None => flow.space.on_grid().pass(),
        };
        let flux = if ONLY_STRAIN {
            pass.with_strain(flow.w_hat).map_with_max(
                &[],
                #[inline(always)]
                move |strain| viscous_flux(viscosity(expand(strain)), strain),
            )
        } else {
            pass.with_traceless_gradient(flow.w_hat).map_with_max(
                &[],
                #[inline(always)]
                move |gradient| {
                    let gradient = traceless(gradient);
                    viscous_flux(viscosity(gradient), deviator(gradient))
                },
            )
        };
        Ok(deliver_flux(flow.space, flux, sink))
    }

    fn strain_viscosity(&self, flow: &Resolved<T>) -> Option<StrainViscosity> {
        self.coefficient.plain(flow)
    }

    fn add_scalar_force(
        &self,
        flow: &Resolved<T>,
        theta: &SpectralField<T>,
        force: &SpectralField<T>,
    ) {
        let viscosity = self.viscosity(flow);
        let pass = flow.space.on_grid().pass().with_traceless_gradient(flow.w_hat);
        pass.with_scalar_gradient(theta)
            .map(
                &[],
                #[inline(always)]
                move |(gradient, slope): (_, Vector<T>)| {
                    scaled(viscosity(traceless(gradient)), slope)
                },
            )
            .add_divergence(force);
    }

    fn local_dissipation(&mut self, flow: &Resolved<T>, rate: &mut GridField<T>) {
        let viscosity = self.viscosity(flow);
        flow.space.on_grid().pass().with_gradient(flow.w_hat).store(
            &[],
            rate,
            #[inline(always)]
            move |gradient| viscosity(gradient) * strain_norm(deviator(gradient)).powi(2),
        );
    }

    fn local_stress(&mut self, flow: &Resolved<T>, tau: &mut GridField<T>) -> bool {
        viscous_stress(self, flow, tau)
    }

    fn adjoint(
        &mut self,
        flow: &Resolved<T>,
        back: &Backward<T>,
        force: &mut ForceSum<T>,
    ) -> Result<()> {
        if flow.space.kept.is_staggered {
            on_edges::diffuse(flow.space, &self.at_centres(flow), back.m_hat, force.sink());
        }
        self.coefficient.adjoint(flow, back, force.sink())
    }

    fn take_gradients(&mut self, parameters: &mut Parameters) {
        self.coefficient.take_gradients(parameters);
    }
}

/// Stores `−2 ν_t S`, for an eddy viscosity whose local dissipation is `2 ν_t S:S`.
pub(crate) fn viscous_stress<T: Real>(
    closure: &mut dyn Closure<T>,
    flow: &Resolved<T>,
    tau: &mut GridField<T>,
) -> bool {
    let mut rate = flow.space.values(1);
    closure.local_dissipation(flow, &mut rate);
    flow.space.on_grid().pass().with_strain(flow.w_hat).store(
        &[&rate],
        tau,
        #[inline(always)]
        |(strain, rate): (_, T)| {
            scaled(-safe_div(rate, contract(strain, strain)), symmetric(expand(strain)))
        },
    );
    true
}

/// `2 ν_t S`, and the size of `ν_t`.
#[inline(always)]
pub(crate) fn viscous_flux<T: Real>(viscosity: T, strain: Deviator<T>) -> (Deviator<T>, T) {
    (scaled(viscosity + viscosity, strain), viscosity.abs())
}

/// Sends the divergence of a [`viscous_flux`] to `sink`, and returns its fastest rate.
pub(crate) fn deliver_flux<T: Real>(
    space: &Discretisation<T>,
    mut flux: KernelResults<T>,
    sink: Sink<T>,
) -> f64 {
    flux.deliver_divergence(sink);
    fastest_rate(space, flux.max)
}
