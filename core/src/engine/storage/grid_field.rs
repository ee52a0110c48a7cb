//! Fields at the points of a grid, in the run's real type.

use super::buffer::{Address, Buffer};
use super::mode_layout::ModeLayout;
use crate::base::ranks::Ranks;
use crate::engine::real::Real;
use crate::engine::simd::with_simd;
use rayon::prelude::*;

/// This rank's planes of a field, `[component][x][y][z]`, with z padded by zeros to whole packs.
pub(crate) struct GridField<T> {
    points: [usize; 3],
    components: usize,
    ranks: Ranks,
    data: Buffer<T>,
}

impl<T: Real> GridField<T> {
    pub fn zeros(layout: &ModeLayout<T>, components: usize) -> Self {
        let (points, ranks) = (layout.grid.points(), layout.ranks.clone());
        let mut values = Self { points, components, ranks, data: Buffer::zeros(0) };
        values.data = Buffer::zeros(components * values.component_len());
        values
    }

    pub fn components(&self) -> usize {
        self.components
    }

    pub fn row_len(&self) -> usize {
        self.points[2].next_multiple_of(T::PACK)
    }

    pub fn plane_len(&self) -> usize {
        self.points[1] * self.row_len()
    }

    fn component_len(&self) -> usize {
        self.ranks.share(self.points[0]).len() * self.plane_len()
    }

    pub fn as_slice(&self) -> &[T] {
        &self.data
    }

    pub fn as_slice_mut(&mut self) -> &mut [T] {
        &mut self.data
    }

    /// For each of this rank's planes, its part of every component.
    pub fn planes_mut(&mut self) -> Vec<Vec<&mut [T]>> {
        let (count, len) = (self.ranks.share(self.points[0]).len(), self.plane_len());
        let mut planes: Vec<Vec<&mut [T]>> = (0..count).map(|_| Vec::new()).collect();
        for (index, plane) in self.data.chunks_mut(len).enumerate() {
            planes[index % count].push(plane);
        }
        planes
    }

    /// Sets this field to `Σ factor·field`.
    pub fn combine(&mut self, terms: &[(f64, &Self)]) {
        const BLOCK: usize = 2048;
        let blocks = self.data.par_chunks_mut(BLOCK).enumerate().with_min_len(16);
        blocks.for_each(|(index, block)| {
            block.fill(T::zero());
            for &(factor, field) in terms {
                let (factor, values) = (T::of(factor), &field.data[index * BLOCK..]);
                with_simd!(_simd => block.iter_mut().zip(values).for_each(|(sum, &value)| *sum += factor * value));
            }
        });
    }

    pub fn copy_from(&mut self, other: &Self) {
        const BLOCK: usize = 1 << 16;
        let blocks = self.data.par_chunks_mut(BLOCK).zip(other.data.par_chunks(BLOCK));
        blocks.for_each(|(to, from)| to.copy_from_slice(from));
    }

    pub fn scale(&mut self, factor: f64) {
        let factor = T::of(factor);
        self.data
            .par_chunks_mut(1 << 16)
            .for_each(|block| block.iter_mut().for_each(|value| *value *= factor));
    }

    /// Copies unpadded values in.
    pub fn read(&mut self, values: &[f64]) {
        let (nz, row_len) = (self.points[2], self.row_len());
        assert_eq!(values.len() / nz, self.data.len() / row_len);
        let rows = self.data.par_chunks_mut(row_len).zip(values.par_chunks(nz)).with_min_len(1024);
        rows.for_each(|(to, from)| narrow(from, to));
    }

    /// Adds each component, times its factor, to unpadded values.
    pub fn add_to(&self, factors: &[f64], values: &mut [f64]) {
        let (nz, row_len) = (self.points[2], self.row_len());
        let (rows, per_component) = (values.par_chunks_mut(nz), self.component_len() / row_len);
        let rows = rows.zip(self.data.par_chunks(row_len)).enumerate().with_min_len(1024);
        rows.for_each(|(row, (sums, own))| {
            let factor = factors[row / per_component];
            sums.iter_mut().zip(own).for_each(|(sum, value)| *sum += factor * value.widen());
        });
    }

