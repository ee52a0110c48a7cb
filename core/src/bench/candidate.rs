//! The closure that is being judged: built-in models, external closures, or a sum of both.

use crate::base::error::Result;
use crate::base::field::Field;
use crate::base::grid::Grid;
use crate::closures::external::traits::ExternalClosure;
use crate::closures::registry::Model;
use crate::run::checkpoint::Checkpoint;
use crate::run::simulation::Simulation;
use crate::settings::Settings;
use crate::solvers::subgrid::Subgrid;

/// Makes an external closure anew for each run.
pub type Factory = dyn Fn(Grid, &Settings) -> Result<Box<dyn ExternalClosure>> + Send + Sync;

#[derive(Clone, Copy)]
pub struct Candidate<'a> {
    pub models: &'a [Model],
    pub constants: &'a [(String, String)],
    pub external: &'a [Box<Factory>],
    /// What the closure's answer is multiplied by.
    pub factor: f64,
}

impl Candidate<'_> {
    /// The name of the built-in model that this is, if it is one alone and with its defaults.
    pub fn built_in(&self) -> Option<String> {
        let plain = Settings { model: *self.models.first()?, ..Settings::default() };
        let is_plain = self.external.is_empty()
            && self
                .settings(&Settings::default())
                .is_ok_and(|settings| settings.has_models_of(&plain));
        is_plain.then(|| plain.model.to_string())
    }

    /// `base` with the models and their constants.
    pub fn settings(&self, base: &Settings) -> Result<Settings> {
        // A run that is in doubt still has its errors against the reference.
        let mut settings = Settings { insist: true, closure_factor: self.factor, ..base.clone() };
        settings.set_models(self.models);
        let constants = self.constants.iter().map(|(name, value)| (name.as_str(), value.as_str()));
        settings.set_constants(&constants.collect::<Vec<_>>()).map(|()| settings)
    }

    /// A run from `start` at `time`, which has this closure and otherwise the settings of `base`.
    pub fn start(&self, start: Field, time: f64, base: &Settings) -> Result<Simulation> {
        self.attach(Simulation::new(start, time, &self.settings(base)?)?)
    }

    /// Fails unless the closure answers as it did, which one that has lost its memory does not.
    pub fn resume(&self, checkpoint: Checkpoint) -> Result<Simulation> {
        let settings = Settings { insist: true, ..checkpoint.settings().clone() };
        let mut run = self.attach(checkpoint.resume(&settings)?)?;
        run.record().map(|()| run)
    }

    fn attach(&self, mut run: Simulation) -> Result<Simulation> {
        for make in self.external {
            run.add_closure(make(run.grid(), run.settings())?)?;
        }
        Ok(run)
    }

    pub fn subgrid(&self, grid: Grid, base: &Settings) -> Result<Subgrid> {
        let settings = self.settings(base)?;
        let mut subgrid = Subgrid::new(grid, &settings)?;
        for make in self.external {
            subgrid.add_closure(make(grid, &settings)?)?;
        }
        Ok(subgrid)
    }
}
