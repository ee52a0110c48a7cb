//! The machine room: storage, transforms and vector loops. All `unsafe` numerics live here.
//!
//! The equations elsewhere see two things. [`Modes`] and [`Values`] hold a field in Fourier space
//! and on the grid. A [`Transform`] takes modes to points, applies a kernel that is written for
//! one point, and takes the result back, without ever storing the points.
//!
//! Kernels are closures marked `#[inline(always)]`, so that each is compiled once for every
//! instruction set.

mod buffer;
mod butterfly;
mod fft;
mod layout;
mod leg;
mod modes;
mod pass;
mod pencils;
mod products;
mod real;
mod simd;
mod slabs;
mod stencil;
mod sweep;
mod transform;
mod transpose;
mod values;

pub(crate) use fft::fast_length;
pub(crate) use layout::{AxisTable, Band, Layout};
pub(crate) use leg::{AxisRule, Tap};
pub(crate) use modes::{Modes, Parity, Sparse};
pub(crate) use pass::Pass;
pub(crate) use pencils::{Sink, Source, sources};
pub(crate) use products::Products;
pub(crate) use real::Real;
pub use simd::instruction_set;
pub(crate) use stencil::{GaussStencil, GaussStencils};
pub(crate) use sweep::map_slices;
pub(crate) use transform::Transform;
pub(crate) use values::Values;

#[cfg(test)]
mod tests;
