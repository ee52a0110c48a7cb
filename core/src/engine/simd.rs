//! Choosing the instruction set at run time.

use super::real::Real;
use fearless_simd::{Simd, SimdBase, SimdFloatElement};
use std::sync::LazyLock;

/// The widest vector of `T` in the instruction set `S`.
pub(super) type SimdVector<T, S> = <T as SimdFloatElement>::Native<S>;

#[derive(Clone, Copy)]
pub(super) enum Isa {
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::x86::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::x86::Avx2),
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::aarch64::Neon),
    Portable,
}

pub(super) static ISA: LazyLock<Isa> = LazyLock::new(|| {
    let (level, cap) =
        (fearless_simd::Level::new(), std::env::var("EDDYKIT_SIMD").unwrap_or_default());
    #[cfg(target_arch = "aarch64")]
    if let Some(simd) = level.as_neon().filter(|_| cap != "portable") {
        return Isa::Neon(simd);
    }
    #[cfg(target_arch = "x86_64")]
    {
        match (cap.as_str(), level.as_avx512(), level.as_avx2()) {
            ("portable", ..) | (.., None) => {}
            ("avx2", _, Some(simd)) | (_, None, Some(simd)) => return Isa::Avx2(simd),
            (_, Some(simd), _) => return Isa::Avx512(simd),
        }
    }
    Isa::Portable
});

/// The kernels in use: `avx512`, `avx2`, `neon` or `portable`. It is the best that the CPU has, unless
/// `EDDYKIT_SIMD` names a lesser one.
pub fn instruction_set() -> &'static str {
    match *ISA {
        #[cfg(target_arch = "x86_64")]
        Isa::Avx512(_) => "avx512",
        #[cfg(target_arch = "x86_64")]
        Isa::Avx2(_) => "avx2",
        #[cfg(target_arch = "aarch64")]
        Isa::Neon(_) => "neon",
        Isa::Portable => "portable",
    }
}

/// Compiles `$body` once per instruction set, with `$simd` as its token, and runs the best.
macro_rules! with_simd {
    ($simd:ident => $body:expr) => {{
        use fearless_simd::Simd;
        use $crate::engine::simd::{ISA, Isa};
        match *ISA {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512($simd) => $simd.vectorize(
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2($simd) => $simd.vectorize(
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "aarch64")]
            Isa::Neon($simd) => $simd.vectorize(
                #[inline(always)]
                || $body,
            ),
            Isa::Portable => {
                let $simd = fearless_simd::Fallback::new();
                $simd.vectorize(
                    #[inline(always)]
                    || $body,
                )
            }
        }
    }};
}
pub(super) use with_simd;

/// # Safety
/// A whole vector at `from` must be readable.
#[inline(always)]
pub(super) unsafe fn load<T: Real, S: Simd>(simd: S, from: *const T) -> SimdVector<T, S> {
    // SAFETY: the caller's promise. The hint removes a test from every load.
    unsafe {
        std::hint::assert_unchecked(!from.is_null());
        SimdBase::from_slice(simd, std::slice::from_raw_parts(from, SimdVector::<T, S>::LEN))
    }
}

/// # Safety
/// A whole vector at `to` must be writable.
#[inline(always)]
pub(super) unsafe fn store<T: Real, S: Simd>(vector: SimdVector<T, S>, to: *mut T) {
    // SAFETY: the caller's promise.
    unsafe {
        std::hint::assert_unchecked(!to.is_null());
        vector.store_slice(std::slice::from_raw_parts_mut(to, SimdVector::<T, S>::LEN));
    }
}

/// The same as [`prefetch_line`], for both lines of a pack.
#[inline(always)]
pub(super) fn prefetch_pack<T: Real>(address: *const T) {
    prefetch_line(address);
    prefetch_line(address.wrapping_add(T::LANES));
}

/// Starts loading the cache line at `address`, which need not be valid.
#[inline(always)]
pub(super) fn prefetch_line<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and every x86-64 has the instruction.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
