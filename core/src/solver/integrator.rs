//! The interface between a run and its integrator, which hides the real type.

use super::blow_up::Level;
use super::budget::Work;
use crate::base::error::Result;
use crate::base::field::{Field, Kind};
use crate::base::saved_state::SavedState;
use crate::closures::cotangent::Parameters;
use crate::closures::external::traits::ExternalClosure;
use crate::closures::interface::Moment;
use crate::closures::sum::Origin;
use crate::operators::discretisation::MeanSquares;
use crate::settings::Settings;
use crate::terms::projection::Intake;
use crate::terms::term::Rates;

/// The box means of a state, which need no evaluation of the right-hand side.
#[derive(Clone, Copy)]
pub(super) struct Measures {
    pub mean_squares: MeanSquares,
    /// The box mean of the velocity, or zero if that is only round-off.
    pub mean: [f64; 3],
    /// The energy without that of the box mean.
    pub energy: Level,
    pub scalar_variance: Option<Level>,
}

/// The results of a step's first stage, from which the step's length is chosen.
pub(super) struct Evaluation {
    pub moment: Moment,
    pub measures: Measures,
    /// The history's columns from `energy` on.
    pub columns: Vec<(String, f64)>,
    pub work: Work,
    pub rates: Rates,
    /// The rates as they would be with no mean flow.
    pub rates_at_rest: Rates,
    /// How fast the terms can raise the energy and the scalar's variance.
    pub growth: [f64; 2],
    /// How fast the scalar's fluctuation changes, as a part of itself.
    pub scalar_change: f64,
}

/// When to give a step up before it has changed the state.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// For the fastest rate at any stage.
    pub rate: f64,
    /// For the relative error with which the external closures' forces are followed.
    pub error: f64,
}

pub(super) enum Attempt {
    /// The step was taken, with this mean growth and this error (see [`Limits::error`]).
    Taken { growth: [f64; 2], error: f64 },
    /// The step was given up, because a stage had these rates.
    TooFast(Rates),
    /// The step was given up, because it followed the external forces with this error.
    TooRough(f64),
}

/// The same integrator, as the way back through a run sees it.
pub(super) trait Reversible {
    /// Refuses a closure that has no adjoint. Returns the bytes of one stored velocity.
    fn begin(&mut self) -> Result<u64>;
    fn push_checkpoint(&mut self);
    /// Goes back to the latest checkpoint, and forgets it.
    fn pop_checkpoint(&mut self);
    /// From now on, every step keeps the velocities of its stages.
    fn record_stages(&mut self);
    /// Adds to the cotangent of the state that the way back has reached.
    fn add_cotangent(&mut self, field: &Field) -> Result<()>;
    /// Takes the cotangent back through the latest step that has kept its stages.
    fn step_back(&mut self, start: Moment, end: Moment) -> Result<()>;
    /// The cotangent at the points, and what the closures have gathered.
    fn gradients(&mut self) -> Result<(Field, Parameters)>;
}

/// An integrator with its real type hidden.
pub(super) trait Integrator: Send {
    fn measure(&self) -> Measures;
    /// The part of the enstrophy that lies in the outer quarter of the kept modes.
    fn outer_enstrophy(&self) -> f64;
    /// Does the first stage, which needs no time step.
    fn evaluate(
        &mut self,
        moment: Moment,
        measures: Measures,
        settings: &Settings,
    ) -> Result<Evaluation>;
    /// Does the other three, up to the moment `end`. If a closure fails, or the step is given up,
    /// the state stays as it was and must be evaluated again.
    fn complete_step(
        &mut self,
        start: &Evaluation,
        end: Moment,
        limits: Limits,
        settings: &Settings,
    ) -> Result<Attempt>;
    /// With a tolerance, the relative error of the latest step, once its result has been evaluated.
    fn embedded_error(&self, dt: f64) -> f64;
    /// With a tolerance, goes back to the fields from before the latest step.
    fn undo_step(&mut self);
    fn field(&self, kind: Kind) -> Result<Option<Field>>;
    fn save(&self, state: &mut SavedState);
    fn reversible(&mut self) -> &mut dyn Reversible;

    /// Where each of the closures came from.
    fn origins(&self) -> Vec<Origin>;
    /// With `saved`, the closure goes on from the state of the one that the saved run had.
    fn add_external(
        &mut self,
        closure: Box<dyn ExternalClosure>,
        saved: Option<&mut SavedState>,
        settings: &Settings,
    ) -> Result<()>;
    /// The tensor is `field`, or else that of the noise. It replaces an earlier fixed one.
    fn set_tensor(&mut self, field: Option<&Field>) -> Result<()>;
    fn set_body_force(&mut self, force: &Field) -> Result<Intake>;
    /// Returns the part of the scalar's norm that is outside the kept modes.
    fn set_scalar(&mut self, scalar: &Field) -> Result<f64>;
    /// `admit` is called with the bytes of each mode, and fails if they do not fit in memory.
    fn set_noise(
        &mut self,
        modes: &mut dyn Iterator<Item = Result<Field>>,
        admit: &mut dyn FnMut(u64) -> Result<()>,
    ) -> Result<()>;
}
