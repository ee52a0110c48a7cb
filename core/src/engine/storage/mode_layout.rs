//! Which Fourier modes are kept, and where each is stored.
//!
//! A real field needs only `ky ≥ 0`. Modes are stored `[row of kz][chunk of ky][kx]`, in packs
//! whose lanes run along `ky`; a *pencil* is one row and chunk, for all `kx`. Ranks share the
//! rows. A mirrored field needs only `k ≥ 0`, and its coefficients are real, so both halves of a
//! pack hold modes. Before each pencil lies a spare pack of zeros, for the transform along x.
//!
//! A sphere of modes stores only the pencils that meet it, each as far as it reaches. Its `kx` run
//! `0, 1, −1, 2, …`, so that a short pencil uses the start of any table along x.
//!
//! A *layered* layout has no Fourier modes along its first axis. Its pencils hold one number for each
//! plane, so a channel puts its y there.

use super::band::Band;
use super::buffer::{Address, Buffer, ThreadScratch};
use super::parity::Parity;
use super::workspace::{LentWorkspace, Workspaces};
use crate::base::grid::Grid;
use crate::base::ranks::Ranks;
use crate::engine::real::Real;
use std::ops::Range;
use std::sync::Arc;

/// A function of the mode number on each axis. A kernel receives its three values as a vector.
pub(crate) struct AxisTable<T>([Buffer<T>; 3]);

impl<T: Real> AxisTable<T> {
    pub(in crate::engine) fn addresses_for(&self, layout: &ModeLayout<T>) -> [Address<T>; 3] {
        let packs = [layout.modes[0].len(), layout.chunks(), layout.modes[2].len()];
        assert_eq!(self.0.each_ref().map(|table| table.len() / T::PACK), packs, "a foreign table");
        self.0.each_ref().map(|table| Address::of(table))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Whole,
    Mirrored,
    Layered,
    Staggered,
}

pub(crate) struct ModeLayout<T> {
    pub grid: Grid,
    pub band: Band,
    pub ranks: Ranks,
    /// The wavevector. At a Nyquist mode, which has no derivative, it is zero.
    pub k: AxisTable<T>,
    /// On a staggered grid: what the difference and the mean of two neighbours multiply a mode by.
    pub staggering: Option<[AxisTable<T>; 2]>,
    form: Form,
    /// The stored mode numbers along each axis, in order.
    pub(in crate::engine) modes: [Vec<i64>; 3],
    /// For each row, the packs of each of its pencils, counted from the start of the first row.
    pencils: Vec<Vec<Range<usize>>>,
    workspaces: Workspaces<T>,
}

impl<T: Real> ModeLayout<T> {
    pub fn new(grid: Grid, band: Band, ranks: &Ranks) -> Arc<Self> {
        Self::build(grid, band, ranks, Form::Whole)
    }

    /// For fields whose components are each even or odd about `x = 0`, `y = 0` and `z = 0`.
    pub fn mirrored(grid: Grid, band: Band) -> Arc<Self> {
        Self::build(grid, band, &Ranks::solo(), Form::Mirrored)
    }

    /// For fields whose derivatives are differences on a staggered grid.
    pub fn staggered(grid: Grid, band: Band, ranks: &Ranks) -> Arc<Self> {
        Self::build(grid, band, ranks, Form::Staggered)
    }

    /// For fields that are transformed only within each plane.
    pub fn layered(grid: Grid, mut band: Band, ranks: &Ranks) -> Arc<Self> {
        band.tops[0] = grid.points()[0] - 1;
        Self::build(grid, band, ranks, Form::Layered)
    }

