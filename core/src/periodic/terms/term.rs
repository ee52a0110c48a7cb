//! The trait that each term of the equations implements.

use crate::base::error::{Error, Result};
use crate::base::saved_state::SavedState;
use crate::closures::cotangent::Backward;
use crate::closures::interface::{Moment, Resolved};
use crate::engine::SpectralField;
use crate::integrator::Rates;
use crate::operators::discretisation::{Discretisation, SplitProduct};
use crate::operators::force_sum::ForceSum;

/// One term of `∂t w`. Only the first two methods are needed for a plain force.
pub(crate) trait Term<T>: Send {
    /// The history column that its work goes into. A term that does no work has none.
    fn account(&self) -> Option<Account>;

    /// Adds the term at this stage to `force`.
    fn tendency(&mut self, flow: &Resolved<T>, force: &mut ForceSum<T>) -> Result<Effect>;

    /// Adds to `force` what the cotangent of the tendency gives to that of the velocity.
    fn adjoint(&mut self, _: &Resolved<T>, _: &Backward<T>, _: &mut ForceSum<T>) -> Result<()> {
        Err(Error::Input("a term of this run has no adjoint: leave it out".into()))
    }

    /// Computes, from the flow at the start of a step, what stays frozen over the step.
    fn prepare(&mut self, _flow: &Resolved<T>) -> Result<()> {
        Ok(())
    }

    /// Whether the term depends on the sum of all others, and so acts in [`Self::constrain`].
    fn is_constraint(&self) -> bool {
        false
    }

    /// Adds the term to `rhs`, which holds all the others.
    fn constrain(&mut self, _w_hat: &SpectralField<T>, _rhs: &mut SpectralField<T>) -> Effect {
        Effect::default()
    }

    /// Refuses a step that is too long for the term, before the step changes anything.
    fn check_step(&self, _space: &Discretisation<T>, _dt: f64) -> Result<()> {
        Ok(())
    }

    /// Called when a step is complete. It may change the step's result.
    fn end_step(&mut self, _space: &Discretisation<T>, _step: &mut StepResult<T>) {}

    /// The term's own history columns.
    fn columns(&self) -> Vec<(String, f64)> {
        Vec::new()
    }

    /// Saves what the term carries from one step to the next.
    fn save(&self, _space: &Discretisation<T>, _state: &mut SavedState) {}

    fn restore(&mut self, _space: &Discretisation<T>, _state: &mut SavedState) -> Result<()> {
        Ok(())
    }
}

/// Where work is booked, so that `dE/dt = power − eps_s − eps_sgs`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Account {
    /// `eps_s`
    Viscous,
    /// `eps_sgs`
    Subgrid,
    /// `power`
    Power,
}

/// What a term reports of one stage.
#[derive(Clone, Copy, Default)]
pub(crate) struct Effect {
    pub rates: Rates,
    /// `⟨w·f⟩`. It has to be right only at the first stage of a step.
    pub work: SplitProduct,
    /// The work that it did at the end of the step before, per unit time.
    pub past_work: f64,
    /// How fast the term raises the energy of the fluctuation. It may be left at zero by a term
    /// that can only lower it.
    pub growth: f64,
}

impl Effect {
    /// The effect of a force that knows its work at every stage.
    pub fn of_force(rates: Rates, work: SplitProduct) -> Self {
        Self { rates, work, past_work: 0.0, growth: work.fluctuation }
    }
}

/// A field, and scratch space of the same shape.
pub(crate) struct Advected<'a, T> {
    pub field: &'a mut SpectralField<T>,
    pub scratch: &'a SpectralField<T>,
}

/// The fields at the end of a step.
pub(crate) struct StepResult<'a, T> {
    pub moment: Moment,
    pub velocity: Advected<'a, T>,
    pub scalar: Option<Advected<'a, T>>,
    /// The energy that the terms have put in after the stages, per unit time.
    pub power: f64,
}
