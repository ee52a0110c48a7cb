//! Storage, transforms and vector loops. All `unsafe` numerics live here.
//!
//! The equations elsewhere see two things. A [`SpectralField`] holds a field's Fourier modes, and a
//! [`GridField`] its values at the points. A [`Transform`] takes modes to points, applies a
//! *kernel*, which is a function written for one point, and takes the result back to modes,
//! without ever storing the points.
//!
//! Kernels are closures marked `#[inline(always)]`, so that each is compiled once for every
//! instruction set.

mod fft {
    //! Transforms along one axis.
    pub mod axis_transform;
    pub mod butterfly;
    pub mod plan;
}
mod kernel {
    //! The loops that run a kernel over points or modes.
    pub mod dense;
    pub mod modewise;
    pub mod pencils;
    pub mod pointwise;
    pub mod sample;
    pub mod stencil;
}
mod real;
mod simd;
mod storage {
    //! Where the numbers of a field lie in memory.
    pub mod band;
    pub mod buffer;
    pub mod grid_field;
    pub mod mode_layout;
    pub mod padded_field;
    pub mod parity;
    pub mod slabs;
    pub mod spectral_field;
    pub mod workspace;
}
mod transform {
    //! Transforms along all three axes, with a kernel in the middle.
    mod at_points;
    mod faces;
    mod fields;
    mod layers;
    pub mod pass;
    mod phases;
    pub mod planes;
    pub mod results;
    mod transpose;
}

pub(crate) use fearless_simd::Simd;
pub(crate) use fft::axis_transform::{AxisRule, Tap};
pub(crate) use fft::butterfly::Lanes as Pack;
pub(crate) use fft::plan::fast_length;
pub(crate) use kernel::dense::Dense;
pub(crate) use kernel::modewise::{Sink, Source, sources};
pub(crate) use kernel::pencils::{Pencil, PencilKernel, per_lane};
pub(crate) use kernel::pointwise::map_slices;
pub(crate) use kernel::sample::{Alike, Sample, Tensor};
pub(crate) use kernel::stencil::{GaussStencil, GaussStencils};
pub(crate) use real::Real;
pub use simd::instruction_set;
pub(crate) use simd::{SimdVector, inlined};
pub(crate) use storage::band::Band;
pub(crate) use storage::grid_field::GridField;
pub(crate) use storage::mode_layout::{AxisTable, ModeLayout};
pub(crate) use storage::padded_field::{PaddedField, step};
pub(crate) use storage::parity::Parity;
pub(crate) use storage::spectral_field::{SparseField, SpectralField};
pub(crate) use transform::pass::Pass;
pub(crate) use transform::planes::Transform;
pub(crate) use transform::results::KernelResults;

#[cfg(test)]
mod tests;
