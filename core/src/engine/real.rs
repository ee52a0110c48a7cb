//! The real type of a run.

use fearless_simd::{Simd, SimdFloat, f32x8, f64x4};
use num_traits::{Float, NumAssignOps};

/// `f32` or `f64`.
pub(crate) trait Real:
    Float + NumAssignOps + fearless_simd::SimdFloatElement + bytemuck::Pod + Send + Sync
{
    /// The reals in a vector. Wider ones would waste more on padding, and a block of lines would no
    /// longer fit in the first cache.
    const LANES: usize = 32 / size_of::<Self>();
    /// The unit of all storage: `LANES` real parts, then `LANES` imaginary parts, in one cache line.
    /// The transforms work on `LANES` lines at once, and so never shuffle within a vector.
    const PACK: usize = 2 * Self::LANES;
    /// `LANES` reals in the registers of the instruction set `S`.
    type Simd<S: Simd>: SimdFloat<S, Element = Self>;

    fn of(value: f64) -> Self;
    fn widen(self) -> f64;
}

impl Real for f64 {
    type Simd<S: Simd> = f64x4<S>;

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
    type Simd<S: Simd> = f32x8<S>;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }

    #[inline(always)]
    fn widen(self) -> f64 {
        f64::from(self)
    }
}
