//! A run: its clock, its history, and the choice of each step.

use super::footprint::memory_estimate;
use super::history::History;
use super::integrator::{Evaluation, Integrator, RungeKutta, Variance};
use super::settings::Settings;
use crate::base::choices::Precision;
use crate::base::error::{Error, Result, require};
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::base::memory;
use crate::base::ranks::Ranks;
use crate::closures::Model;
use crate::closures::supplied::VarianceModel;
use crate::schemes::intake::Intake;
use crate::schemes::terms::Rates;
use serde::{Deserialize, Serialize};
use std::f64::consts::PI;

/// A run has blown up once its energy is this many times what the equations allow.
const BLOW_UP: f64 = 1.25;
/// A fixed step that ends within this fraction of itself from an output time ends on it.
const SNAP: f64 = 1e-6;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Clock {
    pub step: u64,
    pub time: f64,
    /// The step that led here.
    pub dt: f64,
    /// The least energy so far, plus what has been put in since. Then the same for `⟨θ²⟩`.
    pub ceilings: [Option<f64>; 2],
}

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
    /// Whether the run's closure is a [`VarianceModel`], and whether that has been handed over.
    pub(super) own_model: Option<bool>,
    pub(super) evaluation: Option<Evaluation>,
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
        require!(
            integrator.mean_squares().iter().all(|square| square.is_finite()),
            "the velocity is not finite, or too large to square in {}: rescale it",
            settings.precision
        );
        let (settings, clock, history) =
            (settings.clone(), Clock { time, ..Clock::default() }, History::default());
        Ok(Self {
            grid,
            ranks,
            settings,
            clock,
            history,
            integrator,
            intake,
            own_model: None,
            evaluation: None,
        })
    }

    /// Refuses a run that is absurd or too large for this machine, and allocates nothing.
    pub fn check(grid: Grid, settings: &Settings, ranks: &Ranks) -> Result<()> {
        settings.check(grid, ranks)?;
        ranks.agree(memory::check(
            memory_estimate(grid, settings, ranks),
            &format!("a run on a {grid} grid"),
        ))
    }

    /// Closes the equations with one fixed tensor, or with a scalar times the identity.
    pub fn set_variance(&mut self, variance: &Field) -> Result<()> {
        self.check_extension("a variance tensor", true)?;
        self.integrator.set_variance(Variance::Field(variance))
    }

    /// Closes the equations with your own model. A checkpoint cannot hold it, so hand it over
    /// again after a restart.
    pub fn set_variance_model(&mut self, model: impl VarianceModel + 'static) -> Result<()> {
        self.ranks.require_solo("--variance-cmd")?;
        if self.own_model != Some(false) {
            self.check_extension("a variance model", true)?;
        }
        self.integrator.set_variance(Variance::Model(Box::new(model)))?;
        self.own_model = Some(true);
        Ok(())
    }

    /// Adds a passive scalar. Returns the part of its norm that is outside the kept modes.
    pub fn set_scalar(&mut self, scalar: &Field) -> Result<f64> {
        self.check_extension("a scalar", false)?;
        self.integrator.set_scalar(scalar)
    }

    /// Makes the scalar follow one realisation of the noise with these divergence-free modes. If
    /// `as_closure`, their `a = Σ φφᵀ` also closes the equations.
    pub fn set_noise(
        &mut self,
        modes: impl IntoIterator<Item = Result<Field>>,
        as_closure: bool,
    ) -> Result<()> {
        self.ranks.require_solo("--noise")?;
        self.check_extension("a noise", as_closure)?;
        self.integrator.set_noise(&mut modes.into_iter())?;
        if as_closure { self.integrator.set_variance(Variance::Noise) } else { Ok(()) }
    }

    fn check_extension(&self, what: &str, is_closure: bool) -> Result<()> {
        require!(
            self.history.rows().len() == 0,
            "{what} cannot join a run that has begun: start a new run from its field"
        );
        require!(
            self.settings.symmetry.is_none(),
            "--symmetry is for a plain DNS: it cannot take {what}"
        );
        require!(
            !is_closure || self.settings.model == Model::None,
            "{what} is a closure in itself: leave out --model"
        );
        Ok(())
    }

    /// Adds the present state to the history, unless it is there. Fails if the run has blown up.
    pub fn record(&mut self) -> Result<()> {
        if self.evaluation.is_some() {
            return Ok(());
        }
        require!(
            self.own_model != Some(false),
            "this run has a closure of your own: give it again, as --variance-cmd"
        );
        let mean_squares = self.integrator.mean_squares();
        self.watch(0, "energy", mean_squares[0] / 2.0)?;
        let evaluation = self.integrator.evaluate(mean_squares)?;
        for (name, value) in &evaluation.columns {
            match name.as_str() {
                "scalar_square" => self.watch(1, "scalar's variance", *value)?,
                _ if !value.is_finite() => return Err(self.blow_up(&format!("{name} is {value}"))),
                _ => {}
            }
        }
        if self.history.rows().len() as u64 == self.clock.step {
            let Clock { step, time, dt, .. } = self.clock;
            let clock = [("step", step as f64), ("t", time), ("dt", dt)]
                .map(|(name, value)| (name.to_string(), value));
            self.history.push(&[&clock[..], &evaluation.columns].concat());
        }
        self.history.widen(&evaluation.columns);
        self.evaluation = Some(evaluation);
        Ok(())
    }

    /// Takes one step, which ends at `limit` at the latest. Give infinity for no limit.
    pub fn step(&mut self, limit: f64) -> Result<()> {
        let Clock { step, time, .. } = self.clock;
        require!(limit > time, "the end, t = {limit}, is not after the present t = {time}");
        self.record()?;
        let Evaluation { rates, noise, columns } = self.evaluation.as_ref().expect("just recorded");
        let (dt, end) = self.choose_step(longest_step(self.settings.cfl, *rates, *noise), limit);
        if end <= time {
            return Err(self.blow_up(&format!(
                "the step has shrunk to {dt:.1e}, which no longer moves the clock"
            )));
        }
        // A forcing adds energy, and so may a drift that is not projected.
        let eps_sgs =
            columns.iter().find(|column| column.0 == "eps_sgs").map_or(0.0, |column| column.1);
        let input = dt * (self.settings.forcing + 2.0 * (-eps_sgs).max(0.0));
        let [energy, scalar] = self.clock.ceilings;
        self.integrator.complete_step(step, dt);
        self.clock = Clock {
            step: step + 1,
            time: end,
            dt,
            ceilings: [energy.map(|energy| energy + input), scalar],
        };
        self.evaluation = None;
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

    /// The step and the time at its end.
    fn choose_step(&self, longest: f64, limit: f64) -> (f64, f64) {
        let (time, left) = (self.clock.time, limit - self.clock.time);
        match self.settings.dt {
            Some(dt) if left > dt * (1.0 + SNAP) => (dt, time + dt),
            Some(dt) if left > dt * (1.0 - SNAP) => (dt, limit),
            // With nothing moving and nowhere to stop, any step will do.
            None if longest.is_infinite() && left.is_infinite() => (1.0, time + 1.0),
            None if left.is_infinite() => (longest, time + longest),
            // Equal steps to the output time: a sudden short one would upset the temporal model.
            None if left > longest => {
                let dt = left / (left / longest).ceil();
                (dt, time + dt)
            }
            _ => (left, limit),
        }
    }

    /// Fails if a quantity that cannot grow has grown.
    fn watch(&mut self, index: usize, name: &str, value: f64) -> Result<()> {
        let ceiling = self.clock.ceilings[index].unwrap_or(value);
        if !value.is_finite() {
            return Err(self.blow_up(&format!("the {name} is no longer finite")));
        }
        if value > BLOW_UP * ceiling + f64::from(f32::MIN_POSITIVE) {
            return Err(self.blow_up(&format!("the {name} grew from {ceiling:.3e} to {value:.3e}")));
        }
        self.clock.ceilings[index] = Some(ceiling.min(value));
        Ok(())
    }

    fn blow_up(&self, symptom: &str) -> Error {
        let Clock { step, time, .. } = self.clock;
        let remedy = match self.settings.dt {
            Some(dt) => format!(
                "--dt {dt} is probably too long: shorten it, or leave it out for an adaptive step"
            ),
            None => format!(
                "the step is probably too long or the closure too strong: lower --cfl from {}, or the gain",
                self.settings.cfl
            ),
        };
        Error::Run(format!("the run blew up at step {step}, t = {time:.6}: {symptom}; {remedy}"))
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

    /// The least `kmax·η` so far, where `kmax` is the last complete shell. A DNS needs about 1.
    pub fn resolution(&self) -> Option<f64> {
        let eps_s = self.history.column("eps_s")?.fold(0.0, f64::max);
        let kmax = self.settings.dealias.complete_wavenumber(self.grid);
        (eps_s > 0.0).then(|| kmax * (self.settings.nu.powi(3) / eps_s).powf(0.25))
    }
}

/// Solves `rate·dt + noise·√dt = π·cfl`. Advection's eigenvalues are imaginary and diffusion's
/// are negative, and RK4 is stable in the left half-disc of radius 2.6.
fn longest_step(cfl: f64, rates: Rates, noise: f64) -> f64 {
    let (rate, reach) = (rates.advection.hypot(rates.diffusion), PI * cfl);
    if noise == 0.0 {
        return reach / rate;
    }
    (2.0 * reach / (noise + (noise * noise + 4.0 * rate * reach).sqrt())).powi(2)
}
