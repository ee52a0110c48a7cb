//! Choosing the instruction set at run time.

use super::real::Real;
use fearless_simd::{Simd, SimdBase};
use std::sync::LazyLock;

pub(crate) type SimdVector<T, S> = <T as Real>::Simd<S>;

#[derive(Clone, Copy)]
pub(super) enum Isa {
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::x86::Avx512, fearless_simd::x86::Avx2),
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
            (_, Some(simd), Some(avx2)) => return Isa::Avx512(simd, avx2),
        }
    }
    Isa::Portable
});

/// The kernels in use: `avx512`, `avx2`, `neon` or `portable`. It is the best that the CPU has, unless
/// `EDDYKIT_SIMD` names a lesser one.
pub fn instruction_set() -> &'static str {
    match *ISA {
        #[cfg(target_arch = "x86_64")]
        Isa::Avx512(..) => "avx512",
        #[cfg(target_arch = "x86_64")]
        Isa::Avx2(_) => "avx2",
        #[cfg(target_arch = "aarch64")]
        Isa::Neon(_) => "neon",
        Isa::Portable => "portable",
    }
}

/// As [`with_simd`], and for AVX-512 too. That has twice the registers, which only the largest loops
/// need.
macro_rules! with_most_registers {
    ($simd:ident => $body:expr) => {{
        use $crate::engine::simd::{ISA, Isa, with_simd};
        match *ISA {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512($simd, _) => $simd.vectorize(
                #[inline(always)]
                || $body,
            ),
            _ => with_simd!($simd => $body),
        }
    }};
}
pub(super) use with_most_registers;

/// Runs code that is compiled for one instruction set.
///
/// The compiler puts a method's code with the file that defines its `self`, and compiles again only
/// what an edit touches. With `Simd::vectorize`, every kernel would be in one and the same unit.
pub(super) trait Home {
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn run_avx2<R>(&self, _: fearless_simd::x86::Avx2, body: impl FnOnce() -> R) -> R {
        // SAFETY: the token shows that the CPU has these features.
        unsafe { Home::with_features(self, body) }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,bmi1,bmi2,cmpxchg16b,f16c,fma,fxsr,lzcnt,movbe,popcnt,xsave")]
    unsafe fn with_features<R>(&self, body: impl FnOnce() -> R) -> R {
        body()
    }

    #[inline(never)]
    fn run_baseline<R>(&self, body: impl FnOnce() -> R) -> R {
        body()
    }
}

impl<T: ?Sized> Home for T {}

/// Compiles `$body` for AVX2 or NEON and as portable code, with `$simd` as the instruction set's token,
/// and runs the best. The code has its [`Home`] with `$home`.
macro_rules! with_simd {
    ($simd:ident => $body:expr) => {
        $crate::engine::simd::with_simd!($simd beside &|| () => $body)
    };
    ($simd:ident beside $home:expr => $body:expr) => {{
        use $crate::engine::simd::{Home, ISA, Isa};
        let home = $home;
        match *ISA {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2($simd) | Isa::Avx512(_, $simd) => Home::run_avx2(
                home,
                $simd,
                #[inline(always)]
                || $body,
            ),
            // Every such processor has NEON.
            #[cfg(target_arch = "aarch64")]
            Isa::Neon($simd) => Home::run_baseline(
                home,
                #[inline(always)]
                || $body,
            ),
            Isa::Portable => {
                let $simd = fearless_simd::Fallback::new();
                Home::run_baseline(
                    home,
                    #[inline(always)]
                    || $body,
                )
            }
        }
    }};
}
pub(super) use with_simd;

/// Returns its argument. Rust allows an attribute on a closure only in a function call.
#[inline(always)]
pub(crate) fn inlined<R, F: Fn(usize) -> R>(f: F) -> F {
    f
}

/// # Safety
/// A whole vector at `from` must be readable.
#[inline(always)]
pub(super) unsafe fn load<T: Real, S: Simd>(simd: S, from: *const T) -> SimdVector<T, S> {
    // SAFETY: the caller's promise. The hint removes a test from every load.
    unsafe {
        std::hint::assert_unchecked(!from.is_null());
        SimdBase::from_slice(simd, std::slice::from_raw_parts(from, T::LANES))
    }
}

/// # Safety
/// A whole vector at `to` must be writable.
#[inline(always)]
pub(super) unsafe fn store<T: Real, S: Simd>(vector: SimdVector<T, S>, to: *mut T) {
    // SAFETY: the caller's promise.
    unsafe {
        std::hint::assert_unchecked(!to.is_null());
        vector.store_slice(std::slice::from_raw_parts_mut(to, T::LANES));
    }
}

/// Starts loading the pack at `address`, which need not be valid.
#[inline(always)]
pub(super) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and every x86-64 has the instruction.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
