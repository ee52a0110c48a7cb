//! Fields in Fourier space.
//!
//! A vector is stored as `i` times its Fourier coefficients, and a scalar or tensor as they are.
//! Every derivative is then a real multiple of `k` (see `calculus`), so a kernel works on plain
//! reals and serves the real parts, the imaginary parts and the mirrored box alike.

use super::buffer::{Address, Buffer};
use super::mode_layout::ModeLayout;
use super::parity::Parity;
use crate::engine::real::Real;
use rayon::prelude::*;
use rustfft::num_complex::Complex64;
use std::cell::UnsafeCell;
use std::sync::Arc;

/// The kept modes of a field.
///
/// Like a `Cell`, it is not `Sync`, lends out no reference to its contents, and can be written
/// through a shared borrow: a `Sink` may update the very field that a kernel reads.
pub(crate) struct SpectralField<T> {
    layout: Arc<ModeLayout<T>>,
    parities: &'static [Parity],
    data: UnsafeCell<Buffer<T>>,
}

impl<T: Real> SpectralField<T> {
    pub fn zeros(layout: &Arc<ModeLayout<T>>, parities: &'static [Parity]) -> Self {
        let data = Buffer::zeros(parities.len() * layout.component_len());
        Self { layout: layout.clone(), parities, data: UnsafeCell::new(data) }
    }

    pub fn layout(&self) -> &Arc<ModeLayout<T>> {
        &self.layout
    }

