//! All that the time loop knows of a solver. It names no geometry, scheme or real type.

use crate::base::error::Result;
use crate::base::field::{Field, Kind};
use crate::base::saved_state::SavedState;
use crate::closures::cotangent::Parameters;
use crate::closures::external::traits::{ExternalClosure, FlowGradient};
use crate::closures::interface::Moment;
use crate::io::Axes;
use crate::operators::discretisation::MeanSquares;
use crate::settings::Settings;
use crate::settings::plan::Plan;
use ndarray::Array5;
use serde::{Deserialize, Serialize};
use std::ops::AddAssign;

/// The fields of a run, and the method that advances them.
pub(crate) trait Integrator: Send {
    fn measure(&self) -> Measures;
    /// Does the first stage of a step, which needs no length.
    fn evaluate(&mut self, plan: &Plan, moment: Moment, measures: Measures) -> Result<Evaluation>;
    /// Does the other stages, up to the moment `end`. If a closure fails, or the step is rejected,
    /// the state stays as it was and must be evaluated again.
    fn step(
        &mut self,
        plan: &Plan,
        start: &Evaluation,
        end: Moment,
        limits: Limits,
    ) -> Result<Attempt>;
    /// The part of the enstrophy that lies in the outer quarter of the kept modes. A channel has no such
    /// measure, and says zero.
    fn outer_enstrophy(&self) -> f64 {
        0.0
    }
    /// Between walls, the mean over each plane of the closures' stress: its xx, yy, zz and xy. `start`
    /// must be the latest evaluation.
    fn mean_subgrid_stress(&mut self, _: &Plan, _start: &Evaluation) -> Result<Vec<[f64; 4]>> {
        Ok(Vec::new())
    }
    /// The velocity, or the scalar if there is one.
    fn field(&self, kind: Kind) -> Result<Option<Field>>;
    fn save(&self, state: &mut SavedState);
    /// With `saved`, the closure goes on from the state of the one that the saved run had.
    fn add_closure(
        &mut self,
        plan: &Plan,
        closure: Box<dyn ExternalClosure>,
        saved: Option<&mut SavedState>,
    ) -> Result<()>;
    fn reversible(&mut self) -> &mut dyn Reversible;
}

/// The fields that a new run is given besides its velocity.
#[derive(Default)]
pub(crate) struct Given<'a> {
    pub scalar: Option<&'a Field>,
    pub body_force: Option<&'a Field>,
    pub variance: Option<&'a Field>,
    pub noise: Option<Box<dyn Iterator<Item = Result<Field>> + 'a>>,
}

/// The name of the body force in a checkpoint.
pub(crate) const BODY_FORCE: &str = "body_force";

/// How much of a field a run had to remove, as fractions of its norm.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Intake {
    /// The part outside the kept modes.
    pub truncated: f64,
    /// The part that is a gradient.
    pub divergent: f64,
    /// Another order of the field's axes in which it would be far closer to divergence-free.
    pub better_axes: Option<Axes>,
}

/// What a run had to remove from the fields that it was given.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Removed {
    /// From the velocity.
    pub velocity: Intake,
    /// From the body force.
    pub body_force: Intake,
    /// The part of the scalar's norm that is outside the kept modes.
    pub scalar: f64,
}

/// A watched quantity, and the size below which it is only round-off.
#[derive(Clone, Copy)]
pub(crate) struct Level {
    pub value: f64,
    pub floor: f64,
}

impl Level {
    /// The level of a field whose box mean has this square. The mean's round-off sets the floor.
    pub fn beside_mean(value: f64, mean_square: f64, epsilon: f64) -> Self {
        Self { value, floor: (100.0 * epsilon).powi(2) * mean_square }
    }
}

/// How fast the terms change the energy of one state's fluctuation.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Work {
    pub viscous: f64,
    pub subgrid: f64,
    pub power: f64,
    /// What a noise, and a force that makes up for it, did after the step that led to this state.
    pub noise: f64,
}

/// The fastest rates in the equations, which limit the time step.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rates {
    /// The rate at which the shortest wave turns.
    pub advection: f64,
    /// The rate at which it decays.
    pub diffusion: f64,
    /// The rate of advection times `√Δt`, of a noise that acts within the stages.
    pub noise_within: f64,
    /// The same of a noise that acts after them.
    pub noise_after: f64,
}

impl Rates {
    /// A rate of decay or of growth. A term that acts on the large scales gives a multiple of its
    /// rate, since a step that is merely stable would be too rough for them.
    pub fn of_decay(rate: f64) -> Self {
        Self { diffusion: rate, ..Self::default() }
    }

    /// The rates that give a scheme of three stages the margin that these give one of four. It is stable
    /// up to √3 for a wave and 2.5 for a decay, where four stages are stable up to 2.6.
    pub fn of_three_stages(self) -> Self {
        Self { advection: 1.5 * self.advection, diffusion: 1.04 * self.diffusion, ..self }
    }

    /// The size of the largest eigenvalue, without any noise.
    pub fn fastest(self) -> f64 {
        self.advection.hypot(self.diffusion)
    }
}

impl AddAssign for Rates {
    fn add_assign(&mut self, other: Self) {
        self.advection += other.advection;
        self.diffusion += other.diffusion;
        self.noise_within += other.noise_within;
        self.noise_after += other.noise_after;
    }
}

