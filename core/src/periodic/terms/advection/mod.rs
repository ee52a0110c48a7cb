//! Advection and the pressure. This pass comes last, and also applies what the other terms have
//! left for it, so that each mode is read and written only once.

pub mod adjoint;
mod pass;
mod spectral;
mod staggered;
pub mod transport;
mod wavelet;

pub(super) use pass::{Momentum, Scalar};

use super::term::Effect;

use crate::engine::{Real, SpectralField};
use crate::integrator::Rates;
use crate::operators::discretisation::{Discretisation, MeanSquares};
use crate::settings::Settings;
use crate::settings::rules::Scheme;
use staggered::Staggered;
use wavelet::Galerkin;

pub(super) enum Advection<T> {
    Spectral,
    Wavelet(Box<Galerkin<T>>),
    Staggered(Box<Staggered<T>>),
}

impl<T: Real> Advection<T> {
    pub fn new(space: &Discretisation<T>, settings: &Settings) -> Self {
        match settings.scheme {
            Scheme::Spectral { .. } => Self::Spectral,
            Scheme::Staggered => Self::Staggered(Box::new(Staggered::new(space))),
            Scheme::Wavelet => Self::Wavelet(Box::new(Galerkin::new(space, settings.degree))),
        }
    }

    /// In the scheme's own space, which for wavelets holds more than the kept modes.
    pub fn mean_squares(&self, space: &Discretisation<T>, w_hat: &SpectralField<T>) -> MeanSquares {
        match self {
            Self::Spectral | Self::Staggered(_) => space.mean_squares(w_hat),
            Self::Wavelet(galerkin) => galerkin.mean_squares(space, w_hat),
        }
    }

    /// The largest eigenvalue of `−Δ`.
    pub fn largest_k_squared(&self, space: &Discretisation<T>) -> f64 {
        match self {
            Self::Spectral | Self::Staggered(_) => space.largest_k_squared(),
            Self::Wavelet(galerkin) => galerkin.largest_stiffness,
        }
    }

    /// Sends `∂t w` to the sink, and returns the fastest rate of advection, with the effect of any
    /// eddy viscosity that it was given. Wavelets take no drift, and only the spectral scheme a scalar.
    pub fn tendency(
        &mut self,
        space: &Discretisation<T>,
        momentum: Momentum<T>,
        drift: Option<&SpectralField<T>>,
        scalar: Option<Scalar<T>>,
    ) -> Effect {
        let advection = match (self, drift) {
            (Self::Spectral, None) => return spectral::tendency(space, momentum, scalar),
            (Self::Spectral, Some(drift)) => spectral::tendency_with_drift(space, momentum, drift),
            (Self::Staggered(faces), _) => faces.tendency(space, momentum, drift),
            (Self::Wavelet(galerkin), _) => galerkin.tendency(space, momentum),
        };
        Effect { rates: Rates { advection, ..Rates::default() }, ..Effect::default() }
    }
}
