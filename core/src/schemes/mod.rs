//! The terms of the equations, in the spectral and the wavelet scheme.

pub mod equations;
pub mod forcing;
mod galerkin;
pub mod intake;
pub mod noise;
mod small_scale_noise;
mod spectral;
pub mod stochastic;
pub mod terms;
mod transport;
