//! Turning the phases of a pencil, which moves a field in space, and trimming it to a sphere.

use crate::engine::fft::butterfly::Lanes;
use crate::engine::real::Real;
use crate::engine::simd::{load, with_simd};
use crate::engine::storage::mode_layout::ModeLayout;
use fearless_simd::Simd;
use rustfft::num_complex::Complex64;

/// A factor for each mode: `e^(ik·shift)` inside a transform's band, and zero outside it.
pub(super) struct Phases<T> {
    x: Vec<[T; 2]>,
    y: Vec<Complex64>,
    z: Vec<Complex64>,
}

/// The first `packs` of a pencil. With `y_counts`, only that many `my` are kept at each `|mx|`.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub row: usize,
    pub chunk: usize,
    pub packs: usize,
    pub y_counts: Option<&'a [usize]>,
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

    /// Multiplies each pencil of `from` by the factors, and stores it in that of `to`, which may be
    /// the same. On the way `back` from the points, the shift is undone.
    ///
    /// # Safety
    /// All pencils must be valid for `place.packs` packs, and those of `to` this thread's alone.
    pub unsafe fn apply(&self, place: Place, from: &[*mut T], to: &[*mut T], back: bool) {
        let sign = if back { -T::one() } else { T::one() };
        let mut yz = [T::zero(); f32::PACK];
        for (lane, y) in self.y[place.chunk * T::LANES..].iter().take(T::LANES).enumerate() {
            let phase = y * self.z[place.row];
            (yz[lane], yz[T::LANES + lane]) = (T::of(phase.re), sign * T::of(phase.im));
        }
        // SAFETY: the caller's promise.
        with_simd!(simd => unsafe { self.multiply(simd, place, (&yz, sign), from, to) });
    }

    /// `yz` is the pack of the pencil's phases along y and z.
    #[inline(always)]
    unsafe fn multiply<S: Simd>(
        &self,
        simd: S,
        place: Place,
        (yz, sign): (&[T; f32::PACK], T),
        from: &[*mut T],
        to: &[*mut T],
    ) {
        let (first, mut ones_then_zeros) = (place.chunk * T::LANES, [T::zero(); f32::PACK]);
        ones_then_zeros[..T::LANES].fill(T::one());
        for (pack, &[re, im]) in self.x[..place.packs].iter().enumerate() {
            // The packs of a sphere have mx = 0, 1, −1, 2, …
            let kept = place.y_counts.map_or(usize::MAX, |counts| counts[pack.div_ceil(2)]);
            let mask = &ones_then_zeros[T::LANES - kept.saturating_sub(first).min(T::LANES)..];
            // SAFETY: the promise made to `apply`. `yz` is a pack, and `mask` at least half of one.
            unsafe {
                let phase = Lanes::load(simd, yz.as_ptr()).times([re, sign * im]);
                let factor = phase.scaled(load(simd, mask.as_ptr()));
                for (from, to) in from.iter().zip(to) {
                    let at = pack * T::PACK;
                    Lanes::load(simd, from.add(at)).times_each(factor).store(to.add(at));
                }
            }
        }
    }
}