    fn build(grid: Grid, band: Band, ranks: &Ranks, form: Form) -> Arc<Self> {
        let mut layout = Self {
            grid,
            band,
            ranks: ranks.clone(),
            k: AxisTable([0; 3].map(Buffer::zeros)),
            staggering: None,
            form,
            modes: Default::default(),
            pencils: Vec::new(),
            workspaces: Workspaces::new(),
        };
        layout.modes = [0, 1, 2].map(|axis| layout.line_modes(axis, band.tops[axis]));
        layout.modes[1].retain(|&m| m >= 0);
        if band.is_sphere() {
            layout.modes[0].sort_by_key(|&m| (m.abs(), -m));
        }
        let mut end = 0;
        let rows = layout.tops_along_x(band).into_iter().map(|tops| {
            let pencils = tops.into_iter().map(|top| {
                let start = end + 1;
                end = start + if band.is_sphere() { 2 * top + 1 } else { layout.modes[0].len() };
                start..end
            });
            pencils.collect()
        });
        layout.pencils = rows.collect();
        layout.k = layout.table(|axis, m| match layout.is_nyquist(axis, m) {
            true => 0.0,
            false => m as f64 * grid.fundamentals()[axis],
        });
        layout.staggering = (form == Form::Staggered).then(|| {
            let mean = layout.table(|axis, m| grid.half_cell(axis, m).cos());
            [layout.table(|axis, m| grid.difference(axis, m)), mean]
        });
        Arc::new(layout)
    }

    /// Tabulates `f(axis, m)`. Lanes past the last mode repeat it, so that kernels stay finite.
    pub fn table(&self, f: impl Fn(usize, i64) -> f64) -> AxisTable<T> {
        AxisTable([0, 1, 2].map(|axis| {
            let values: Vec<T> = self.modes[axis].iter().map(|&m| T::of(f(axis, m))).collect();
            let packs = if axis == 1 { self.chunks() } else { values.len() };
            let mut table = Buffer::zeros(packs * T::PACK);
            for (i, entry) in table.iter_mut().enumerate() {
                let index =
                    if axis == 1 { self.ky_at(i / T::PACK, i % T::PACK) } else { i / T::PACK };
                *entry = values[index.min(values.len() - 1)];
            }
            table
        }))
    }

    pub fn is_mirrored(&self) -> bool {
        self.form == Form::Mirrored
    }

    pub fn is_layered(&self) -> bool {
        self.form == Form::Layered
    }

    /// The parity that says whether a component is stored times `i`. A derivative from layer to layer
    /// brings no `i`, so an index y does not count there.
    pub(in crate::engine) fn stored_parity(&self, parity: Parity) -> Parity {
        if self.is_layered() { Parity(parity.0 & !2) } else { parity }
    }

