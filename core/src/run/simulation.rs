//! A run and its time loop.

use super::awaited::Awaited;
use super::clock::Clock;
use super::history::History;
use super::observers::{Observers, blow_up};
use super::resolution;
use super::step_control::Controller;
use super::trial::{Trial, sampling_step, surprise};
use crate::base::error::{Error, Result, require};
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::closures::external::traits::ExternalClosure;
use crate::integrator::{Attempt, Evaluation, Integrator, Removed};
use crate::settings::Settings;
use crate::settings::plan::Plan;

/// A velocity, and perhaps a scalar, advancing in time.
///
/// ```
/// use eddykit::{Grid, Model, Settings, Simulation, flows};
///
/// let mut settings = Settings::default();
/// settings.nu = 1.0 / 1600.0;
/// settings.model = Model::DynamicSmagorinsky;
/// let mut run = Simulation::new(flows::taylor_green(Grid::cube(16)?)?, 0.0, &settings)?;
/// run.advance_to(1.0)?;
/// let energy: Vec<f64> = run.history().column("energy").unwrap().collect();
/// assert!(energy[0] > *energy.last().unwrap());
/// # Ok::<(), eddykit::Error>(())
/// ```
pub struct Simulation {
    pub(super) plan: Plan,
    pub(super) integrator: Box<dyn Integrator>,
    pub(super) clock: Clock,
    pub(super) controller: Controller,
    pub(super) observers: Observers,
    pub(super) awaited: Awaited,
    pub(super) removed: Removed,
    /// That of the present state, if it is known.
    pub(super) evaluation: Option<Evaluation>,
}

impl Simulation {
    /// Takes one step, which ends at `limit` at the latest. Give infinity for no limit.
    pub fn step(&mut self, limit: f64) -> Result<()> {
        let time = self.clock.time;
        require!(limit > time, "the end, t = {limit}, is not after the present t = {time}");
        let mut bound = f64::INFINITY;
        loop {
            self.record()?;
            let start = self.evaluation.take().expect("just recorded");
            let Self { plan, integrator, clock, controller, observers, .. } = self;
            observers.raise(plan, clock, surprise(plan, clock, &start))?;
            let longest =
                bound.min(sampling_step(plan, limit - observers.history.start().unwrap_or(time)));
            let trial = Trial::propose(plan, (clock, controller), &start, longest, limit)
                .map_err(|error| explained(plan, clock, error))?;
            match integrator.step(plan, &start, trial.end.moment(), trial.limits) {
                Ok(Attempt::Taken(step)) => {
                    trial.accept(controller, step.error);
                    observers.see_step(&start, trial.end.dt, step.growth);
                    *clock = trial.end;
                    let end =
                        step.end.transpose().map_err(|error| explained(plan, clock, error))?;
                    self.evaluation = end.map(|end| *end);
                    return Ok(());
                }
                Ok(Attempt::Rejected(why)) => bound = trial.shorten(why),
                Err(error) => return Err(explained(plan, clock, error)),
            }
        }
    }

    /// Adds the present state to the history, unless it is there. Fails if the run has blown up, or
    /// is [in doubt](Self::doubt).
    pub fn record(&mut self) -> Result<()> {
        let Self { plan, integrator, clock, observers, awaited, evaluation, .. } = self;
        if evaluation.is_some() && observers.have_seen(clock) {
            return Ok(());
        }
        awaited.expect_none()?;
        // To estimate its error, a step may have evaluated its result already.
        let known = evaluation.take();
        let measures = known.as_ref().map_or_else(|| integrator.measure(), |it| it.measures);
        let suspect = observers.see_measures(plan, clock, measures)?;
        let state =
            known.map_or_else(|| integrator.evaluate(plan, clock.moment(), measures), Ok)?;
        awaited.compare(&state)?;
        observers.see_state(plan, clock, (&**integrator, &state), suspect)?;
        *evaluation = Some(state);
        Ok(())
    }

