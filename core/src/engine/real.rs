//! The real type of a run.

use num_traits::{Float, NumAssignOps};

/// `f32` or `f64`.
pub(crate) trait Real:
    Float + NumAssignOps + fearless_simd::SimdFloatElement + bytemuck::Pod + Send + Sync
{
    /// The reals in a 64-byte cache line, which is also the widest vector.
    const LANES: usize = 64 / size_of::<Self>();
    /// The unit of all storage: `LANES` real parts, then `LANES` imaginary parts. The transforms
    /// work on `LANES` lines at once, and so never shuffle within a vector.
    const PACK: usize = 2 * Self::LANES;

    fn of(value: f64) -> Self;
    fn widen(self) -> f64;
}

impl Real for f64 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn widen(self) -> f64 {
        self
    }
}

impl Real for f32 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }

    #[inline(always)]
    fn widen(self) -> f64 {
        f64::from(self)
    }
}
