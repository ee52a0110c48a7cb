//! Kernels that take whole pencils, for work that couples the layers of a layout.

use crate::engine::fft::butterfly::Lanes;
use crate::engine::real::Real;
use crate::engine::simd::{SimdVector, prefetch, with_simd};
use crate::engine::storage::buffer::{Address, Totals};
use crate::engine::storage::mode_layout::ModeLayout;
use crate::engine::storage::spectral_field::SpectralField;
use fearless_simd::{Simd, SimdBase};
use std::ops::Range;

/// Work on `N` lines of packs. It is a trait, since a closure cannot be generic.
pub(crate) trait PencilKernel<T: Real, const N: usize>: Sync {
    /// How many more packs than a pencil a line of scratch has.
    const MARGIN: usize;

    /// Mark it `#[inline(always)]`. The `lines` are a pencil of each component of the fields, and then
    /// scratch.
    fn run<S: Simd>(&self, simd: S, pencil: &mut Pencil<T>, lines: [&mut [Lanes<T, S>]; N]);
}

/// The pencil that a kernel is at.
pub(crate) struct Pencil<'a, T> {
    /// The first lane's modes along the other two axes. Each further lane has the next mode along the
    /// first of them.
    pub first: [i64; 2],
    components: &'a [Address<T>],
    /// The offsets of the next pencil that have not been fetched yet.
    unfetched: Range<usize>,
}

impl<T: Real> Pencil<'_, T> {
    /// Starts loading one more pack of each component of the next pencil. A kernel calls this while it
    /// computes, so that the memory is never idle.
    #[inline(always)]
    pub fn fetch_next(&mut self) {
        if !self.unfetched.is_empty() {
            self.components.iter().for_each(|it| prefetch(it.at(self.unfetched.start)));
            self.unfetched.start += T::PACK;
        }
    }
}

/// The vector whose lanes are `value(0)`, `value(1)` and so on.
#[inline(always)]
pub(crate) fn per_lane<T: Real, S: Simd>(
    simd: S,
    value: impl Fn(usize) -> f64,
) -> SimdVector<T, S> {
    let mut values = [T::zero(); f32::LANES];
    values[..T::LANES].iter_mut().enumerate().for_each(|(lane, to)| *to = T::of(value(lane)));
    SimdBase::from_slice(simd, &values[..T::LANES])
}

impl<T: Real> ModeLayout<T> {
    /// Runs `kernel` on each pencil of the `fields`.
    pub fn for_pencils<K: PencilKernel<T, N>, const N: usize>(
        &self,
        fields: &mut [&mut SpectralField<T>],
        kernel: &K,
    ) {
        assert!(self.is_layered());
        let components: Vec<_> = fields.iter().flat_map(|field| self.components(field)).collect();
        let (packs, padded) = (self.modes[0].len(), self.modes[0].len() + K::MARGIN);
        let work = |index: usize, scratch: &mut [T]| {
            let (row, scratch) = (self.rows().start + index, scratch.as_mut_ptr());
            for chunk in 0..self.chunks() {
                let first = [self.modes[1][self.ky_at(chunk, 0)], self.modes[2][row]];
                let offset = self.pencil_offset(row, chunk);
                let unfetched = offset + self.pencil_len()..offset + 2 * self.pencil_len();
                let pencil = &mut Pencil { first, components: &components, unfetched };
                let places: [_; N] = std::array::from_fn(|i| match components.get(i) {
                    Some(component) => (component.at(offset), packs),
                    None => {
                        (scratch.wrapping_add((i - components.len()) * padded * T::PACK), padded)
                    }
                });
                // SAFETY: the fields are borrowed exclusively, and each row goes to one thread.
                with_simd!(simd => kernel.run(simd, pencil, unsafe { as_packs(simd, places) }));
            }
            Totals::default()
        };
        let scratch = (N - components.len()) * padded * T::PACK;
        self.workspace().get().scratch.run(self.rows().len(), self.threads(), scratch, &work);
    }
}

/// # Safety
/// Each place must be aligned to a pack, hold that many packs, and be used by nobody else.
#[inline(always)]
unsafe fn as_packs<'a, T: Real, S: Simd, const N: usize>(
    _: S,
    places: [(*mut T, usize); N],
) -> [&'a mut [Lanes<T, S>]; N] {
    const { assert!(size_of::<Lanes<T, S>>() == T::PACK * size_of::<T>()) };
    // SAFETY: the caller's promise. A vector is only its reals, and the token shows that it may exist.
    places.map(|(start, packs)| unsafe { std::slice::from_raw_parts_mut(start.cast(), packs) })
}