/// The box means of a state, which need no evaluation of the right-hand side.
#[derive(Clone, Copy)]
pub(crate) struct Measures {
    pub mean_squares: MeanSquares,
    /// The box mean of the velocity, or zero if that is only round-off.
    pub mean: [f64; 3],
    /// The energy without that of the box mean.
    pub energy: Level,
    pub scalar_variance: Option<Level>,
}

/// The results of a step's first stage, from which the step's length is chosen.
pub(crate) struct Evaluation {
    pub moment: Moment,
    pub measures: Measures,
    /// The history's columns from `energy` on.
    pub columns: Vec<(String, f64)>,
    pub work: Work,
    pub rates: Rates,
    /// The rates as they would be with no mean flow.
    pub rates_at_rest: Rates,
    /// The rate at which the mean flow turns the shortest waves.
    pub sweep: f64,
    /// How fast the terms can raise the energy and the scalar's variance.
    pub growth: [f64; 2],
    /// How fast the scalar's fluctuation changes, as a part of itself. A channel's eddies are held to
    /// the same bound on the step.
    pub change: f64,
}

/// When to reject a step.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// For the fastest rate at any stage.
    pub rate: f64,
    /// For its estimated relative error.
    pub error: f64,
}

pub(crate) enum Attempt {
    Taken(Taken),
    Rejected(Rejection),
}

pub(crate) struct Taken {
    /// The mean of [`Evaluation::growth`] over the step.
    pub growth: [f64; 2],
    /// Its estimated relative error, or zero if the plan needs no estimate.
    pub error: f64,
    /// The evaluation of its result, if the estimate needed that.
    pub end: Option<Result<Box<Evaluation>>>,
}

pub(crate) enum Rejection {
    /// A stage had these rates.
    TooFast(Rates),
    /// The step had this error.
    TooRough(f64),
    /// The flow changed too much within it.
    Abrupt,
}

/// The same integrator, as the way back through a run sees it.
pub(crate) trait Reversible: Staged {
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
    fn step_back(&mut self, plan: &Plan, start: Moment, end: Moment) -> Result<()>;
    /// The cotangent at the points, and what the closures have gathered.
    fn gradients(&mut self) -> Result<(Field, Parameters)>;
}

/// The same again, one stage at a time and with no state of its own. A *state* here is the bytes of
/// an array of the run's reals, which are linear in the velocity. So is its cotangent.
///
/// A stage takes three states: the start of the step, the present one, and one that it carries to the
/// next stage. At the first stage all three are the start. It gives the last two anew.
pub(crate) trait Staged {
    /// The part of the step at which each stage lies.
    fn nodes(&self) -> &'static [f64];
    /// The state that the integrator was made with, until a stage replaces it.
    fn state(&mut self) -> &[u8];
    fn velocity(&mut self, state: &[u8]) -> Result<Field>;
    /// The cotangent of the starting field, from that of the first state.
    fn pull_start(&mut self, cotangent: &[u8]) -> Result<Field> {
        self.velocity(cotangent)
    }
    fn gradient(&mut self, state: &[u8]) -> Array5<f64>;
    /// The cotangent of a state, from those of its velocity and its gradient.
    fn pull_flow(&mut self, cotangents: FlowGradient, of_state: &mut [u8]) -> Result<()>;
    fn stage(
        &mut self,
        plan: &Plan,
        at: At,
        given: [&[u8]; 3],
        new: [&mut [u8]; 2],
    ) -> Result<Stage>;
    /// Turns the cotangents of a stage's two results into those of its three states. It needs only the
    /// first two of those. The closures are given their own cotangents on the way.
    fn pull_stage(
        &mut self,
        plan: &Plan,
        at: At,
        given: [&[u8]; 2],
        cotangents: [&[u8]; 2],
        found: [&mut [u8]; 3],
    ) -> Result<Parameters>;
}

/// The moments at which a step starts and ends, and which of its stages is meant.
#[derive(Clone, Copy)]
pub(crate) struct At {
    pub start: Moment,
    pub end: Moment,
    pub stage: usize,
}

/// What the observers need of one stage.
pub(crate) struct Stage {
    /// At the first stage, that of the step's start.
    pub evaluation: Option<Evaluation>,
    /// Its share of the step's [growth](Taken::growth).
    pub growth: [f64; 2],
    /// At the last stage, those of the step's result.
    pub measures: Option<Measures>,
}

/// What the closures do to each shell of a [spectrum](crate::analysis::spectrum).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SubgridTransfer {
    /// The rate at which they change the shell's energy, per unit wavenumber.
    pub rate: Vec<f64>,
    /// The effective viscosity, which would change it at the same rate. It is NaN in an empty shell.
    pub viscosity: Vec<f64>,
}

/// The closures of a solver, applied to given fields outside a run.
pub(crate) trait Evaluate: Send {
    fn transfer(&mut self, velocity: &Field, moment: Moment) -> Result<SubgridTransfer>;
    fn add_closure(&mut self, closure: Box<dyn ExternalClosure>, settings: &Settings)
    -> Result<()>;
    fn advance(&mut self, moment: Moment);
    fn test_filter(&self, field: &Field) -> Result<Field>;
    /// The dynamic `Cs²`, of the box or of each plane.
    fn germano(&self, velocity: &Field) -> Result<Vec<f64>>;
    fn variance(&mut self, velocity: &Field) -> Result<Field>;
    /// The dissipation, and the stress if that is wanted and exists.
    fn local_terms(
        &mut self,
        velocity: &Field,
        moment: Moment,
        wants_stress: bool,
    ) -> Result<(Field, Option<Field>)>;
}
