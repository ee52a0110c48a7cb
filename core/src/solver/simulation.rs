//! A run: its state and its history.

use super::blow_up::Growth;
use super::checks::{Checks, Run};
use super::clock::Clock;
use super::history::History;
use super::integrator::{Evaluation, Integrator};
use super::runge_kutta::RungeKutta;
use super::step_control::Controller;
use crate::base::choices::Precision;
use crate::base::error::{Error, Result, require};
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::base::random::own_seed;
use crate::base::ranks::Ranks;
use crate::base::saved_state::SavedState;
use crate::closures::external::repeatability::{HAS_CHANGED, TOLERANCE};
use crate::closures::kinds::{ClosureKind, Every};
use crate::closures::sum::Origin;
use crate::settings::Settings;
use crate::terms::memory::Attachments;
use crate::terms::projection::Intake;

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
    pub(super) doubt: Option<String>,
    pub(super) evaluation: Option<Evaluation>,
}

/// The external closures that a resumed run has not been handed again, and their saved state.
#[derive(Default)]
pub(super) struct Awaited {
    pub closures: Vec<(ClosureKind, Every)>,
    pub state: SavedState,
    /// What the closures must remove again, if the checkpoint has no answer of theirs to compare.
    pub dissipation: Option<f64>,
}

impl Simulation {
    /// Starts from the kept, divergence-free part of `velocity`, at `time`.
    pub fn new(velocity: Field, time: f64, settings: &Settings) -> Result<Self> {
        let (grid, ranks) = (velocity.grid(), velocity.ranks().clone());
        velocity.expect(Kind::Vector, "the velocity")?;
        require!(time.is_finite(), "the starting time must be a finite number, not {time}");
        Self::check(grid, settings, &ranks)?;
        let seed = settings.seed.or_else(|| Some(own_seed(&velocity, time)));
        let settings = &Settings { seed, ..settings.clone() };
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
            doubt: None,
            evaluation: None,
        }
    }

    /// Refuses a run that is absurd or too large for this machine, and allocates nothing.
    pub fn check(grid: Grid, settings: &Settings, ranks: &Ranks) -> Result<()> {
        settings.check(grid, ranks)?;
        Attachments::default().check_memory(grid, settings, ranks)
    }

    /// Adds the present state to the history, unless it is there. Fails if the run has blown up, or
    /// is [in doubt](Self::doubt).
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
        if is_new && self.clock.step == 0 {
            self.attachments.check_box(self.grid, &self.settings)?;
        }
        // To estimate its error, a step may have evaluated its result already.
        let known = self.evaluation.take();
        let measures = known.as_ref().map_or_else(|| self.integrator.measure(), |it| it.measures);
        let mut suspect = None;
        for (index, level) in [Some(measures.energy), measures.scalar_variance].iter().enumerate() {
            match level.and_then(|level| self.checks.blow_up.watch(index, level)) {
                Some(Growth::BlowUp(symptom)) => return Err(self.blow_up(&symptom)),
                Some(Growth::Suspect(symptom)) => suspect = Some(symptom),
                None => {}
            }
        }
        let evaluate = || self.integrator.evaluate(self.clock.moment(), measures, &self.settings);
        let evaluation = known.map_or_else(evaluate, Ok)?;
        if let Some((name, value)) = evaluation.columns.iter().find(|column| !column.1.is_finite())
        {
            return Err(self.blow_up(&format!("{name} is {value}")));
        }
        if let Some(saved) = self.awaited.dissipation {
            let now = evaluation.columns.iter().find(|column| column.0 == "eps_total");
            let change = now.map_or(0.0, |now| (now.1 - saved).abs());
            require!(
                change <= TOLERANCE * saved.abs().max(-evaluation.work.viscous),
                "{HAS_CHANGED}"
            );
            self.awaited.dissipation = None;
        }
        if is_new {
            let Clock { step, time, dt, .. } = self.clock;
            let clock = [("step", step as f64), ("t", time), ("dt", dt)]
                .map(|(name, value)| (name.to_string(), value));
            self.history.push(&[&clock[..], &evaluation.columns].concat());
            let allowance = self.allowance();
            self.checks.budget.end_step(measures.energy, evaluation.work, dt, allowance);
            if step.is_multiple_of(SMOOTH_INTERVAL) {
                self.checks.is_smooth = self.is_smooth(-evaluation.work.viscous);
            }
            let run = self.run();
            let symptom = suspect.or_else(|| run.symptom(&self.checks, dt));
            let doubt = symptom.map(|symptom| format!("{symptom}; {}", run.remedy()));
            self.raise(doubt.or_else(|| run.range(measures.mean_squares.velocity / 2.0)))?;
        }
        self.history.widen(&evaluation.columns);
        self.evaluation = Some(evaluation);
        Ok(())
    }

    /// Ends the run if there is a `doubt`, unless its settings insist.
    pub(super) fn raise(&mut self, doubt: Option<String>) -> Result<()> {
        let (Clock { step, time, .. }, Some(doubt)) = (self.clock, doubt) else { return Ok(()) };
        let doubt = format!("the run is spoilt at step {step}, t = {time:.6}: {doubt}");
        if !self.settings.insist {
            return Err(Error::Run(format!("{doubt}; or give --insist")));
        }
        self.doubt.get_or_insert(doubt);
        Ok(())
    }

    pub(super) fn run(&self) -> Run<'_> {
        let Self { grid, settings, history, attachments, .. } = self;
        Run {
            grid: *grid,
            settings,
            history,
            has_scalar: attachments.scalar,
            has_noise: self.noise_seed().is_some(),
        }
    }

    pub(super) fn blow_up(&self, symptom: &str) -> Error {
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

    /// The first sign that the run is spoilt, such as an energy that strays from its budget,
    /// `dE/dt = power − eps_total`. That ends a run, unless its settings [insist](Settings::insist).
    pub fn doubt(&self) -> Option<&str> {
        self.doubt.as_deref()
    }

    /// The least `kmax·η` once the start has died away, for a run in which no closure has done any
    /// work. A low value is left out while the flow is smooth, since `η` is a scale of turbulence.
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
        self.settings.seed.filter(|_| self.settings.stochastic || self.attachments.noise.is_some())
    }

    /// Whether any of the closures diffuses a passive scalar.
    #[doc(hidden)]
    pub fn diffuses_scalar(&self) -> bool {
        let has_own_noise = self.attachments.noise.is_some() && !self.settings.stochastic;
        !has_own_noise && self.integrator.origins().into_iter().any(Origin::diffuses_scalar)
    }
}
