//! The domain and its points.

use super::error::{Result, require};
use super::geometry::Geometry;
use serde::{Deserialize, Serialize};
use std::f64::consts::{PI, TAU};
use std::fmt;
use std::ops::RangeInclusive;

/// The points at which a domain is sampled. In a periodic box they are `x_i = i·L/n` along each axis.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    points: [usize; 3],
    lengths: [f64; 3],
    #[serde(rename = "walls", default, skip_serializing_if = "Geometry::is_periodic")]
    geometry: Geometry,
}

impl Grid {
    /// The side lengths of the default box.
    pub const DEFAULT_LENGTHS: [f64; 3] = [TAU; 3];
    /// Those of the default channel.
    pub const CHANNEL_LENGTHS: [f64; 3] = [TAU, 2.0, PI];
    /// How many points a channel may have from wall to wall. With fewer, no polynomial of each parity
    /// is flat at both walls, and the work grows as their square.
    pub const POINTS_ACROSS: RangeInclusive<usize> = 6..=2048;
    /// The fewest points along an axis.
    pub const MIN_POINTS: usize = 4;
    /// The most points along an axis. It keeps every count of bytes within 64 bits.
    pub const MAX_POINTS: usize = 1 << 17;

    /// A grid of `points` in a periodic box with sides `lengths`.
    pub fn new(points: [usize; 3], lengths: [f64; 3]) -> Result<Self> {
        let grid = Self { points, lengths, geometry: Geometry::Box };
        require!(
            points.iter().all(|&n| n >= Self::MIN_POINTS),
            "a {grid} grid is too small: every axis needs at least {} points",
            Self::MIN_POINTS
        );
        require!(
            points.iter().all(|&n| n <= Self::MAX_POINTS),
            "a {grid} grid is too large: the limit is {} points an axis",
            Self::MAX_POINTS
        );
        require!(
            lengths.iter().all(|length| (1e-12..=1e12).contains(length)),
            "the box {lengths:?} is unusable: give side lengths between 1e-12 and 1e12"
        );
        Ok(grid)
    }

    /// As many points, between the same sides, in another geometry.
    pub fn within(self, geometry: Geometry) -> Result<Self> {
        let (least, most) = Self::POINTS_ACROSS.into_inner();
        require!(
            geometry.is_periodic() || Self::POINTS_ACROSS.contains(&self.points[1]),
            "a {self} grid does not suit a channel: give it from {least} to {most} points along y"
        );
        Ok(Self { geometry, ..self })
    }

    /// The periodic grid of the same shape.
    pub(crate) fn without_walls(self) -> Self {
        Self { geometry: Geometry::Box, ..self }
    }

    /// The side lengths of a domain that does not say its own.
    pub fn default_lengths(geometry: Geometry) -> [f64; 3] {
        if geometry.is_periodic() { Self::DEFAULT_LENGTHS } else { Self::CHANNEL_LENGTHS }
    }

    /// `n³` points in the `(2π)³` box.
    pub fn cube(n: usize) -> Result<Self> {
        Self::new([n; 3], Self::DEFAULT_LENGTHS)
    }

    /// The number of points along x, y and z.
    pub fn points(&self) -> [usize; 3] {
        self.points
    }

    /// The side lengths of the box.
    pub fn lengths(&self) -> [f64; 3] {
        self.lengths
    }

    /// What bounds the flow.
    pub fn geometry(&self) -> Geometry {
        self.geometry
    }

    /// The coordinate of each point along `axis`, and the width of its cell, which is its weight in
    /// an integral.
    pub fn cells(&self, axis: usize) -> Vec<(f64, f64)> {
        self.geometry.cells(axis, self.points[axis], self.lengths[axis])
    }

    /// Refuses `what` in a channel.
    pub fn require_periodic(&self, what: &str) -> Result<()> {
        require!(
            self.geometry.is_periodic(),
            "{what} is for a periodic box, and cannot be used in a channel with walls: leave it out"
        );
        Ok(())
    }

    /// The total number of points.
    pub fn count(&self) -> usize {
        self.points.iter().product()
    }

    /// The mean width of a cell along x, y and z.
    pub fn spacing(&self) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.lengths[axis] / self.points[axis] as f64)
    }

    /// The filter width `Δ = (Δx·Δy·Δz)^(1/3)`.
    pub fn delta(&self) -> f64 {
        self.spacing().iter().product::<f64>().cbrt()
    }

    /// The wavenumber of the longest wave along x, y and z.
    pub fn fundamentals(&self) -> [f64; 3] {
        self.lengths.map(|length| TAU / length)
    }

    /// The width of a spectrum's shells, `dk = 2π/max(L)`.
    pub fn shell_width(&self) -> f64 {
        self.fundamentals().into_iter().fold(f64::INFINITY, f64::min)
    }

    /// How many times the longest side holds the second longest, and the shortest, in whole numbers.
    pub(crate) fn aspect_ratios(&self) -> [f64; 2] {
        let mut sides = self.lengths;
        sides.sort_by(f64::total_cmp);
        // A side such as 12.566 is meant to be twice 6.2832.
        [sides[1], sides[0]].map(|side| (sides[2] / side + 1e-3).floor())
    }

    /// The wavevector of a mode.
    pub(crate) fn wavevector(&self, mode: [i64; 3]) -> [f64; 3] {
        [0, 1, 2].map(|axis| mode[axis] as f64 * TAU / self.lengths[axis])
    }

    /// The angle by which the mode `m` turns over half a cell along `axis`.
    pub(crate) fn half_cell(&self, axis: usize, m: i64) -> f64 {
        PI * m as f64 / self.points[axis] as f64
    }

    /// What takes the place of its wavenumber in the difference of two neighbours: `2 sin(kΔ/2)/Δ`.
    pub(crate) fn difference(&self, axis: usize, m: i64) -> f64 {
        2.0 * self.half_cell(axis, m).sin() / self.spacing()[axis]
    }

    /// The shell of each mode: shell `s` is centred on `s·dk`. A mode on an edge goes inward.
    pub(crate) fn shells(&self) -> impl Fn([i64; 3]) -> usize + Sync + use<> {
        self.shells_of_width(self.shell_width())
    }

    pub(crate) fn shells_of_width(&self, width: f64) -> impl Fn([i64; 3]) -> usize + Sync + use<> {
        // Without this margin, the round-off of the box's units would decide a mode on an edge.
        // In a cube, even the largest, no mode is nearer to an edge than 1e-6.
        const MARGIN: f64 = 1e-7;
        let scale = self.fundamentals().map(|k| k / width);
        move |mode| {
            let [x, y, z] = [0, 1, 2].map(|axis| mode[axis] as f64 * scale[axis]);
            ((x * x + y * y + z * z).sqrt() + 0.5 - MARGIN) as usize
        }
    }

    /// The modes with `2|m| < n` in some shells. Reversing the list turns each `m` into `−m`.
    pub(crate) fn modes_in_shells(
        &self,
        shells: RangeInclusive<usize>,
    ) -> impl Iterator<Item = [i64; 3]> + use<> {
        let [x, y, z] = self.points.map(|n| ((n - 1) / 2).min(*shells.end()) as i64);
        let modes = (-x..=x)
            .flat_map(move |i| (-y..=y).flat_map(move |j| (-z..=z).map(move |k| [i, j, k])));
        let shell = self.shells();
        modes.filter(move |&mode| shells.contains(&shell(mode)))
    }
}

impl fmt::Display for Grid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [nx, ny, nz] = self.points;
        write!(f, "{nx}×{ny}×{nz}")
    }
}