    /// Copies the values out, unpadded.
    pub fn write(&self, values: &mut [f64]) {
        let (nz, row_len) = (self.points[2], self.row_len());
        assert_eq!(values.len() / nz, self.data.len() / row_len);
        let rows = values.par_chunks_mut(nz).zip(self.data.par_chunks(row_len)).with_min_len(1024);
        rows.for_each(|(to, from)| widen(from, to));
    }

    /// This rank's planes, and the `reach` planes on either side of them.
    pub fn with_neighbours(&self, reach: usize) -> Neighbourhood<'_, T> {
        let (nx, ranks) = (self.points[0], &self.ranks);
        let wanted = |rank: usize| {
            let own = ranks.share_of(rank, nx);
            let beside = (1..=reach).flat_map(|d| [own.start + nx - d, own.end - 1 + d]);
            beside.map(|x| x % nx).filter(|x| !own.contains(x)).collect::<Vec<_>>()
        };
        let borrowed = wanted(ranks.index());
        let mut copies = vec![T::zero(); borrowed.len() * self.components * self.plane_len()];
        let own = Neighbourhood { values: self, borrowed: Vec::new(), copies: Vec::new() };
        let mut sends = Vec::new();
        for rank in 0..ranks.count() {
            for x in wanted(rank).into_iter().filter(|x| ranks.share(nx).contains(x)) {
                sends.extend(
                    (0..self.components).map(|c| (rank, bytemuck::cast_slice(own.plane(c, x)))),
                );
            }
        }
        let owner =
            |x: usize| (0..ranks.count()).find(|&rank| ranks.share_of(rank, nx).contains(&x));
        let receives = copies.chunks_mut(self.plane_len()).enumerate().map(|(index, plane)| {
            let rank = owner(borrowed[index / self.components]).expect("every plane has an owner");
            (rank, bytemuck::cast_slice_mut(plane))
        });
        ranks.exchange(sends, receives.collect());
        Neighbourhood { values: self, borrowed, copies }
    }

    pub(in crate::engine) fn addresses_for(&self, points: [usize; 3]) -> Vec<Address<T>> {
        self.split(Address::of(&self.data), points)
    }

    pub(in crate::engine) fn addresses_mut_for(&mut self, points: [usize; 3]) -> Vec<Address<T>> {
        let start = self.data.address();
        self.split(start, points)
    }

    fn split(&self, start: Address<T>, points: [usize; 3]) -> Vec<Address<T>> {
        assert_eq!(self.points, points, "a field on another grid");
        (0..self.components).map(|c| Address(start.at(c * self.component_len()))).collect()
    }
}

/// A field's planes on this rank, with copies of some others.
pub(crate) struct Neighbourhood<'a, T> {
    values: &'a GridField<T>,
    borrowed: Vec<usize>,
    copies: Vec<T>,
}

impl<T: Real> Neighbourhood<'_, T> {
    pub fn plane(&self, component: usize, x: usize) -> &[T] {
        let (values, len) = (self.values, self.values.plane_len());
        let own = values.ranks.share(values.points[0]);
        match self.borrowed.iter().position(|&other| other == x) {
            Some(index) => &self.copies[(index * values.components + component) * len..][..len],
            None => &values.data[(component * own.len() + x - own.start) * len..][..len],
        }
    }
}

/// Copies `from` to the start of `to`, and zeros after it.
pub(in crate::engine) fn narrow<T: Real>(from: &[f64], to: &mut [T]) {
    let (head, padding) = to.split_at_mut(from.len());
    head.iter_mut().zip(from).for_each(|(to, &from)| *to = T::of(from));
    padding.fill(T::zero());
}

pub(in crate::engine) fn widen<T: Real>(from: &[T], to: &mut [f64]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = from.widen());
}
