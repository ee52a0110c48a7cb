//! How much memory a run needs, from counts of its arrays.

use super::settings::Settings;
use crate::base::choices::{Precision, Scheme};
use crate::base::grid::Grid;
use crate::base::ranks::Ranks;
use crate::closures::Model;
use crate::closures::variance::choices::Gain;
use crate::engine::fast_length;

/// The peak bytes of a run on each rank, with one field in or out. A scalar adds about a third,
/// and a supplied variance tensor as much as the `temporal` model.
pub fn memory_estimate(grid: Grid, settings: &Settings, ranks: &Ranks) -> u64 {
    let real = if settings.precision == Precision::F32 { 4 } else { 8 };
    let (lanes, [nx, ny, nz], [x, y, z]) =
        (64 / real, grid.points(), settings.dealias.band(grid).0);
    let share = 1.0 / ranks.count() as f64;
    // The bytes of one component: as point values, as modes, and half-way between them.
    let values = (nx * ny * nz.next_multiple_of(2 * lanes) * real) as f64;
    let plane = ((2 * z + 1) * (y + 1).next_multiple_of(lanes) * 2 * real) as f64;
    let modes = (2 * x + 1) as f64 * plane;
    let slab = |planes: usize| planes as f64 * plane * (2.0 - share);
    let (own_slab, fine_slab) = (slab(nx), slab(fast_length(3 * x + 1)));
    let field = 24.0 * grid.count() as f64;

    let is_dynamic = settings.resolved_gain() == Some(Gain::Dynamic);
    // Arrays of modes and of values, and slabs on the fine and on the field's own grid.
    let [closure_modes, closure_values, drift_slabs, own_slabs] = match settings.model {
        Model::None => [0.0; 4],
        Model::DynamicSmagorinsky => [13.0, 0.0, 0.0, 18.0],
        Model::Spatial if is_dynamic => [23.0, 15.0, 8.0, 26.0],
        Model::Spatial => [9.0, 9.0, 8.0, 9.0],
        Model::Temporal if is_dynamic => [23.0, 24.0, 8.0, 26.0],
        Model::Temporal => [9.0, 18.0, 8.0, 9.0],
        Model::OptimalSimilarity => [12.0, 21.0 + 9.0 * f64::from(settings.iterations), 8.0, 9.0],
        _ => [3.0, 0.0, 0.0, 9.0],
    };
    let (scheme_values, fine_slabs) = match settings.scheme {
        Scheme::Spectral => (0.0, f64::max(drift_slabs, 5.0)),
        Scheme::Wavelet => (6.0, 1.5 * drift_slabs),
    };
    let slabs = fine_slabs * fine_slab.max(own_slab)
        + (f64::max(own_slabs, 3.0) - fine_slabs).max(0.0) * own_slab;
    let solver = (9.0 + closure_modes) * modes + (closure_values + scheme_values) * values + slabs;
    let total = match settings.symmetry {
        Some(_) => solver / 8.0 + 3.0 * modes + own_slab + field,
        None => solver + field,
    };
    (total * share) as u64
}
