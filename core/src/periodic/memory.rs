//! How much memory a run in the box needs, from counts of its arrays.

use crate::base::choices::Precision;
use crate::closures::description::Needs;
use crate::engine::{Real, fast_length};
use crate::settings::plan::Plan;
use std::f64::consts::PI;

impl Plan {
    /// The peak bytes on each rank.
    pub(crate) fn memory_in_box(&self) -> u64 {
        let (grid, settings, ranks) = (self.grid(), self.settings(), self.ranks());
        let real = if settings.precision == Precision::F32 { 4 } else { 8 };
        let (lanes, [nx, ny, nz], band) =
            (f64::LANES * 8 / real, grid.points(), settings.scheme.dealias().band(grid));
        let [x, y, z] = band.tops;
        let share = 1.0 / ranks.count() as f64;
        // The bytes of one component: as point values, as modes, and half-way between them.
        let values = (nx * ny * nz.next_multiple_of(2 * lanes) * real) as f64;
        let square = ((2 * z + 1) * (y + 1).next_multiple_of(lanes) * 2 * real) as f64;
        // A sphere fills π/4 of its square and π/6 of its box, and whole packs add a little.
        let beyond = 0.5 * lanes as f64 / (y + 1) as f64;
        let filled = |part: f64| {
            if band.is_sphere() { (part + (1.0 - part) * beyond).min(1.0) } else { 1.0 }
        };
        let (plane, modes) =
            (filled(PI / 4.0) * square, filled(PI / 6.0) * (2 * x + 1) as f64 * square);
        let slab = |planes: usize| planes as f64 * plane * (2.0 - share);
        let is_shifted = band.is_sphere() && !settings.stochastic;
        let (own_slab, fine_slab) =
            (slab(nx), slab(fast_length(if is_shifted { nx } else { 3 * x + 1 })));
        let field = 8.0 * grid.count() as f64;

        let needs = self.term_needs().and(self.integrator_needs());
        let (own_slabs, fine_slabs) = (needs.transforms as f64, needs.dealiased_transforms as f64);
        let slabs =
            fine_slabs * fine_slab.max(own_slab) + (own_slabs - fine_slabs).max(0.0) * own_slab;
        let solver = (needs.modes + 3 * usize::from(needs.fills_force_sum)) as f64 * modes
            + needs.values as f64 * values
            + slabs;
        let fields = self.fields() as f64 * field;
        let total = match settings.scheme.symmetry() {
            Some(_) => solver / 8.0 + 3.0 * modes + own_slab + fields,
            None => solver + fields,
        };
        (total * share) as u64 + self.attachments().noise.unwrap_or(0)
    }

    /// Runge-Kutta holds three copies of each unknown. To estimate its error it needs a fourth, and
    /// two differences of an external force.
    fn integrator_needs(&self) -> Needs {
        let copies = 3 + usize::from(self.settings().step.tolerance().is_some());
        let components = 3 + usize::from(self.attachments().scalar);
        let differences = 6 * usize::from(self.force_tolerance().is_some());
        Needs { modes: copies * components + differences, ..Needs::NOTHING }
    }

    /// The components that are held as a [`Field`], which is always `f64`. Each external closure
    /// keeps its input. Its output and the run's never exist at once, so only the largest counts.
    fn fields(&self) -> usize {
        let it = self.attachments();
        let outputs = it.closures.iter().map(|closure| closure.0.answers()[0].components());
        let given = [(it.scalar, 1), (it.body_force, 3), (it.tensor && it.noise.is_none(), 6)];
        let given: usize =
            given.map(|(is_given, count)| usize::from(is_given) * count).iter().sum();
        3 * it.closures.len() + outputs.fold(3, usize::max) + given
    }
}