    /// The largest wavenumber along each axis.
    pub fn largest_wavenumbers(&self) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.band.tops[axis] as f64 * self.grid.fundamentals()[axis])
    }

    /// The stored mode numbers along `axis`, in order.
    pub fn modes_along(&self, axis: usize) -> &[i64] {
        &self.modes[axis]
    }

    /// Visits this rank's part of the box around the stored modes, in the order z, y, x.
    pub fn for_each_mode(&self, mut visit: impl FnMut([i64; 3])) {
        let along_x = self.line_modes(0, self.band.tops[0]);
        for &mz in &self.modes[2][self.rows()] {
            for &my in &self.modes[1] {
                along_x.iter().for_each(|&mx| visit([mx, my, mz]));
            }
        }
    }

    /// How many modes of the full spectrum a stored one stands for.
    pub fn multiplicity_of(&self, mode: [i64; 3]) -> f64 {
        (0..3).map(|axis| self.multiplicity_along(axis, mode[axis])).product()
    }

    /// The rows that this rank holds.
    pub fn rows(&self) -> Range<usize> {
        self.ranks.share(self.modes[2].len())
    }

    /// The modes up to `top` that a line along `axis` carries: `0, 1, …` and then `…, −1`.
    pub(in crate::engine) fn line_modes(&self, axis: usize, top: usize) -> Vec<i64> {
        let top = top as i64;
        let is_signed = !(self.is_mirrored() || (axis == 0 && self.is_layered()));
        let negative = (-top..0).filter(|&m| is_signed && !self.is_nyquist(axis, m));
        (0..=top).chain(negative).collect()
    }

    pub(in crate::engine) fn is_nyquist(&self, axis: usize, m: i64) -> bool {
        2 * m.unsigned_abs() as usize == self.grid.points()[axis]
    }

    pub(in crate::engine) fn multiplicity_along(&self, axis: usize, m: i64) -> f64 {
        let has_twin = (self.is_mirrored() || axis == 1) && m != 0 && !self.is_nyquist(axis, m);
        if has_twin { 2.0 } else { 1.0 }
    }

    /// Where mode `m` stands among the stored modes of `axis`.
    pub(in crate::engine) fn index(&self, axis: usize, m: i64) -> usize {
        if axis == 0 && self.band.is_sphere() {
            return 2 * m.unsigned_abs() as usize - usize::from(m > 0);
        }
        (if m < 0 { m + self.modes[axis].len() as i64 } else { m }) as usize
    }

    /// The modes along `ky` in one pack.
    pub(in crate::engine) fn chunk_width(&self) -> usize {
        if self.is_mirrored() { T::PACK } else { T::LANES }
    }

    pub(in crate::engine) fn ky_at(&self, chunk: usize, lane: usize) -> usize {
        chunk * self.chunk_width() + lane % self.chunk_width()
    }

    pub(in crate::engine) fn chunks(&self) -> usize {
        self.modes[1].len().div_ceil(self.chunk_width())
    }

    /// Zeroes a mirrored pencil's lanes past the last mode. Each shares a complex line with a
    /// mode, and would otherwise keep round-off that a checkpoint does not.
    pub(in crate::engine) fn clear_spare_lanes(&self, chunk: usize, pencil: &mut [T]) {
        let used = self.modes[1].len() - self.ky_at(chunk, 0);
        if self.is_mirrored() && used < T::PACK {
            pencil.chunks_mut(T::PACK).for_each(|pack| pack[used..].fill(T::zero()));
        }
    }

    /// For each row, the largest `|mx|` of `band` in each of the pencils that meet it.
    pub(in crate::engine) fn tops_along_x(&self, band: Band) -> Vec<Vec<usize>> {
        let row = |&mz: &i64| {
            let first_modes = (0..self.chunks()).map(|chunk| [0, self.ky_at(chunk, 0) as i64, mz]);
            first_modes.map_while(|mode| band.count_along(0, mode).checked_sub(1)).collect()
        };
        self.modes[2].iter().map(row).collect()
    }

    /// How many pencils a row has.
    pub(in crate::engine) fn chunks_in(&self, row: usize) -> usize {
        self.pencils[row].len()
    }

    /// How many packs a pencil has.
    pub(in crate::engine) fn packs(&self, row: usize, chunk: usize) -> usize {
        self.pencils[row][chunk].len()
    }

    /// The reals in the longest pencil, with its spare pack.
    pub(in crate::engine) fn pencil_len(&self) -> usize {
        (self.modes[0].len() + 1) * T::PACK
    }

    /// Where a pencil of one of this rank's rows starts within a component.
    pub(in crate::engine) fn pencil_offset(&self, row: usize, chunk: usize) -> usize {
        (self.pencils[row][chunk].start + 1 - self.pencils[self.rows().start][0].start) * T::PACK
    }

    /// The reals in this rank's part of one component.
    pub(in crate::engine) fn component_len(&self) -> usize {
        let own = &self.pencils[self.rows()];
        let ends = own.first().zip(own.last().and_then(|row| row.last()));
        ends.map_or(0, |(first, last)| (last.end + 1 - first[0].start) * T::PACK)
    }

    pub(in crate::engine) fn threads(&self) -> usize {
        ThreadScratch::<T>::threads(self.grid.count())
    }

    pub(in crate::engine) fn workspace(&self) -> LentWorkspace<'_, T> {
        self.workspaces.lend()
    }
}