    pub fn parities(&self) -> &'static [Parity] {
        self.parities
    }

    /// The numbers as they lie in memory. They are linear in the field.
    pub fn stored(&mut self) -> &mut [T] {
        self.data.get_mut()
    }

    pub fn bytes(&self) -> u64 {
        (self.parities.len() * self.layout.component_len() * size_of::<T>()) as u64
    }

    /// The start of each component.
    pub(in crate::engine) fn addresses(&self) -> impl Iterator<Item = Address<T>> + use<T> {
        // SAFETY: no reference to the buffer outlives a method, and `Self` is not `Sync`.
        let start = unsafe { (*self.data.get()).address() };
        let len = self.layout.component_len();
        (0..self.parities.len()).map(move |component| Address(start.at(component * len)))
    }

    /// Where a stored mode is, if this rank has it.
    fn offset(&self, component: usize, mode: [i64; 3]) -> Option<usize> {
        let layout = &*self.layout;
        let [x, y, row] = [0, 1, 2].map(|axis| layout.index(axis, mode[axis]));
        let (chunk, lane) = (y / layout.chunk_width(), y % layout.chunk_width());
        (layout.band.contains(mode) && layout.rows().contains(&row)).then(|| {
            component * layout.component_len()
                + layout.pencil_offset(row, chunk)
                + x * T::PACK
                + lane
        })
    }

    /// The coefficient of `e^(ik·x)`; zero if the mode is not kept or is on another rank.
    pub fn coefficient(&self, component: usize, mode: [i64; 3]) -> Complex64 {
        let parity = self.parities[component];
        // SAFETY: as in `addresses`; nothing writes before this method returns.
        let data = unsafe { &*self.data.get() };
        let stored = if self.layout.is_mirrored() {
            let flips = (0..3).filter(|&axis| mode[axis] < 0 && parity.is_odd_along(axis)).count();
            let value =
                self.offset(component, mode.map(i64::abs)).map_or(0.0, |at| data[at].widen());
            Complex64::from(if flips % 2 == 1 { -value } else { value })
        } else if mode[1] < 0 {
            return self.coefficient(component, mode.map(|m| -m)).conj();
        } else {
            let pair = |at: usize| Complex64::new(data[at].widen(), data[at + T::LANES].widen());
            self.offset(component, mode).map_or(Complex64::ZERO, pair)
        };
        stored * self.layout.stored_parity(parity).phase().conj()
    }

    /// The box mean of each of the `N` components.
    pub fn mean<const N: usize>(&self) -> [f64; N] {
        let mut mean = std::array::from_fn(|component| self.coefficient(component, [0; 3]).re);
        self.layout.ranks.sum(&mut mean);
        mean
    }

    /// Sets the coefficient of a stored mode, if this rank has it.
    pub fn set(&mut self, component: usize, mode: [i64; 3], coefficient: Complex64) {
        let stored = coefficient * self.layout.stored_parity(self.parities[component]).phase();
        if let Some(at) = self.offset(component, mode) {
            let data = self.data.get_mut();
            data[at] = T::of(stored.re);
            if !self.layout.is_mirrored() {
                data[at + T::LANES] = T::of(stored.im);
            }
        }
    }

    /// Sets every stored mode to `coefficient(component, mode)`, in the order component, z, y, x.
    pub fn fill(&mut self, mut coefficient: impl FnMut(usize, [i64; 3]) -> Complex64) {
        let layout = self.layout.clone();
        for component in 0..self.parities.len() {
            layout.for_each_mode(|mode| self.set(component, mode, coefficient(component, mode)));
        }
    }

    pub fn copy_from(&mut self, other: &mut Self) {
        let blocks = self.stored().par_chunks_mut(1 << 16).zip(other.stored().par_chunks(1 << 16));
        blocks.for_each(|(to, from)| to.copy_from_slice(from));
    }

    /// Sets every mode to zero.
    pub fn clear(&mut self) {
        self.data.get_mut().fill(T::zero());
    }

    /// The entries that are larger than `fraction` of the largest.
    pub fn sparse(&mut self, fraction: f64) -> SparseField<T> {
        let data = self.data.get_mut();
        let floor =
            data.iter().fold(T::zero(), |top, &value| top.max(value.abs())) * T::of(fraction);
        SparseField(
            data.iter().copied().enumerate().filter(|(_, value)| value.abs() > floor).collect(),
        )
    }

    /// Adds `factor` times `sparse`, which must come from a field like this one.
    pub fn add_sparse(&mut self, factor: f64, sparse: &SparseField<T>) {
        let (data, factor) = (&mut **self.data.get_mut(), T::of(factor));
        sparse.0.iter().for_each(|&(at, value)| data[at] += factor * value);
    }

    /// The mean product with `other`, split into `bins` by `bin(mode)`.
    pub fn binned_product(
        &self,
        other: &Self,
        bins: usize,
        bin: impl Fn([i64; 3]) -> usize + Sync,
    ) -> Vec<f64> {
        let layout = &*self.layout;
        assert!(Arc::ptr_eq(&self.layout, &other.layout));
        // SAFETY: as in `addresses`; nothing writes before this method returns.
        let (a, b): (&[T], &[T]) = unsafe { (&*self.data.get(), &*other.data.get()) };
        let (components, width) = (self.parities.len(), layout.chunk_width());
        let mut rows = vec![0.0; layout.modes[2].len() * bins];
        let own = &mut rows[layout.rows().start * bins..layout.rows().end * bins];
        own.par_chunks_mut(bins).zip(layout.rows()).for_each(|(sums, row)| {
            for (chunk, mys) in
                layout.modes[1].chunks(width).enumerate().take(layout.chunks_in(row))
            {
                for (x, &mx) in layout.modes[0][..layout.packs(row, chunk)].iter().enumerate() {
                    let mut products = [0.0; f32::PACK];
                    for component in 0..components {
                        let at = component * layout.component_len()
                            + layout.pencil_offset(row, chunk)
                            + x * T::PACK;
                        for (lane, (a, b)) in a[at..][..T::PACK].iter().zip(&b[at..]).enumerate() {
                            products[lane] += a.widen() * b.widen();
                        }
                    }
                    for (lane, &my) in mys.iter().enumerate() {
                        let mode = [mx, my, layout.modes[2][row]];
                        let twin = if width < T::PACK { products[lane + width] } else { 0.0 };
                        sums[bin(mode)] += layout.multiplicity_of(mode) * (products[lane] + twin);
                    }
                }
            }
        });
        layout.ranks.sum(&mut rows);
        (0..bins).map(|bin| rows.iter().skip(bin).step_by(bins).sum()).collect()
    }
}

/// The few entries of a [`SpectralField`] that are not zero.
pub(crate) struct SparseField<T>(Vec<(usize, T)>);

impl<T> SparseField<T> {
    pub fn bytes(&self) -> u64 {
        size_of_val(&*self.0) as u64
    }
}
