//! Fields at the points of a grid, in the run's real type, and the way to and from a [`Field`].

use super::buffer::{Address, Buffer, Fold, Totals};
use super::simd::with_simd;
use super::{Layout, Modes, Parity, Products, Real, Transform};
use crate::{Field, Kind, Ranks};
use rayon::prelude::*;

/// This rank's planes of a field, `[component][x][y][z]`, with z padded by zeros to whole packs.
pub(crate) struct Values<T> {
    points: [usize; 3],
    components: usize,
    ranks: Ranks,
    data: Buffer<T>,
}

impl<T: Real> Values<T> {
    pub fn zeros(layout: &Layout<T>, components: usize) -> Self {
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

    /// Copies the values out, unpadded.
    pub fn write(&self, values: &mut [f64]) {
        let (nz, row_len) = (self.points[2], self.row_len());
        assert_eq!(values.len() / nz, self.data.len() / row_len);
        let rows = values.par_chunks_mut(nz).zip(self.data.par_chunks(row_len)).with_min_len(1024);
        rows.for_each(|(to, from)| widen(from, to));
    }

    /// Makes the padding exactly zero, as [`Self::read`] leaves it. A transform leaves round-off
    /// there, which would show in the last bit of later results.
    pub fn clear_padding(&mut self) {
        let (nz, row_len) = (self.points[2], self.row_len());
        if nz < row_len {
            self.data.chunks_mut(row_len).for_each(|row| row[nz..].fill(T::zero()));
        }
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

    pub(super) fn addresses_for(&self, transform: &Transform<T>) -> Vec<Address<T>> {
        self.split(Address::of(&self.data), transform)
    }

    pub(super) fn addresses_mut_for(&mut self, transform: &Transform<T>) -> Vec<Address<T>> {
        let start = self.data.address();
        self.split(start, transform)
    }

    fn split(&self, start: Address<T>, transform: &Transform<T>) -> Vec<Address<T>> {
        let own = self.ranks.share(self.points[0]);
        assert_eq!((self.points, own), (transform.points, transform.shape.own_planes()));
        (0..self.components).map(|c| Address(start.at(c * self.component_len()))).collect()
    }
}

/// A field's planes on this rank, with copies of some others.
pub(crate) struct Neighbourhood<'a, T> {
    values: &'a Values<T>,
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
fn narrow<T: Real>(from: &[f64], to: &mut [T]) {
    let (head, padding) = to.split_at_mut(from.len());
    head.iter_mut().zip(from).for_each(|(to, &from)| *to = T::of(from));
    padding.fill(T::zero());
}

fn widen<T: Real>(from: &[T], to: &mut [f64]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = from.widen());
}

impl Kind {
    pub(crate) fn parities(self) -> &'static [Parity] {
        match self {
            Self::Scalar => Parity::SCALAR,
            Self::Vector => Parity::VECTOR,
            Self::Tensor => Parity::SYMMETRIC,
        }
    }
}

/// These take one component at a time, so that they need only one slab.
impl<T: Real> Transform<T> {
    /// The modes of a field.
    pub fn analyse(&self, field: &Field) -> Modes<T> {
        let modes = Modes::zeros(&self.layout, field.kind().parities());
        for (component, target) in modes.addresses().enumerate() {
            self.analyse_component(field, component).store_components(&[target]);
        }
        modes
    }

    /// One component of a field, on its way to modes.
    pub fn analyse_component(&self, field: &Field, component: usize) -> Products<'_, T> {
        let parity = field.kind().parities()[component];
        let [_, ny, nz] = self.points;
        let values = &field.component(component)[..self.own_len(field)];
        let (products, _) = self.pass().through_planes(&[parity], Fold::Sum, false, &|block| {
            // SAFETY: a block's line holds `ny` packs, and is this thread's own.
            let line = unsafe { std::slice::from_raw_parts_mut(block.line(0), ny * T::PACK) };
            let rows = values[block.plane * ny * nz..].chunks(nz);
            for (pack, row) in line.chunks_mut(T::PACK).zip(rows) {
                narrow(&row[block.z..nz.min(block.z + T::PACK)], pack);
            }
            Totals::default()
        });
        products
    }

    /// Fills `field` with the values of `modes`.
    pub fn synthesise(&self, modes: &Modes<T>, field: &mut Field) {
        let [_, ny, nz] = self.points;
        let len = self.own_len(field);
        let components = self.layout.components(modes).zip(modes.parities());
        for ((source, &parity), values) in components.zip(field.as_slice_mut().chunks_mut(len)) {
            let values = Address(values.as_mut_ptr());
            let pass = self.pass().with_components(&[source], &[parity]);
            pass.through_planes(&[], Fold::Sum, false, &|block| {
                // SAFETY: a block's line holds `ny` packs; it and its plane are this thread's own.
                let (line, plane) = unsafe {
                    let plane =
                        std::slice::from_raw_parts_mut(values.at(block.plane * ny * nz), ny * nz);
                    (std::slice::from_raw_parts(block.line(0), ny * T::PACK), plane)
                };
                for (pack, row) in line.chunks(T::PACK).zip(plane.chunks_mut(nz)) {
                    widen(pack, &mut row[block.z..]);
                }
                Totals::default()
            });
        }
    }

    /// The mean square of the difference between `modes` and `field`.
    pub fn mismatch(&self, modes: &Modes<T>, field: &Field) -> f64 {
        let [_, ny, nz] = self.points;
        let components = self.layout.components(modes).zip(modes.parities());
        let sums = components.zip(field.as_slice().chunks(self.own_len(field))).map(
            |((source, &parity), values)| {
                let pass = self.pass().with_components(&[source], &[parity]);
                let (_, totals) = pass.through_planes(&[], Fold::Sum, true, &|block| {
                    // SAFETY: a block's line holds `ny` packs, and is this thread's own.
                    let line = unsafe { std::slice::from_raw_parts(block.line(0), ny * T::PACK) };
                    let rows = line.chunks(T::PACK).zip(values[block.plane * ny * nz..].chunks(nz));
                    let pairs = rows.flat_map(|(pack, row)| pack.iter().zip(&row[block.z..]));
                    [pairs.map(|(a, b)| (a.widen() - b).powi(2)).sum(), 0.0, 0.0, 0.0]
                });
                totals[0]
            },
        );
        sums.sum::<f64>() / field.grid().count() as f64
    }

    /// The values in this rank's part of one component.
    fn own_len(&self, field: &Field) -> usize {
        assert_eq!((field.grid().points(), field.planes()), (self.points, self.shape.own_planes()));
        field.planes().len() * self.points[1] * self.points[2]
    }
}