    /// Steps to exactly `time`, and records the state there.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        require!(
            time.is_finite() && time >= self.time(),
            "cannot advance from t = {} to t = {time}",
            self.time()
        );
        while self.time() < time {
            self.step(time)?;
        }
        self.record()
    }

    /// Adds a closure of your own to those that the run has, before its first step. A checkpoint
    /// cannot hold one, so hand each over again after a restart, in the same order.
    pub fn add_closure(&mut self, closure: impl ExternalClosure + 'static) -> Result<()> {
        let (Self { plan, integrator, awaited, observers, .. }, closure) =
            (self, Box::new(closure));
        if awaited.receive(closure.kind(), closure.every())? {
            return (integrator.add_closure(plan, closure, Some(&mut awaited.state))).map_err(
                |error| Error::Input(format!("cannot resume the run's closure: {error}")),
            );
        }
        require!(
            observers.history.rows().len() == 0,
            "a closure cannot join a run that has begun: start a new run from its field"
        );
        let mut attachments = plan.attachments().clone();
        attachments.closures.push((closure.kind(), closure.every()));
        *plan = Plan::new(plan.grid(), plan.ranks(), plan.settings(), attachments)?;
        integrator.add_closure(plan, closure, None)
    }

    /// A run at step zero, with an empty history.
    pub(super) fn around(plan: Plan, integrator: Box<dyn Integrator>) -> Self {
        let (clock, controller, observers, awaited, removed) = Default::default();
        Self { plan, integrator, clock, controller, observers, awaited, removed, evaluation: None }
    }

    /// In a channel, the present mean over each plane of the closures' stress: xx, yy, zz and xy.
    pub(crate) fn mean_subgrid_stress(&mut self) -> Result<Vec<[f64; 4]>> {
        self.record()?;
        let start = self.evaluation.as_ref().expect("just recorded");
        self.integrator.mean_subgrid_stress(&self.plan, start)
    }

    /// The velocity at the points of the grid.
    pub fn velocity(&self) -> Result<Field> {
        Ok(self.integrator.field(Kind::Vector)?.expect("every run has a velocity"))
    }

    /// The passive scalar, if there is one.
    pub fn scalar(&self) -> Result<Option<Field>> {
        self.integrator.field(Kind::Scalar)
    }

    /// The present time.
    pub fn time(&self) -> f64 {
        self.clock.time
    }

    /// The steps taken, those before a restart included.
    pub fn steps(&self) -> u64 {
        self.clock.step
    }

    /// Every state that has been [recorded](Self::record), those before a restart included.
    pub fn history(&self) -> &History {
        &self.observers.history
    }

    /// What was removed from the starting fields. Nothing, after a restart.
    pub fn removed(&self) -> Removed {
        self.removed
    }

    /// What the run was checked for.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The run's settings, with every default spelt out.
    pub fn settings(&self) -> &Settings {
        self.plan.settings()
    }

    /// The run's grid.
    pub fn grid(&self) -> Grid {
        self.plan.grid()
    }

    /// The first sign that the run is spoilt, such as an energy that strays from its budget,
    /// `dE/dt = power − eps_total`. That ends a run, unless its settings [insist](Settings::insist).
    pub fn doubt(&self) -> Option<&str> {
        self.observers.doubt.as_deref()
    }

    /// The least `kmax·η` once the start has died away, for a run in which no closure has done any
    /// work. A low value is left out while the flow is smooth, since `η` is a scale of turbulence.
    #[doc(hidden)]
    pub fn dns_resolution(&self) -> Option<f64> {
        let Observers { history, checks, .. } = &self.observers;
        let is_dns = self.settings().models().count() == 0
            && history.column("eps_sgs")?.all(|rate| rate == 0.0);
        let least = resolution::least(&self.plan, history)?;
        let eps_s = history.column("eps_s")?.next_back()?;
        let is_smooth =
            || checks.is_smooth && resolution::is_smooth(&self.plan, &*self.integrator, eps_s);
        (is_dns && (least >= 1.0 || !is_smooth())).then_some(least)
    }

    /// The seed of the run's noise, if it has one.
    #[doc(hidden)]
    pub fn noise_seed(&self) -> Option<u64> {
        self.settings().seed.filter(|_| self.plan.has_noise())
    }
}

/// A step that fails by itself has blown up.
fn explained(plan: &Plan, clock: &Clock, error: Error) -> Error {
    if let Error::Run(symptom) = &error { blow_up(plan, clock, symptom) } else { error }
}
