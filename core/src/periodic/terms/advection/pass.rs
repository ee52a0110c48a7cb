//! What an advection pass is given.

use crate::engine::{Sink, Source, SpectralField};
use crate::operators::force_sum::StrainViscosity;

/// For the velocity.
pub(crate) struct Momentum<'a, T> {
    pub w_hat: &'a SpectralField<T>,
    pub force: Source<'a, T>,
    /// A spectral viscosity adds `−damping·decay·w` to the force, mode by mode.
    pub decay: Source<'a, T>,
    pub damping: f64,
    pub nu: f64,
    /// Given only with phase shifting, and with no drift or scalar.
    pub eddy: Option<StrainViscosity>,
    pub sink: Sink<'a, T>,
}

/// For the scalar.
pub(crate) struct Scalar<'a, T> {
    pub theta: &'a SpectralField<T>,
    pub force: &'a SpectralField<T>,
    pub diffusivity: f64,
    pub sink: Sink<'a, T>,
}
