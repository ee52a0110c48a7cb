//! A run: its state, its steps and its history.

use super::budget::Allowance;
use super::checks::{Checks, Run};
use super::clock::Clock;
use super::history::History;
use super::integrator::{Attempt, Evaluation, Integrator, Limits};
use super::runge_kutta::RungeKutta;
use super::step_control::{Controller, LES_CFL, cfl_step, first_step};
use crate::base::choices::Precision;
use crate::base::error::{Error, Result, require};
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::base::ranks::Ranks;
use crate::base::saved_state::SavedState;
use crate::closures::kinds::{ClosureKind, Every};
use crate::closures::sum::Origin;
use crate::settings::Settings;
use crate::terms::memory::Attachments;
use crate::terms::projection::Intake;
use crate::terms::term::Rates;
use std::f64::consts::PI;

/// A step is taken again if one of its stages needed it to be this many times shorter.
const RETRY: f64 = 2.0;
/// If the next step must be this many times shorter than the last, the run warns that the last one
/// was too long.
const SURPRISE: f64 = 5.0;
/// A flow is smooth while less than this part of its enstrophy is in the shortest waves.
const SMOOTH: f64 = 1e-4;
/// Smoothness is checked only once in this many steps, since it takes a pass over the modes.
const SMOOTH_INTERVAL: u64 = 8;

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
    pub(super) grid: Grid,
    pub(super) ranks: Ranks,
    pub(super) settings: Settings,
    pub(super) clock: Clock,
    pub(super) history: History,
    pub(super) integrator: Box<dyn Integrator>,
    pub(super) intake: Intake,
    pub(super) checks: Checks,
    pub(super) controller: Controller,
    pub(super) attachments: Attachments,
    pub(super) awaited: Awaited,
    /// Which of the external closures came from [`Self::set_variance_model`].
    pub(super) variance_model: Option<usize>,
    pub(super) evaluation: Option<Evaluation>,
}

/// The external closures that a resumed run has not been handed again, and their saved state.
#[derive(Default)]
pub(super) struct Awaited {
    pub closures: Vec<(ClosureKind, Every)>,
    pub state: SavedState,
}

impl Simulation {
    /// Starts from the kept, divergence-free part of `velocity`, at `time`.
    pub fn new(velocity: Field, time: f64, settings: &Settings) -> Result<Self> {
        let (grid, ranks) = (velocity.grid(), velocity.ranks().clone());
        velocity.expect(Kind::Vector, "the velocity")?;
        require!(time.is_finite(), "the starting time must be a finite number, not {time}");
        Self::check(grid, settings, &ranks)?;
        let (integrator, intake) = match settings.precision {
            Precision::F64 => RungeKutta::<f64>::start(velocity, settings)?,
            Precision::F32 => RungeKutta::<f32>::start(velocity, settings)?,
        };
        let squares = integrator.measure().mean_squares;
        require!(
            squares.velocity.is_finite() && squares.gradient.is_finite(),
            "the velocity is not finite, or too large to square in {}: rescale it",
            settings.precision
        );
        let run = Self::around(integrator, grid, &ranks, settings);
        Ok(Self { clock: Clock { time, ..Clock::default() }, intake, ..run })
    }

    /// A run at step zero, with an empty history.
    pub(super) fn around(
        integrator: Box<dyn Integrator>,
        grid: Grid,
        ranks: &Ranks,
        settings: &Settings,
    ) -> Self {
        Self {
            grid,
            ranks: ranks.clone(),
            settings: settings.clone(),
            clock: Clock::default(),
            history: History::default(),
            integrator,
            intake: Intake::default(),
            checks: Checks { is_smooth: true, ..Checks::default() },
            controller: Controller::default(),
            attachments: Attachments::default(),
            awaited: Awaited::default(),
            variance_model: None,
            evaluation: None,
        }
    }

    /// Refuses a run that is absurd or too large for this machine, and allocates nothing.
    pub fn check(grid: Grid, settings: &Settings, ranks: &Ranks) -> Result<()> {
        settings.check(grid, ranks)?;
        Attachments::default().check_memory(grid, settings, ranks)
    }

