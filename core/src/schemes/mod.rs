//! The terms of the equations, in the spectral and the wavelet scheme.

pub mod equations;
mod forcing;
mod galerkin;
pub mod intake;
pub mod noise;
mod spectral;
pub mod terms;
mod transport;
