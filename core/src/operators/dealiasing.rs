//! The modes that each dealiasing rule keeps, and the shifts of phase shifting.

use crate::base::choices::Dealias;
use crate::base::grid::Grid;
use crate::base::random::Normal;
use crate::engine::Band;
use std::f64::consts::{SQRT_2, TAU};

/// How far each Runge-Kutta stage's grid is moved, in grid spacings, from that of the first. In the
/// sphere a product has only single aliases, and a move by `o` turns each by `2πo`. With these
/// moves and the stages' weights they add up to zero (Lambert, Reneuve and Augier,
/// arXiv:2603.08892).
const STAGE_SHIFTS: [f64; 4] = [0.0, -1.0 / 3.0, 1.0 / 6.0, -0.5];
/// The seed of the shifts. It is far from any `--seed`, so a noise does not share their draws.
const SEED: u64 = u64::MAX;

/// The move of a stage's grid along each axis, in grid spacings. Each step adds a random move to
/// all its stages, so that what is left of the aliases does not build up from step to step.
///
/// A step's error is estimated by comparing its last stage with the first of the next step, and so
/// those two must share their aliases. If `is_chained`, odd steps are moved by half a spacing.
pub(crate) fn phase_shift(step: u64, stage: usize, is_chained: bool) -> [f64; 3] {
    if is_chained {
        return [STAGE_SHIFTS[stage] - STAGE_SHIFTS[3] * (step % 2) as f64; 3];
    }
    let mut random = Normal::new(SEED, step);
    [(); 3].map(|()| random.uniform() - 0.5 + STAGE_SHIFTS[stage])
}

impl Dealias {
    /// The kept modes.
    pub(crate) fn band(self, grid: Grid) -> Band {
        self.band_over(grid, 1)
    }

    /// The modes that a grid would keep if it were `factor` times coarser.
    pub(crate) fn band_over(self, grid: Grid, factor: usize) -> Band {
        match self {
            Self::ThreeHalves => Band::below(grid, 2 * factor),
            Self::TwoThirds => Band::below(grid, 3 * factor),
            Self::PhaseShift => Band::sphere(grid, 3 * factor),
        }
    }

    /// The wavelength at which the kept modes end, in grid spacings.
    pub(crate) fn shortest_wave(self) -> f64 {
        match self {
            Self::ThreeHalves => 2.0,
            Self::TwoThirds => 3.0,
            Self::PhaseShift => 3.0 / SQRT_2,
        }
    }

    /// The wavenumber at which they end: `n/2` fundamentals on a cube with the 3/2 rule.
    pub(crate) fn cutoff(self, grid: Grid) -> f64 {
        TAU / (self.shortest_wave() * grid.spacing().into_iter().fold(0.0, f64::max))
    }

    /// How many times wider than the spectrum's own the shells of `E(kc)` are. They are those of a cube
    /// with the box's shortest side. In a flat box that would leave few shells, which lie far from
    /// the cutoff, and then they follow the second side.
    pub(crate) fn shell_widening(self, grid: Grid) -> f64 {
        let [second, shortest] = grid.aspect_ratios();
        if self.cutoff(grid) > 7.0 * shortest * grid.shell_width() { shortest } else { second }
    }

    /// The largest wavenumber that is kept in every direction.
    pub fn complete_wavenumber(self, grid: Grid) -> f64 {
        let tops = self.band(grid).tops.into_iter().zip(grid.fundamentals());
        tops.map(|(m, k)| m as f64 * k).fold(f64::INFINITY, f64::min)
    }

    /// How many shells, after the mean, have their centres within the kept modes in every
    /// direction. A sphere cuts a shell in all directions at once, so it must hold the whole shell.
    pub(crate) fn complete_shells(self, grid: Grid) -> usize {
        match self {
            Self::PhaseShift => (self.cutoff(grid) / grid.shell_width() - 0.5) as usize,
            _ => (self.complete_wavenumber(grid) / grid.shell_width() + 1e-9) as usize,
        }
    }
}