    /// Adds the present state to the history, unless it is there. Fails if the run has blown up.
    pub fn record(&mut self) -> Result<()> {
        let is_new = self.history.rows().len() as u64 == self.clock.step;
        if self.evaluation.is_some() && !is_new {
            return Ok(());
        }
        if let Some((kind, _)) = self.awaited.closures.first() {
            require!(
                false,
                "this run has an external closure of the kind {kind}: give it again, as --closure-cmd"
            );
        }
        // To estimate its error, a step may have evaluated its result already.
        let known = self.evaluation.take();
        let measures = known.as_ref().map_or_else(|| self.integrator.measure(), |it| it.measures);
        let mut levels = [Some(measures.energy), measures.scalar_variance].into_iter().enumerate();
        if let Some(symptom) = levels.find_map(|(i, level)| self.checks.blow_up.watch(i, level?)) {
            return Err(self.blow_up(&symptom));
        }
        let evaluate = || self.integrator.evaluate(self.clock.moment(), measures, &self.settings);
        let evaluation = known.map_or_else(evaluate, Ok)?;
        if let Some((name, value)) = evaluation.columns.iter().find(|column| !column.1.is_finite())
        {
            return Err(self.blow_up(&format!("{name} is {value}")));
        }
        if is_new {
            let Clock { step, time, dt, .. } = self.clock;
            let clock = [("step", step as f64), ("t", time), ("dt", dt)]
                .map(|(name, value)| (name.to_string(), value));
            self.history.push(&[&clock[..], &evaluation.columns].concat());
            let allowance = self.allowance();
            self.checks.budget.end_step(measures.energy, evaluation.work, dt, time, allowance);
            if step.is_multiple_of(SMOOTH_INTERVAL) {
                self.checks.is_smooth = self.is_smooth(-evaluation.work.viscous);
            }
        }
        self.history.widen(&evaluation.columns);
        self.evaluation = Some(evaluation);
        Ok(())
    }

    /// Takes one step, which ends at `limit` at the latest. Give infinity for no limit.
    pub fn step(&mut self, limit: f64) -> Result<()> {
        let time = self.clock.time;
        require!(limit > time, "the end, t = {limit}, is not after the present t = {time}");
        let mut bound = Some(f64::INFINITY);
        while let Some(longest) = bound {
            self.record()?;
            let start = self.evaluation.take().expect("just recorded");
            let outcome = match self.settings.tolerance {
                None => self.try_by_cfl(&start, longest, limit),
                Some(tolerance) => self.try_by_error(&start, longest, limit, tolerance),
            };
            bound = outcome.map_err(|error| match error {
                Error::Run(symptom) => self.blow_up(&symptom),
                error => error,
            })?;
        }
        Ok(())
    }

    /// Tries a step of at most `bound`. If that was too long, returns the bound for the next try.
    fn try_by_cfl(&mut self, start: &Evaluation, bound: f64, limit: f64) -> Result<Option<f64>> {
        // An external closure's rate at the start of a step is no bound on its rate within it.
        let is_wary = self.settings.dt.is_none()
            && self.attachments.closures.iter().any(|&kind| kind != ClosureKind::Variance);
        let (cfl, longest) = (self.settings.cfl, cfl_step(self.settings.cfl, start.rates));
        self.checks.was_surprised |= is_wary && longest < self.clock.dt / SURPRISE;
        let next = self.next_clock(start, longest.min(bound), limit)?;
        let rate = if is_wary { RETRY * PI * cfl / next.dt } else { f64::INFINITY };
        let limits = Limits { rate, error: f64::INFINITY };
        match self.integrator.complete_step(start, next.moment(), limits, &self.settings)? {
            Attempt::Taken { growth, .. } => self.accept(start, next, growth),
            Attempt::TooFast(rates) => {
                let rates = Rates { noise_within: 0.0, noise_after: 0.0, ..rates };
                // An unstable stage overstates its rate, so the step shrinks tenfold at most.
                return Ok(Some(cfl_step(cfl, rates).max(next.dt / 10.0)));
            }
            Attempt::TooRough(_) => unreachable!("the error has no limit"),
        }
        Ok(None)
    }

    /// As [`Self::try_by_cfl`], with a step whose estimated error is within `tolerance`.
    fn try_by_error(
        &mut self,
        start: &Evaluation,
        bound: f64,
        limit: f64,
        tolerance: f64,
    ) -> Result<Option<f64>> {
        let by_cfl = cfl_step(self.settings.cfl, start.rates);
        let first = first_step(tolerance, !self.attachments.closures.is_empty());
        let (proposed, shortest) = self.controller.propose(by_cfl, first, self.clock.time);
        let mut proposed = proposed.min(bound.max(shortest)).min(0.95 * self.run().stable_step());
        if self.settings.models().next().is_some() {
            proposed = proposed.min(cfl_step(LES_CFL, start.rates));
        }
        let next = self.next_clock(start, proposed, limit)?;
        let may_shorten = proposed.min(next.dt) > shortest;
        let allowed = if may_shorten { tolerance } else { f64::INFINITY };
        let retry = |error: f64| Ok(Some(Controller::retry(next.dt, error / tolerance)));
        let limits = Limits { rate: f64::INFINITY, error: allowed };
        let (growth, error) =
            match self.integrator.complete_step(start, next.moment(), limits, &self.settings) {
                Ok(Attempt::Taken { growth, error }) => (growth, error),
                Ok(Attempt::TooRough(error)) => return retry(error),
                Ok(Attempt::TooFast(_)) => unreachable!("the rate has no limit"),
                Err(Error::Run(_)) if may_shorten => return retry(f64::INFINITY),
                Err(error) => return Err(error),
            };
        let measures = self.integrator.measure();
        let end = (measures.mean_squares.gradient.is_finite())
            .then(|| self.integrator.evaluate(next.moment(), measures, &self.settings));
        let error = match &end {
            Some(Ok(_)) => error.max(self.integrator.embedded_error(next.dt)),
            // The run is saved when a closure fails, and must not hold a step that was never checked.
            Some(Err(failure @ Error::Closure(_))) if !self.has_memory() => {
                self.integrator.undo_step();
                return Err(failure.clone());
            }
            Some(Err(Error::Closure(_))) => error,
            _ => f64::INFINITY,
        };
        if error > allowed && !self.has_memory() {
            self.integrator.undo_step();
            return retry(error);
        }
        self.controller.accept(next.dt, proposed, error / tolerance);
        self.accept(start, next, growth);
        self.evaluation = end.transpose()?;
        Ok(None)
    }

