//! Turning the phases of a pencil, which moves a field in space, and trimming it to a sphere.

use crate::engine::fft::butterfly::Lanes;
use crate::engine::real::Real;
use crate::engine::simd::with_simd;
use crate::engine::storage::mode_layout::ModeLayout;
use rustfft::num_complex::Complex64;

/// A factor for each mode: `e^(ik·shift)` inside a transform's band, and zero outside it.
pub(super) struct Phases<T> {
    x: Vec<[T; 2]>,
    y: Vec<Complex64>,
    z: Vec<Complex64>,
}

impl<T: Real> Phases<T> {
    pub fn new(layout: &ModeLayout<T>, shift: [f64; 3]) -> Self {
        assert!(!layout.is_mirrored(), "a shift would break the mirror planes");
        let [x, y, z]: [Vec<_>; 3] = [0, 1, 2].map(|axis| {
            let angle = layout.grid.fundamentals()[axis] * shift[axis];
            layout.modes[axis].iter().map(|&m| Complex64::cis(angle * m as f64)).collect()
        });
        Self { x: x.iter().map(|x| [T::of(x.re), T::of(x.im)]).collect(), y, z }
    }

    /// Fills `factors` for the first packs of a pencil. With `y_counts`, only that many `my` are
    /// kept at each `|mx|`. On the way `back` from the points, the shift is undone.
    pub fn fill(
        &self,
        layout: &ModeLayout<T>,
        [row, chunk]: [usize; 2],
        y_counts: Option<&Vec<usize>>,
        back: bool,
        factors: &mut [T],
    ) {
        let (first, sign) = (chunk * T::LANES, if back { -T::one() } else { T::one() });
        let mut yz = [[T::zero(); 16]; 2];
        for (lane, y) in self.y[first..].iter().take(T::LANES).enumerate() {
            let phase = y * self.z[row];
            (yz[0][lane], yz[1][lane]) = (T::of(phase.re), T::of(phase.im));
        }
        let lanes: [T; 16] = std::array::from_fn(|lane| T::of((first + lane) as f64));
        with_simd!(_simd => for ((pack, &[re, im]), mx) in factors.chunks_exact_mut(T::PACK).zip(&self.x).zip(&layout.modes[0]) {
            let kept = y_counts.map_or(T::infinity(), |counts| T::of(counts[mx.unsigned_abs() as usize] as f64));
            for lane in 0..T::LANES {
                let mask = if lanes[lane] < kept { T::one() } else { T::zero() };
                pack[lane] = mask * (yz[0][lane] * re - yz[1][lane] * im);
                pack[T::LANES + lane] = sign * mask * (yz[0][lane] * im + yz[1][lane] * re);
            }
        });
    }
}

/// Multiplies the packs at `from` by `factors`, and stores them at `to`, which may be `from`.
///
/// # Safety
/// Both must be valid for as many reals as `factors` has, and be this thread's alone.
pub(super) unsafe fn multiply<T: Real>(factors: &[T], from: *const T, to: *mut T) {
    #[inline(always)]
    unsafe fn each<T: Real, S: fearless_simd::Simd>(
        simd: S,
        factors: &[T],
        from: *const T,
        to: *mut T,
    ) {
        for pack in 0..factors.len() / T::PACK {
            for part in 0..T::LANES / Lanes::<T, S>::WIDTH {
                let at = pack * T::PACK + part * Lanes::<T, S>::WIDTH;
                // SAFETY: the promise made to `multiply`.
                unsafe {
                    let factor = Lanes::load(simd, factors.as_ptr().add(at));
                    Lanes::load(simd, from.add(at)).times_each(factor).store(to.add(at));
                }
            }
        }
    }
    // SAFETY: the caller's promise.
    with_simd!(simd => unsafe { each(simd, factors, from, to) });
}
