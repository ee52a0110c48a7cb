//! A passive scalar. With a variance tensor as the closure, its equation is the mean of the paper's
//! transport theorem:
//!
//! ```text
//! ∂t θ + (w + v)·∇θ = κ Δθ + ½ ∂j (a_jl ∂l θ)
//! ```
//!
//! With a noise of its own, the scalar is carried by that instead of being diffused by `a`.

use super::advection::{Scalar, transport};
use super::noise::modes::Noise;

use crate::closures::interface::Resolved;
use crate::closures::sum::ClosureSum;
use crate::closures::variance::choices::Drift;
use crate::engine::{Parity, Real, Sink, Source, SpectralField};
use crate::integrator::Rates;
use crate::operators::discretisation::Discretisation;
use crate::settings::Settings;

/// A field, and where its tendency goes. The sink may overwrite the field.
pub(crate) type Stage<'a, T> = (&'a SpectralField<T>, Sink<'a, T>);

pub(super) struct ScalarEquation<T> {
    pub noise: Option<Noise<T>>,
    turbulent_schmidt: f64,
    diffusivity: f64,
    /// How much faster molecular diffusion damps the scalar than the velocity. The viscous term
    /// reports the velocity's rate, so only this excess is added.
    extra_rate: f64,
    has_raw_drift: bool,
    /// The closures' terms.
    force: SpectralField<T>,
}

impl<T: Real> ScalarEquation<T> {
    pub fn new(space: &Discretisation<T>, settings: &Settings) -> Self {
        let diffusivity = settings.diffusivity.unwrap_or(settings.nu);
        Self {
            noise: None,
            turbulent_schmidt: settings.turbulent_schmidt,
            diffusivity,
            extra_rate: (diffusivity - settings.nu).max(0.0) * space.largest_k_squared(),
            has_raw_drift: settings.drift == Drift::Raw,
            force: space.modes(Parity::SCALAR),
        }
    }

    pub fn rates(&self) -> Rates {
        let noise_within = self.noise.as_ref().map_or(0.0, |noise| noise.intensity);
        Rates { noise_within, ..Rates::of_decay(self.extra_rate) }
    }

    /// Finds the closures' terms, and returns how fast they can raise the scalar's variance.
    pub fn set_force(
        &mut self,
        flow: &Resolved<T>,
        closures: &ClosureSum<T>,
        theta: &SpectralField<T>,
    ) -> f64 {
        if closures.terms.is_empty() {
            return 0.0;
        }
        self.force.clear();
        let (space, force) = (flow.space, &self.force);
        if self.noise.is_none() {
            closures.add_scalar_force(flow, theta, force);
        }
        if self.turbulent_schmidt != 1.0 {
            force.send(Sink::combine(&[(force, force, self.turbulent_schmidt.recip() - 1.0)]));
        }
        if !closures.may_add_energy() {
            return 0.0;
        }
        let mut growth = 2.0 * space.covariance::<1>(theta, force);
        if let Some(drift) = closures.drift().filter(|_| self.has_raw_drift) {
            let expansion = transport::add_compression(space, theta, drift, force);
            growth += expansion * space.covariance::<1>(theta, theta);
        }
        growth
    }

    /// What an advection pass needs to complete the tendency.
    pub fn for_pass<'a>(&'a self, (theta, sink): Stage<'a, T>) -> Scalar<'a, T> {
        Scalar { theta, force: &self.force, diffusivity: self.diffusivity, sink }
    }

    /// Completes the tendency in a pass of its own.
    pub fn advect(
        &self,
        space: &Discretisation<T>,
        w_hat: &SpectralField<T>,
        drift: Option<&SpectralField<T>>,
        stage: Stage<T>,
    ) {
        let extra = [drift, self.noise.as_ref().map(Noise::velocity)];
        let extra = extra.map(|velocity| velocity.map_or(Source::Zeros(3), Source::from));
        transport::scalar_tendency(space, w_hat, extra, self.for_pass(stage));
    }
}
