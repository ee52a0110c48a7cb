//! Aligned storage, and sharing work among threads with sums in a fixed order.

use crate::base::memory;
use crate::base::ranks::Ranks;
use crate::engine::real::Real;
use rayon::prelude::*;
use std::ops::{Deref, DerefMut, Range};
use std::sync::atomic::{AtomicUsize, Ordering};

/// Reals that start as zeros, aligned to a pack. Pages cost nothing until they are touched.
pub(in crate::engine) struct Buffer<T> {
    storage: Vec<T>,
    used: Range<usize>,
}

impl<T: Real> Buffer<T> {
    pub fn zeros(len: usize) -> Self {
        let storage = memory::zeros::<T>(len + T::PACK);
        let start = storage.as_ptr().align_offset(T::PACK * size_of::<T>());
        Self { storage, used: start..start + len }
    }

    /// Makes room for `len` reals. The contents are not kept.
    pub fn reserve(&mut self, len: usize) {
        if self.len() < len {
            *self = Self::zeros(len);
        }
    }

    /// The first element. Unlike a slice's pointer, it stays valid when another one is taken.
    pub fn address(&mut self) -> Address<T> {
        Address(self.storage.as_mut_ptr().wrapping_add(self.used.start))
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.storage[self.used.clone()]
    }
}

impl<T> DerefMut for Buffer<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.used.clone()]
    }
}

/// A pointer that threads share.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Address<T>(pub *mut T);

// SAFETY: reading or writing through the pointer is `unsafe` in itself, and each place that does
// so gives every thread rows or planes of its own.
unsafe impl<T> Sync for Address<T> {}
// SAFETY: as above.
unsafe impl<T> Send for Address<T> {}

impl<T> Address<T> {
    /// For reading only.
    pub fn of(values: &[T]) -> Self {
        Self(values.as_ptr().cast_mut())
    }

    #[inline(always)]
    pub fn at(self, offset: usize) -> *mut T {
        self.0.wrapping_add(offset)
    }
}

/// The most reductions that one kernel makes.
pub(in crate::engine) const MAX_TOTALS: usize = 4;
pub(in crate::engine) type Totals = [f64; MAX_TOTALS];

/// How a kernel's totals are reduced: the first few by their maxima, and the rest by their sums.
/// All start from zero.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Fold {
    pub maxima: usize,
}

impl Fold {
    pub const SUMS: Self = Self { maxima: 0 };

    fn apply(self, index: usize, total: f64, value: f64) -> f64 {
        if index < self.maxima { total.max(value) } else { total + value }
    }

    /// The total of this `index`, from its `values`.
    #[inline(never)]
    pub fn over<T: Real>(self, index: usize, values: &[T]) -> f64 {
        values.iter().fold(0.0, |total, &value| self.apply(index, total, value.widen()))
    }

    pub fn merge(self, a: Totals, b: Totals) -> Totals {
        std::array::from_fn(|i| self.apply(i, a[i], b[i]))
    }

    /// Reduces the totals of rows or planes, of which this rank has `own` out of `count`. They
    /// are gathered first, so the order is the same for any number of threads and ranks.
    pub fn across(self, ranks: &Ranks, count: usize, own: &[Totals]) -> Totals {
        gather(ranks, count, own).into_iter().fold(Totals::default(), |a, b| self.merge(a, b))
    }
}

/// The totals of all `count` rows or planes, of which this rank has `own`.
pub(in crate::engine) fn gather(ranks: &Ranks, count: usize, own: &[Totals]) -> Vec<Totals> {
    let mut all = vec![Totals::default(); count];
    all[ranks.share(count)].copy_from_slice(own);
    ranks.sum(all.as_flattened_mut());
    all
}

/// It has a cache line of its own, so that threads do not slow each other.
#[repr(align(128))]
struct Counter(AtomicUsize);

/// Scratch space for each thread.
pub(in crate::engine) struct ThreadScratch<T>(Vec<Buffer<T>>);

impl<T: Real> ThreadScratch<T> {
    /// Below this many modes or points, waking a thread costs more than it saves.
    const PARALLEL_FROM: usize = 20_000;

    pub fn new() -> Self {
        Self(Vec::new())
    }

    /// The threads that share a job of `size` modes or points.
    pub fn threads(size: usize) -> usize {
        if size < Self::PARALLEL_FROM { 1 } else { rayon::current_num_threads() }
    }

    /// Calls `work` on each of `0..count`, with `scratch` reals of the thread's own, and returns
    /// the results in order.
    pub fn run(
        &mut self,
        count: usize,
        threads: usize,
        scratch: usize,
        work: &(dyn Fn(usize, &mut [T]) -> Totals + Sync),
    ) -> Vec<Totals> {
        let threads = threads.min(count);
        if self.0.len() < threads {
            self.0.resize_with(threads, || Buffer::zeros(0));
        }
        // A thread starts on the same share in every call, whose data its cache may still hold.
        let start = |share: usize| count * share / threads;
        let shares: Vec<_> = (0..threads).map(|share| Counter(start(share).into())).collect();
        let tickets = |share: usize| {
            let next = &shares[share % threads].0;
            let tickets = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            tickets.take_while(move |&item| item < start(share % threads + 1))
        };
        let mut results: Vec<(usize, Totals)> = self.0[..threads]
            .par_iter_mut()
            .flat_map_iter(|buffer| {
                buffer.reserve(scratch);
                let own = rayon::current_thread_index().unwrap_or(0);
                (own..own + threads).flat_map(tickets).map(|item| (item, work(item, buffer)))
            })
            .collect();
        results.sort_unstable_by_key(|&(item, _)| item);
        results.into_iter().map(|(_, totals)| totals).collect()
    }
}
