//! The defaults that follow the scheme, the kept modes or the box.

use super::Settings;
use super::rules::Scheme;
use crate::base::choices::TestFilter;
use crate::base::grid::Grid;

impl Settings {
    /// The test filter in use.
    pub fn resolved_test_filter(&self) -> TestFilter {
        self.test_filter.unwrap_or(match self.scheme {
            Scheme::Spectral { .. } | Scheme::Staggered => TestFilter::Sharp,
            Scheme::Wavelet => TestFilter::Wavelet,
        })
    }

    /// The closures' `Δ` in grid spacings. By default it is half of the wave at which the kept modes end.
    pub fn resolved_filter_width(&self) -> f64 {
        self.filter_width.unwrap_or(self.scheme.dealias().shortest_wave() / 2.0)
    }

    /// The last shell that is forced. By default the forced waves are as short as those of the first
    /// two shells of a cube with the box's shortest side.
    pub(crate) fn resolved_forced_shells(&self, grid: Grid) -> u32 {
        let across = grid.fundamentals().into_iter().fold(0.0, f64::max) / grid.shell_width();
        self.forcing.shells().unwrap_or((2.5 * across - 0.5 + 1e-3) as u32)
    }

    /// The same settings with every default spelt out, so that no later release can change them.
    pub(crate) fn resolved(&self, grid: Grid) -> Self {
        Self {
            constants: self.resolved_constants(),
            test_filter: Some(self.resolved_test_filter()),
            filter_width: Some(self.resolved_filter_width()),
            forcing: self.forcing.up_to(Some(self.resolved_forced_shells(grid))),
            ..self.clone()
        }
    }
}
