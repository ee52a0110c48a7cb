//! Recognising a grid that holds both ends of the period, as `linspace(0, L, n)` makes it.
//!
//! Every measure is a maximum, so a verdict does not depend on how the field is split over ranks.

use crate::base::error::{Result, require};
use crate::base::ranks::Ranks;
use ndarray::{Array3, ArrayView4, Axis};

/// The weights of an eighth difference, which is tiny on a resolved field and large at a kink.
const DIFFERENCE: [f64; 9] = [1.0, -8.0, 28.0, -56.0, 70.0, -56.0, 28.0, -8.0, 1.0];
/// How many times smoother one wrap must be than the other to count as the right one.
const CLEARLY: f64 = 4.0;
/// Changes under this fraction of the largest value are no evidence either way.
const FAINT: f64 = 1e-6;

/// What one axis with equal first and last planes suggests.
#[derive(PartialEq)]
enum Evidence {
    Repeated,
    Periodic,
    Neither,
}

/// The edges of a field as it is stored. The methods are collective.
pub(super) struct Edges<'a> {
    /// This rank's planes.
    pub values: ArrayView4<'a, f64>,
    /// The x index of the first of them.
    pub first_plane: usize,
    pub points: [usize; 3],
    /// The axes that should be periodic.
    pub periodic: &'a [usize],
    /// The largest magnitude on any rank.
    pub peak: f64,
    /// The difference that round-off can explain.
    pub tolerance: f64,
    pub ranks: &'a Ranks,
}

impl Edges<'_> {
    /// Refuses a field that repeats its end point.
    pub fn expect_open(&self) -> Result<()> {
        if self.periodic.iter().any(|&axis| self.gap(axis) > self.tolerance) {
            return Ok(());
        }
        let evidence: Vec<_> = self.periodic.iter().map(|&axis| self.evidence(axis)).collect();
        require!(
            evidence.contains(&Evidence::Periodic) || !evidence.contains(&Evidence::Repeated),
            "the grid repeats its periodic end point, since its last planes equal its first: \
             pass `drop_endpoint` to remove them, or `keep_endpoint` if the field is meant so"
        );
        Ok(())
    }

    /// Refuses a field whose last planes are not repeats.
    pub fn expect_closed(&self) -> Result<()> {
        for &axis in self.periodic {
            let (name, gap) = (["x", "y", "z"][axis], self.gap(axis));
            require!(
                gap <= self.tolerance.max(FAINT * self.peak),
                "the last plane along {name} differs from the first by {gap:.1e}, so it is not a \
                 repeated end point: leave out `drop_endpoint`"
            );
        }
        Ok(())
    }

    fn evidence(&self, axis: usize) -> Evidence {
        let last = self.points[axis] - 1;
        let faint = (CLEARLY * self.tolerance).max(FAINT * self.peak);
        // Constant along this axis, or flat near the boundary like a localised blob.
        if self.distance(axis, 0, 1) <= faint || self.distance(axis, last - 1, last) <= faint {
            return Evidence::Neither;
        }
        let (kept, dropped) = (self.roughness(axis, last + 1), self.roughness(axis, last));
        if CLEARLY * kept < dropped {
            return Evidence::Periodic;
        }
        // Planes are not equal by chance, so they are repeats even in a rough field, unless a mirror
        // between them or a uniform boundary explains it.
        let is_explained = self.distance(axis, 1, last - 1) <= faint || self.spread(axis) <= faint;
        match CLEARLY * dropped < kept || !is_explained {
            true => Evidence::Repeated,
            false => Evidence::Neither,
        }
    }

    fn gap(&self, axis: usize) -> f64 {
        self.distance(axis, 0, self.points[axis] - 1)
    }

    fn distance(&self, axis: usize, a: usize, b: usize) -> f64 {
        self.largest(&(self.plane(axis, a) - self.plane(axis, b)))
    }

    /// The largest high-order difference across the wrap, if the axis had this `period`.
    fn roughness(&self, axis: usize, period: usize) -> f64 {
        let across = |before: usize| {
            let index = |step: usize| (DIFFERENCE.len() * period + step - before) % period;
            self.largest(&self.weighted_planes(axis, &DIFFERENCE, index))
        };
        (1..DIFFERENCE.len()).map(across).fold(0.0, f64::max)
    }

    /// The sum of the planes `index(0)`, `index(1)`, … with these weights.
    pub fn weighted_planes(
        &self,
        axis: usize,
        weights: &[f64],
        index: impl Fn(usize) -> usize,
    ) -> Array3<f64> {
        let mut sum = self.plane(axis, index(0)) * weights[0];
        for (step, &weight) in weights.iter().enumerate().skip(1) {
            sum.scaled_add(weight, &self.plane(axis, index(step)));
        }
        sum
    }

    /// How much any component varies within the first plane.
    fn spread(&self, axis: usize) -> f64 {
        let range = |component: ndarray::ArrayView2<'_, f64>| {
            let top = |sign: f64| component.fold(f64::MIN, |top, value| top.max(sign * value));
            self.ranks.max(top(1.0)) + self.ranks.max(top(-1.0))
        };
        self.plane(axis, 0).outer_iter().map(range).fold(0.0, f64::max)
    }

    fn largest(&self, plane: &Array3<f64>) -> f64 {
        self.ranks.max(plane.fold(0.0, |top: f64, value| top.max(value.abs())))
    }

    /// A whole x plane, or this rank's part of a y or z plane.
    fn plane(&self, axis: usize, index: usize) -> Array3<f64> {
        if axis > 0 {
            return self.values.index_axis(Axis(axis + 1), index).to_owned();
        }
        let (components, held, ny, nz) = self.values.dim();
        let mut plane = Array3::zeros((components, ny, nz));
        if let Some(local) = index.checked_sub(self.first_plane).filter(|&local| local < held) {
            plane.assign(&self.values.index_axis(Axis(1), local));
        }
        self.ranks.sum(plane.as_slice_mut().expect("C order"));
        plane
    }
}
