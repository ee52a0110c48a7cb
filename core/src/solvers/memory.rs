//! The last check of a plan: whether the run fits in the memory.

use crate::base::choices::Precision;
use crate::base::error::Result;
use crate::base::field::Field;
use crate::base::geometry::Geometry;
use crate::base::grid::Grid;
use crate::base::memory;
use crate::base::ranks::Ranks;
use crate::channel::memory::estimate;
use crate::engine::Real;
use crate::operators::discretisation::Discretisation;
use crate::periodic::terms::noise::modes::Noise;
use crate::settings::Settings;
use crate::settings::plan::{Attachments, Plan};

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
        match self.grid().geometry() {
            Geometry::Box => self.memory_in_box(),
            Geometry::Channel => estimate(self),
        }
    }

    /// Refuses a run that is too large for this machine.
    pub(crate) fn check_memory(&self) -> Result<()> {
        let what = format!("a run on a {} grid", self.grid());
        self.ranks().agree(memory::check(self.memory_estimate(), &what))
    }
}
