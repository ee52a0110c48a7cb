//! The defaults that follow the scheme, the kept modes or the box, and the boxes that have none.

use super::Settings;
use crate::base::choices::{Scheme, TestFilter};
use crate::base::error::{Result, require};
use crate::base::grid::Grid;

impl Settings {
    /// The test filter in use.
    pub fn resolved_test_filter(&self) -> TestFilter {
        self.test_filter.unwrap_or(match self.scheme {
            Scheme::Spectral => TestFilter::Sharp,
            Scheme::Wavelet => TestFilter::Wavelet,
        })
    }

    /// The closures' `Δ` in grid spacings. By default it is half of the wave at which the kept modes end.
    pub fn resolved_filter_width(&self) -> f64 {
        self.filter_width.unwrap_or(self.dealias.shortest_wave() / 2.0)
    }

    /// The last shell that is forced. By default the forced waves are as short as those of the first
    /// two shells of a cube with the box's shortest side.
    pub(crate) fn resolved_forced_shells(&self, grid: Grid) -> u32 {
        let across = grid.fundamentals().into_iter().fold(0.0, f64::max) / grid.shell_width();
        self.forced_shells.unwrap_or((2.5 * across - 0.5 + 1e-3) as u32)
    }

    /// The same settings with every default spelt out, so that no later release can change them.
    pub fn resolved(&self, grid: Grid) -> Self {
        Self {
            constants: self.resolved_constants(),
            test_filter: Some(self.resolved_test_filter()),
            filter_width: Some(self.resolved_filter_width()),
            forced_shells: self.forces_shells().then(|| self.resolved_forced_shells(grid)),
            ..self.clone()
        }
    }

    fn forces_shells(&self) -> bool {
        self.forcing > 0.0 || self.hold_energy
    }

    pub(super) fn check_forced_shells(&self, grid: Grid) -> Result<()> {
        let last = f64::from(self.resolved_forced_shells(grid));
        if self.forced_shells.is_none() {
            require!(
                !self.forces_shells()
                    || last == 2.0
                    || last * grid.shell_width() < self.dealias.cutoff(grid),
                "shells that reach across this box would hold the shortest waves too: give its \
                 longer sides more points, or choose the --forced-shells"
            );
            return Ok(());
        }
        // In a long box it takes more shells to reach the same waves across it.
        let most = 16.0 * grid.aspect_ratios()[1].min(256.0);
        require!((1.0..=most).contains(&last), "--forced-shells must be from 1 to {most}");
        Ok(())
    }

    /// Why a closure or the noise cannot find its strength from the spectrum at the cutoff, if so.
    pub(crate) fn cutoff_doubt(&self, grid: Grid, has_own_noise: bool) -> Option<String> {
        let (cutoff, widening) = (self.dealias.cutoff(grid), self.dealias.shell_widening(grid));
        let cause = if grid.fundamentals().iter().any(|&k| k > (1.0 - 1e-9) * cutoff) {
            "every wave across this box is beyond the cutoff: give its longer sides more points"
        } else if grid.aspect_ratios()[1] >= 2.0 * widening {
            "in so flat a box the shells there hold few of the waves across it: refine the grid \
             until its longest spacing fits 16 times in the shortest side"
        } else {
            return None;
        };
        let (what, other) = match self.needs().cutoff_spectrum {
            true => ("this closure", "--model trained or an eddy viscosity"),
            false if self.stochastic && !has_own_noise => ("the noise", "a --noise of your own"),
            false => return None,
        };
        Some(format!("{what} rests on the spectrum at the cutoff, and {cause}, or use {other}"))
    }
}
