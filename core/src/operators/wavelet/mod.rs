//! Divergence-free spline wavelets. [`crate::wavelet`] explains the construction.
//!
//! Each component of a velocity is a spline of degree `p` along its own axis and `p − 1` along
//! the other two, so that its divergence is a spline too, and can vanish at every point.

pub mod basis;
pub mod bspline;
pub mod coefficients;
pub mod filters;
pub mod spline;
