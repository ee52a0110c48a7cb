//! How much memory a run needs, from counts of its arrays. That is the last check of its plan.

use super::terms::noise::modes::Noise;
use crate::base::choices::Precision;
use crate::base::error::Result;
use crate::base::field::Field;
use crate::base::grid::Grid;
use crate::base::memory;
use crate::base::ranks::Ranks;
use crate::closures::description::Needs;
use crate::engine::{Real, fast_length};
use crate::operators::discretisation::Discretisation;
use crate::settings::Settings;
use crate::settings::plan::{Attachments, Plan};
use std::f64::consts::PI;

impl Plan {
    /// Refuses a new run that is absurd, or too large for this machine. It allocates nothing, so a
    /// program can call it before it reads the fields.
    pub fn new(
        grid: Grid,
        ranks: &Ranks,
        settings: &Settings,
        attachments: Attachments,
    ) -> Result<Self> {
        let plan = Self::checked(grid, ranks, settings, attachments)?;
        plan.check_memory()?;
        plan.check_box()?;
        Ok(plan)
    }

    /// Counts one mode of the run's noise, and refuses it if the run then needs too much memory. A run
    /// keeps only those of its coefficients that are not zero.
    pub fn add_noise_mode(&mut self, mode: &Field) -> Result<()> {
        fn bytes<T: Real>(plan: &Plan, mode: &Field) -> Result<u64> {
            let space = Discretisation::<T>::new(plan.grid(), plan.kept_modes(), plan.ranks());
            Noise::new(&space).add(&space, mode)
        }
        self.count_noise(match self.settings().precision {
            Precision::F64 => bytes::<f64>(self, mode)?,
            Precision::F32 => bytes::<f32>(self, mode)?,
        });
        self.check_memory()
    }

    /// The peak bytes on each rank. What an external closure's own program uses is not counted.
    pub fn memory_estimate(&self) -> u64 {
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

    /// Refuses a run that is too large for this machine.
    pub(crate) fn check_memory(&self) -> Result<()> {
        let what = format!("a run on a {} grid", self.grid());
        self.ranks().agree(memory::check(self.memory_estimate(), &what))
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
