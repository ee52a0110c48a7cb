//! What can join a run before its first step: closures, a body force, a scalar and a noise.

use super::simulation::Simulation;
use crate::base::error::{Error, Result, require};
use crate::base::field::Field;
use crate::closures::external::traits::ExternalClosure;
use crate::closures::kinds::{ClosureKind, Every};
use crate::closures::sum::Origin;
use crate::terms::memory::Attachments;
use crate::terms::projection::Intake;

impl Simulation {
    /// Adds a closure of your own to those that the run has. A checkpoint cannot hold one, so
    /// hand each over again after a restart, in the same order.
    pub fn add_closure(&mut self, closure: impl ExternalClosure + 'static) -> Result<()> {
        self.ranks.require_solo("an external closure, such as --closure-cmd or --variance-cmd,")?;
        let (kind, every) = (closure.kind(), closure.every());
        let Some(&(saved_kind, saved_every)) = self.awaited.closures.first() else {
            self.admit("a closure", |attachments| attachments.closures.push(kind))?;
            return self.integrator.add_external(Box::new(closure), None, &self.settings);
        };
        require!(
            (kind, every) == (saved_kind, saved_every),
            "the saved run's closure gives a {saved_kind} at every {saved_every}, and this one a {kind} at \
             every {every}: give it as it was, or write the field with -o and start a new run"
        );
        self.awaited.closures.remove(0);
        let restored = self.integrator.add_external(
            Box::new(closure),
            Some(&mut self.awaited.state),
            &self.settings,
        );
        restored.map_err(|error| Error::Input(format!("cannot resume the run's closure: {error}")))
    }

    /// Adds one fixed variance tensor, or a scalar times the identity. It replaces the tensor of
    /// an earlier call.
    pub fn set_variance(&mut self, variance: &Field) -> Result<()> {
        self.set_tensor(Some(variance))
    }

    /// Adds a steady force to `∂t w`, in place of any earlier one. Its work is the history's
    /// `power`. Returns what the band limit and the pressure take from it.
    pub fn set_body_force(&mut self, force: &Field) -> Result<Intake> {
        self.admit("a body force", |attachments| attachments.body_force = true)?;
        self.integrator.set_body_force(force)
    }

    /// Adds a passive scalar. Returns the part of its norm that is outside the kept modes.
    pub fn set_scalar(&mut self, scalar: &Field) -> Result<f64> {
        self.admit("a scalar", |attachments| attachments.scalar = true)?;
        self.integrator.set_scalar(scalar)
    }

    /// Makes the scalar follow one realisation of the noise with these divergence-free modes. If
    /// `as_closure`, their `a = Σ φφᵀ` also closes the equations, as by [`Self::set_variance`].
    /// In a [stochastic](crate::Settings::stochastic) run the noise carries the velocity too, in
    /// place of that closure.
    pub fn set_noise(
        &mut self,
        modes: impl IntoIterator<Item = Result<Field>>,
        as_closure: bool,
    ) -> Result<()> {
        self.ranks.require_solo("--noise")?;
        self.settings.check_step_suits_noise(true)?;
        require!(
            self.attachments.scalar || self.settings.stochastic,
            "a noise needs something to carry: give --scalar, or --stochastic for the velocity"
        );
        self.admit("a noise", |attachments| attachments.noise = Some(0))?;
        let Self { attachments, grid, settings, ranks, integrator, .. } = self;
        integrator.set_noise(&mut modes.into_iter(), &mut |bytes| {
            *attachments.noise.get_or_insert(0) += bytes;
            attachments.check_memory(*grid, settings, ranks)
        })?;
        if as_closure && !self.settings.stochastic { self.set_tensor(None) } else { Ok(()) }
    }

    fn set_tensor(&mut self, field: Option<&Field>) -> Result<()> {
        self.admit("a variance tensor", |attachments| attachments.tensor = true)?;
        self.integrator.set_tensor(field)
    }

    /// The external closures in their order, those that a resumed run still waits for included.
    pub(super) fn external_closures(&self) -> Vec<(ClosureKind, Every)> {
        let present = self.integrator.origins().into_iter().filter_map(|origin| match origin {
            Origin::External(kind, every) => Some((kind, every)),
            _ => None,
        });
        present.chain(self.awaited.closures.iter().copied()).collect()
    }

    /// Refuses `what` if it is too late for it, or if the run would then be too large.
    fn admit(&mut self, what: &str, change: impl FnOnce(&mut Attachments)) -> Result<()> {
        require!(
            self.history.rows().len() == 0,
            "{what} cannot join a run that has begun: start a new run from its field"
        );
        require!(
            self.settings.symmetry.is_none(),
            "--symmetry is for a plain DNS: it cannot take {what}"
        );
        let mut attachments = self.attachments.clone();
        change(&mut attachments);
        attachments.check_memory(self.grid, &self.settings, &self.ranks)?;
        self.attachments = attachments;
        Ok(())
    }
}
