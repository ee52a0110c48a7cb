//! The store between the two halves of a transform, and its exchange among ranks.
//!
//! A slab is one component, transformed along x only: `[x][row of kz][chunk of ky]`, in packs.
//! The spectral half works on a rank's rows and the physical half on its planes. So a slab holds
//! this rank's planes with all rows, and then the other ranks' planes with this rank's rows.
//! In a single process the second part is empty and there is nothing to exchange.

use super::buffer::{Address, Buffer};
use crate::base::ranks::Ranks;
use crate::engine::real::Real;
use std::ops::Range;

#[derive(Clone)]
pub(in crate::engine) struct SlabShape {
    ranks: Ranks,
    /// The planes and rows of all ranks together.
    planes: usize,
    rows: usize,
    /// Where each row starts in a plane, and where the last one ends.
    row_starts: Vec<usize>,
    pack: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::engine) enum Towards {
    Planes,
    Rows,
}

impl SlabShape {
    pub fn new<T: Real>(
        ranks: &Ranks,
        planes: usize,
        chunks_by_row: impl Iterator<Item = usize>,
    ) -> Self {
        let mut row_starts = vec![0];
        chunks_by_row.for_each(|chunks| {
            row_starts.push(row_starts[row_starts.len() - 1] + chunks * T::PACK)
        });
        Self { ranks: ranks.clone(), planes, rows: row_starts.len() - 1, row_starts, pack: T::PACK }
    }

    /// The reals that some rows take in one plane.
    pub fn rows_len(&self, rows: Range<usize>) -> usize {
        self.row_starts[rows.end] - self.row_starts[rows.start]
    }

    pub fn own_planes(&self) -> Range<usize> {
        self.ranks.share(self.planes)
    }

    /// An odd number of packs, so that the lines along x spread over the whole cache. After the rows
    /// there is room for one more, which holds the spare packs of the transforms along z.
    fn stride(&self, rows: Range<usize>) -> usize {
        (((self.rows_len(rows) + self.rows_len(0..1)) / self.pack) | 1) * self.pack
    }

    /// Where the `index`th of this rank's planes starts.
    pub fn plane_offset(&self, index: usize) -> usize {
        index * self.stride(0..self.rows)
    }

    /// Where this rank's rows of plane `x` start.
    pub fn rows_offset(&self, x: usize) -> usize {
        let (own, rows) = (self.own_planes(), self.ranks.share(self.rows));
        if own.contains(&x) {
            return self.plane_offset(x - own.start) + self.rows_len(0..rows.start);
        }
        let index = if x < own.start { x } else { x - own.len() };
        self.plane_offset(own.len()) + index * self.stride(rows)
    }

    fn len(&self) -> usize {
        self.rows_offset(self.planes)
    }
}

pub(in crate::engine) struct Slabs<T>(Vec<Buffer<T>>);

impl<T: Real> Slabs<T> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    /// The slabs of some channels, which are allocated when first used.
    pub fn addresses(&mut self, shape: &SlabShape, channels: Range<usize>) -> Vec<Address<T>> {
        if self.0.len() < channels.end {
            self.0.resize_with(channels.end, || Buffer::zeros(0));
        }
        let slabs = self.0[channels].iter_mut().map(|slab| {
            slab.reserve(shape.len());
            slab.address()
        });
        slabs.collect()
    }

    /// Moves the first `channels` slabs from one half of the transform to the other.
    pub fn exchange(&mut self, shape: &SlabShape, channels: usize, towards: Towards) {
        let ranks = &shape.ranks;
        if ranks.count() == 1 || channels == 0 {
            return;
        }
        let own_rows = ranks.share(shape.rows);
        let others = || (0..ranks.count()).filter(|&rank| rank != ranks.index());
        let (mut of_planes, mut of_rows) = (Vec::new(), Vec::new());
        for slab in &mut self.0[..channels] {
            let (planes, rows) = slab.split_at_mut(shape.plane_offset(shape.own_planes().len()));
            for mut plane in planes.chunks_mut(shape.stride(0..shape.rows)) {
                for rank in 0..ranks.count() {
                    let len = shape.rows_len(ranks.share_of(rank, shape.rows));
                    let part = plane.split_off_mut(..len).expect("a plane has all rows");
                    if rank != ranks.index() {
                        of_planes.push((rank, bytemuck::cast_slice_mut::<T, u8>(part)));
                    }
                }
            }
            let owners =
                others().flat_map(|rank| ranks.share_of(rank, shape.planes).map(move |_| rank));
            for (rank, part) in owners.zip(rows.chunks_mut(shape.stride(own_rows.clone()))) {
                of_rows.push((
                    rank,
                    bytemuck::cast_slice_mut(&mut part[..shape.rows_len(own_rows.clone())]),
                ));
            }
        }
        let (sends, receives) = match towards {
            Towards::Planes => (of_rows, of_planes),
            Towards::Rows => (of_planes, of_rows),
        };
        ranks.exchange(sends.into_iter().map(|(rank, part)| (rank, &*part)).collect(), receives);
    }
}
