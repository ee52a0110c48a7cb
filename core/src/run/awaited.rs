//! The external closures that a resumed run must be handed again, since no checkpoint can hold one.

use crate::base::error::{Result, require};
use crate::base::saved_state::SavedState;
use crate::closures::external::repeatability::{HAS_CHANGED, TOLERANCE};
use crate::closures::kinds::{ClosureKind, Every};
use crate::integrator::Evaluation;

#[derive(Default)]
pub(super) struct Awaited {
    pub closures: Vec<(ClosureKind, Every)>,
    pub state: SavedState,
    /// What the closures must remove again, if the checkpoint has no answer of theirs to compare.
    pub dissipation: Option<f64>,
}

impl Awaited {
    /// Takes a closure for the next of the saved ones, and says whether there was one.
    pub fn receive(&mut self, kind: ClosureKind, every: Every) -> Result<bool> {
        let Some(&(saved_kind, saved_every)) = self.closures.first() else { return Ok(false) };
        require!(
            (kind, every) == (saved_kind, saved_every),
            "the saved run's closure gives a {saved_kind} at every {saved_every}, and this one a {kind} at \
             every {every}: give it as it was, or start a new run from the saved run's field"
        );
        self.closures.remove(0);
        Ok(true)
    }

    pub fn expect_none(&self) -> Result<()> {
        require!(
            self.closures.is_empty(),
            "this run has an external closure of the kind {}: give it again",
            self.closures[0].0
        );
        Ok(())
    }

    /// Refuses closures that no longer remove what they did from the saved state.
    pub fn compare(&mut self, evaluation: &Evaluation) -> Result<()> {
        let Some(saved) = self.dissipation else { return Ok(()) };
        let now = evaluation.columns.iter().find(|column| column.0 == "eps_total");
        let change = now.map_or(0.0, |now| (now.1 - saved).abs());
        require!(change <= TOLERANCE * saved.abs().max(-evaluation.work.viscous), "{HAS_CHANGED}");
        self.dissipation = None;
        Ok(())
    }
}
