//! The right-hand side, put together from its terms:
//!
//! ```text
//! ∂t w + ((w + v)·∇) w = −∇p + ν Δw + ½ ∂j (a_jl ∂l w) + f,      ∇·w = 0
//! ∂t θ + (w + v)·∇θ    = κ Δθ + ½ ∂j (a_jl ∂l θ)
//! ```
//!
//! With a noise, the scalar is carried by it instead of being diffused by `a`.

use super::forcing::Forcing;
use super::galerkin::Galerkin;
use super::noise::Noise;
use super::terms::{Momentum, Rates, Scalar};
use super::{spectral, transport};
use crate::base::choices::Scheme;
use crate::base::error::Result;
use crate::closures::variance::choices::Drift;
use crate::closures::{self, Closure};
use crate::engine::{Parity, Real, Sink, Source, SpectralField};
use crate::operators::discretisation::Discretisation;
use crate::run::settings::Settings;

/// A field, and where its tendency goes. The sink may overwrite the field.
pub(crate) type Tendency<'a, T> = (&'a SpectralField<T>, Sink<'a, T>);

pub(crate) struct Equations<T> {
    pub settings: Settings,
    pub space: Discretisation<T>,
    pub closure: Option<Box<dyn Closure<T>>>,
    pub noise: Option<Noise<T>>,
    galerkin: Option<Galerkin<T>>,
    forcing: Option<Forcing>,
    /// Every term that the scheme does not compute itself.
    force: SpectralField<T>,
    scalar_force: SpectralField<T>,
}

impl<T: Real> Equations<T> {
    pub fn new(space: Discretisation<T>, settings: &Settings) -> Self {
        Self {
            settings: settings.clone(),
            closure: closures::build(&space, settings),
            noise: None,
            galerkin: (settings.scheme == Scheme::Wavelet)
                .then(|| Galerkin::new(&space, settings.degree)),
            forcing: (settings.forcing > 0.0).then(|| Forcing::new(&space, settings)),
            force: space.modes(Parity::VECTOR),
            scalar_force: space.modes(Parity::SCALAR),
            space,
        }
    }

    /// `[⟨w·w⟩, ⟨∇w:∇w⟩]`, in the scheme's own space.
    pub fn mean_squares(&self, w: &SpectralField<T>) -> [f64; 2] {
        match &self.galerkin {
            Some(galerkin) => galerkin.mean_squares(&self.space, w),
            None => self.space.mean_squares(w),
        }
    }

    /// Fixes what stays frozen over the step that starts from `w`.
    pub fn prepare(&mut self, w: &SpectralField<T>) -> Result<()> {
        if let Some(forcing) = &self.forcing {
            forcing.check(&self.space, w)?;
        }
        self.closure.as_mut().map_or(Ok(()), |closure| closure.prepare(&self.space, w))
    }

    /// The energy that the closure removed from `w`, in the latest [`Self::tendency`].
    pub fn eps_sgs(&self, w: &SpectralField<T>) -> f64 {
        match self.closure {
            Some(_) => self.settings.forcing - self.space.mean_product(w, &self.force),
            None => 0.0,
        }
    }

    /// Sends the time derivatives of the velocity and the scalar to their sinks.
    pub fn tendency(&mut self, (w, sink): Tendency<T>, mut scalar: Option<Tendency<T>>) -> Rates {
        let extra = self.set_force(w);
        let is_apart = self.drift().is_some() || self.noise.is_some() || self.galerkin.is_some();
        // A scalar that cannot share the velocity's pass goes first, while `w` is intact.
        if let Some(stage) = scalar.take_if(|_| is_apart) {
            self.scalar_tendency(w, stage);
        }
        let has_force = self.closure.is_some() || self.forcing.is_some();
        let force =
            if has_force { Source::from(&self.force) } else { Source::from(&self.space.no_force) };
        let momentum = Momentum { w, force, nu: self.settings.nu, sink };
        let rates = if let Some(galerkin) = &mut self.galerkin {
            galerkin.tendency(&self.space, momentum)
        } else if let Some(drift) = self.drift().filter(|_| self.drift_shares_the_pass()) {
            spectral::tendency_with_drift(&self.space, momentum, drift)
        } else {
            spectral::tendency(
                &self.space,
                momentum,
                scalar.map(|stage| self.scalar_terms(w, stage)),
            )
        };
        Rates {
            advection: rates.advection + extra.advection,
            diffusion: rates.diffusion + extra.diffusion,
        }
    }

    /// Sends the time derivative of the scalar alone to its sink.
    pub fn scalar_tendency(&self, w: &SpectralField<T>, stage: Tendency<T>) {
        let extra = [self.drift(), self.noise.as_ref().map(Noise::velocity)];
        let extra =
            extra.map(|velocity| velocity.map_or(Source::from(&self.space.no_force), Source::from));
        transport::scalar_tendency(&self.space, w, extra, self.scalar_terms(w, stage));
    }

    pub fn diffusivity(&self) -> f64 {
        self.settings.diffusivity.unwrap_or(self.settings.nu)
    }

    fn drift(&self) -> Option<&SpectralField<T>> {
        self.closure.as_ref().and_then(|closure| closure.drift())
    }

    /// A divergence-free drift joins the spectral scheme's own flux.
    fn drift_shares_the_pass(&self) -> bool {
        self.galerkin.is_none() && self.settings.drift == Drift::Projected
    }

    fn set_force(&mut self, w: &SpectralField<T>) -> Rates {
        let mut rates = Rates::default();
        if let Some(closure) = &self.closure {
            rates.diffusion = closure.diffuse(&self.space, w, &self.force);
        }
        if let Some(drift) = self.drift().filter(|_| !self.drift_shares_the_pass()) {
            rates.advection = transport::add_drift(&self.space, w, drift, &self.force);
        }
        if let Some(forcing) = &self.forcing {
            rates.diffusion += forcing.apply(w, &mut self.force, self.closure.is_some());
        }
        rates
    }

    fn scalar_terms<'a>(
        &'a self,
        w: &SpectralField<T>,
        (theta, sink): Tendency<'a, T>,
    ) -> Scalar<'a, T> {
        let force = &self.scalar_force;
        match (&self.closure, &self.noise) {
            (Some(closure), None) => closure.diffuse_scalar(&self.space, w, theta, force),
            (Some(_), Some(_)) => self.space.layout.map(
                &[theta.into()],
                Sink::store(force),
                #[inline(always)]
                |_: T| T::zero(),
            ),
            (None, _) => {}
        }
        if let Some(drift) = self.drift().filter(|_| self.settings.drift == Drift::Raw) {
            transport::add_compression(&self.space, theta, drift, force);
        }
        Scalar { theta, force, diffusivity: self.diffusivity(), sink }
    }
}
