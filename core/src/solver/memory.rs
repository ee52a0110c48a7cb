//! How much memory a run needs, from counts of its arrays.

use super::step_control::force_tolerance;
use crate::base::choices::Precision;
use crate::base::error::{Error, Result};
use crate::base::field::Field;
use crate::base::grid::Grid;
use crate::base::memory;
use crate::base::ranks::Ranks;
use crate::closures::description::Needs;
use crate::closures::kinds::Every;
use crate::engine::{Real, fast_length};
use crate::operators::discretisation::Discretisation;
use crate::settings::Settings;
use crate::terms::memory::Attachments;
use crate::terms::noise::modes::Noise;
use std::f64::consts::PI;

impl Attachments {
    /// Counts one mode of a noise. A run keeps only those of its coefficients that are not zero.
    pub fn add_noise_mode(&mut self, mode: &Field, settings: &Settings) -> Result<()> {
        fn bytes<T: Real>(mode: &Field, settings: &Settings) -> Result<u64> {
            let space = Discretisation::<T>::new(mode.grid(), settings.kept_modes(), mode.ranks());
            Noise::new(&space).add(&space, mode)
        }
        *self.noise.get_or_insert(0) += match settings.precision {
            Precision::F64 => bytes::<f64>(mode, settings)?,
            Precision::F32 => bytes::<f32>(mode, settings)?,
        };
        Ok(())
    }

    /// The peak bytes on each rank of a run with these attachments.
    pub fn memory_estimate(&self, grid: Grid, settings: &Settings, ranks: &Ranks) -> u64 {
        let real = if settings.precision == Precision::F32 { 4 } else { 8 };
        let (lanes, [nx, ny, nz], band) =
            (f64::LANES * 8 / real, grid.points(), settings.dealias.band(grid));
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

        let needs = self.needs(settings).and(self.integrator_needs(settings));
        let (own_slabs, fine_slabs) = (needs.transforms as f64, needs.dealiased_transforms as f64);
        let slabs =
            fine_slabs * fine_slab.max(own_slab) + (own_slabs - fine_slabs).max(0.0) * own_slab;
        let solver = (needs.modes + 3 * usize::from(needs.fills_force_sum)) as f64 * modes
            + needs.values as f64 * values
            + slabs;
        let fields = self.fields() as f64 * field;
        let total = match settings.symmetry {
            Some(_) => solver / 8.0 + 3.0 * modes + own_slab + fields,
            None => solver + fields,
        };
        (total * share) as u64 + self.noise.unwrap_or(0)
    }

    /// Refuses a new run whose closure or noise cannot be right in its box, unless it insists.
    pub fn check_box(&self, grid: Grid, settings: &Settings) -> Result<()> {
        match settings.cutoff_doubt(grid, self.noise.is_some()).filter(|_| !settings.insist) {
            Some(doubt) => Err(Error::Input(format!("{doubt}; or give --insist"))),
            None => Ok(()),
        }
    }

    /// Refuses a run with these attachments if it is too large for this machine.
    pub fn check_memory(&self, grid: Grid, settings: &Settings, ranks: &Ranks) -> Result<()> {
        let bytes = self.memory_estimate(grid, settings, ranks);
        ranks.agree(memory::check(bytes, &format!("a run on a {grid} grid")))
    }

    /// Runge-Kutta holds three copies of each unknown. To estimate its error it needs a fourth, and
    /// two differences of an external force.
    fn integrator_needs(&self, settings: &Settings) -> Needs {
        let estimates = usize::from(settings.tolerance.is_some());
        let is_followed = |&kind| force_tolerance(settings, kind, Every::Stage).is_some();
        let differences = 6 * usize::from(self.closures.iter().any(is_followed));
        Needs {
            modes: (3 + estimates) * (3 + usize::from(self.scalar)) + differences,
            ..Needs::NOTHING
        }
    }

    /// The components that are held as a [`Field`], which is always `f64`. Each external closure
    /// keeps its input. Its output and the run's never exist at once, so only the largest counts.
    fn fields(&self) -> usize {
        let outputs = self.closures.iter().map(|kind| kind.answers()[0].components());
        let given =
            [(self.scalar, 1), (self.body_force, 3), (self.tensor && self.noise.is_none(), 6)];
        let given: usize =
            given.map(|(is_given, count)| usize::from(is_given) * count).iter().sum();
        3 * self.closures.len() + outputs.fold(3, usize::max) + given
    }
}