    /// Whether a closure may remember the states that it has seen, so that no step can be undone.
    fn has_memory(&self) -> bool {
        let is_frozen = |closure: &(ClosureKind, Every)| closure.1 == Every::Step;
        self.settings.needs().has_memory || self.external_closures().iter().any(is_frozen)
    }

    fn allowance(&self) -> Allowance {
        // A stiff external force holds the steps at the edge of stability. The error then stays near
        // the tolerance, and the force seems to do work on that error.
        let tolerance = self.settings.tolerance.filter(|_| !self.attachments.closures.is_empty());
        Allowance {
            has_uneven_work: self.settings.needs().is_frozen
                || !self.attachments.closures.is_empty(),
            per_step: 3.0 * tolerance.unwrap_or(0.0).min(1e-3),
        }
    }

    fn next_clock(&self, start: &Evaluation, longest: f64, limit: f64) -> Result<Clock> {
        let (time, at_rest) = (self.clock.time, cfl_step(self.settings.cfl, start.rates_at_rest));
        let next = self.clock.after_step(self.settings.dt, longest, at_rest, limit);
        if next.time <= time {
            let symptom = format!("a step of {:.1e} no longer moves the clock", next.dt);
            require!(self.settings.dt.is_none(), "at t = {time:e} {symptom}: start from --t0 0");
            return Err(Error::Run(symptom));
        }
        Ok(next)
    }

    fn accept(&mut self, start: &Evaluation, next: Clock, growth: [f64; 2]) {
        self.checks.blow_up.allow(next.dt, growth);
        self.checks.budget.begin_step(start.measures.energy, start.work);
        self.clock = next;
    }

    fn run(&self) -> Run<'_> {
        let Self { grid, settings, history, attachments, .. } = self;
        Run {
            grid: *grid,
            settings,
            history,
            has_scalar: attachments.scalar,
            has_noise: self.noise_seed().is_some(),
        }
    }

    fn blow_up(&self, symptom: &str) -> Error {
        let (Clock { step, time, .. }, remedy) = (self.clock, self.run().remedy());
        Error::Run(format!("the run blew up at step {step}, t = {time:.6}: {symptom}; {remedy}"))
    }

    /// Whether the flow has been smooth so far, and is at its present dissipation `eps_s`.
    fn is_smooth(&self, eps_s: f64) -> bool {
        let is_resolved = || self.run().resolution(eps_s).is_none_or(|kmax_eta| kmax_eta >= 1.0);
        self.checks.is_smooth && (is_resolved() || self.integrator.outer_enstrophy() < SMOOTH)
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
        &self.history
    }

    /// What was removed from the starting velocity. Nothing, after a restart.
    pub fn intake(&self) -> Intake {
        self.intake
    }

    /// The run's settings.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The run's grid.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// Reasons to distrust the run so far that were too weak to end it, each as one line. An
    /// energy that strays from its budget, `dE/dt = power − eps_total`, is one.
    pub fn warnings(&self) -> Vec<String> {
        self.run().warnings(&self.checks, self.integrator.measure())
    }

    /// The least `kmax·η` so far, where `kmax` is the last complete shell. A DNS needs about 1.
    pub fn resolution(&self) -> Option<f64> {
        self.run().resolution(self.history.column("eps_s")?.fold(0.0, f64::max))
    }

    /// The same once the start has died away, for a run in which no closure has done any work. A
    /// low value is left out while the flow is smooth, since `η` is a scale of turbulence.
    #[doc(hidden)]
    pub fn dns_resolution(&self) -> Option<f64> {
        let is_dns = self.settings.models().count() == 0
            && self.history.column("eps_sgs")?.all(|rate| rate == 0.0);
        let least = self.run().resolution(self.run().settled_dissipation()?)?;
        let eps_s = self.history.column("eps_s")?.next_back()?;
        (is_dns && (least >= 1.0 || !self.is_smooth(eps_s))).then_some(least)
    }

    /// The seed of the run's noise, if it has one.
    #[doc(hidden)]
    pub fn noise_seed(&self) -> Option<u64> {
        (self.settings.stochastic || self.attachments.noise.is_some()).then_some(self.settings.seed)
    }

    /// Whether any of the closures diffuses a passive scalar.
    #[doc(hidden)]
    pub fn diffuses_scalar(&self) -> bool {
        let has_own_noise = self.attachments.noise.is_some() && !self.settings.stochastic;
        !has_own_noise && self.integrator.origins().into_iter().any(Origin::diffuses_scalar)
    }
}
