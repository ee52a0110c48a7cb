//! Closures with the flux `2 ν_t S`.

use super::{Closure, Column, Family, Memory};
use crate::base::error::Result;
use crate::engine::{GridField, Real, Sink, SpectralField, sources};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;

pub(super) trait EddyViscosity<T: Real>: Send + Sized + 'static {
    /// What [`Self::viscosity`] needs besides the gradient, frozen over a step.
    type Constants: Copy + Send + Sync;

    /// Called once a step, with the field at its start.
    fn constants(&mut self, space: &Discretisation<T>, w: &SpectralField<T>) -> Self::Constants;

    /// `ν_t` at a point with this velocity gradient. Mark it `#[inline(always)]`.
    fn viscosity(constants: Self::Constants, gradient: Matrix<T>) -> T;

    fn columns(&self) -> Vec<Column> {
        Vec::new()
    }

    fn into_family(self) -> Family<T> {
        Family::EddyViscosity(Box::new(EddyClosure { model: self, constants: None }))
    }
}

struct EddyClosure<T: Real, M: EddyViscosity<T>> {
    model: M,
    constants: Option<M::Constants>,
}

impl<T: Real, M: EddyViscosity<T>> EddyClosure<T, M> {
    fn constants(&self) -> M::Constants {
        self.constants.expect("the step was prepared")
    }
}

impl<T: Real, M: EddyViscosity<T>> Memory<T> for EddyClosure<T, M> {
    fn columns(&self) -> Vec<Column> {
        self.model.columns()
    }
}

impl<T: Real, M: EddyViscosity<T>> Closure<T> for EddyClosure<T, M> {
    fn prepare(&mut self, space: &Discretisation<T>, w: &SpectralField<T>) -> Result<()> {
        self.constants = Some(self.model.constants(space, w));
        Ok(())
    }

    fn diffuse(
        &self,
        space: &Discretisation<T>,
        w: &SpectralField<T>,
        force: &SpectralField<T>,
    ) -> f64 {
        let constants = self.constants();
        let pass = space.on_grid().pass().with_gradient(w);
        let mut flux = pass.map_with_max(
            &[],
            #[inline(always)]
            move |gradient| {
                let viscosity = M::viscosity(constants, gradient);
                (scaled(viscosity + viscosity, deviator(gradient)), viscosity)
            },
        );
        flux.finish(
            5,
            sources![space.k()],
            Sink::store(force),
            #[inline(always)]
            |(flux, k)| divergence::<T>(k, expand(flux)),
        );
        // ν_t grows with the strain, which doubles the rate at which a disturbance decays.
        2.0 * flux.max * space.largest_k_squared()
    }

    /// With a turbulent Schmidt number of one, which is what a variance tensor implies.
    fn diffuse_scalar(
        &self,
        space: &Discretisation<T>,
        w: &SpectralField<T>,
        theta: &SpectralField<T>,
        force: &SpectralField<T>,
    ) {
        let constants = self.constants();
        let pass = space.on_grid().pass().with_gradient(w).with_scalar_gradient(theta);
        pass.map(
            &[],
            #[inline(always)]
            move |(gradient, slope): (_, Vector<T>)| {
                scaled(M::viscosity(constants, gradient), slope)
            },
        )
        .store_divergence(force);
    }

    fn local_dissipation(
        &self,
        space: &Discretisation<T>,
        w: &SpectralField<T>,
        rate: &mut GridField<T>,
    ) {
        let constants = self.constants();
        space.on_grid().pass().with_gradient(w).store(
            &[],
            rate,
            #[inline(always)]
            move |gradient| {
                M::viscosity(constants, gradient) * strain_norm(deviator(gradient)).powi(2)
            },
        );
    }
}
