//! Sets of Fourier modes: a box, or the sphere of phase shifting.

use crate::base::grid::Grid;

/// The modes with `|m| ≤ tops` on every axis that also lie inside a sphere, if there is one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Band {
    pub tops: [usize; 3],
    sphere: Option<Sphere>,
}

/// The modes with `Σ (m/n)² < 2/divisor²`, where `n` is the number of `points` along each axis.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Sphere {
    points: [usize; 3],
    divisor: usize,
}

impl Sphere {
    /// In whole numbers, so that no round-off decides a mode on the surface.
    fn contains(self, mode: [i64; 3]) -> bool {
        let count = self.points.iter().product::<usize>() as u128;
        let term = |axis: usize| {
            (count / self.points[axis] as u128 * u128::from(mode[axis].unsigned_abs())).pow(2)
        };
        (self.divisor as u128).pow(2) * (term(0) + term(1) + term(2)) < 2 * count * count
    }
}

impl Band {
    /// The modes with `|m| ≤ tops` on every axis.
    pub fn within(tops: [usize; 3]) -> Self {
        Self { tops, sphere: None }
    }

    /// The modes with `divisor·|m| < n` on every axis.
    pub fn below(grid: Grid, divisor: usize) -> Self {
        Self::within(grid.points().map(|n| (n - 1) / divisor))
    }

    /// The modes with `divisor·|m| < √2 n`. If the axes have unequal `n`, that is an ellipsoid.
    pub fn sphere(grid: Grid, divisor: usize) -> Self {
        let band = Self {
            sphere: Some(Sphere { points: grid.points(), divisor }),
            ..Self::below(grid, 2)
        };
        Self { tops: [0, 1, 2].map(|axis| band.count_along(axis, [0; 3]) - 1), ..band }
    }

    /// Every mode of the grid, Nyquist's included.
    pub fn whole(grid: Grid) -> Self {
        Self::within(grid.points().map(|n| n / 2))
    }

    pub fn is_sphere(self) -> bool {
        self.sphere.is_some()
    }

    /// The largest `k²` among its modes. For a sphere it is a close bound.
    pub fn largest_k_squared(self, grid: Grid) -> f64 {
        let square = |axis: usize, m: f64| (m * grid.fundamentals()[axis]).powi(2);
        match self.sphere {
            None => (0..3).map(|axis| square(axis, self.tops[axis] as f64)).sum(),
            Some(Sphere { points, divisor }) => (0..3)
                .map(|axis| 2.0 * square(axis, points[axis] as f64 / divisor as f64))
                .fold(0.0, f64::max),
        }
    }

    pub fn contains(self, mode: [i64; 3]) -> bool {
        (0..3).all(|axis| mode[axis].unsigned_abs() as usize <= self.tops[axis])
            && self.sphere.is_none_or(|sphere| sphere.contains(mode))
    }

    /// How many of the modes `0, 1, …` along `axis` it holds, with the other two as in `mode`.
    pub fn count_along(self, axis: usize, mut mode: [i64; 3]) -> usize {
        let (mut inside, mut outside) = (0, self.tops[axis] + 1);
        while inside < outside {
            let middle = (inside + outside) / 2;
            mode[axis] = middle as i64;
            if self.contains(mode) { inside = middle + 1 } else { outside = middle }
        }
        inside
    }
}
