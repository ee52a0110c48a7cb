//! The gradient of a run: its discrete adjoint, with checkpoints to bound the memory.

use super::simulation::Simulation;
use crate::base::error::{Error, Result, require};
use crate::base::field::Field;
use crate::base::memory;
use crate::closures::interface::Moment;
use crate::closures::registry::Model;
use crate::integrator::Limits;
use crate::settings::Settings;
use crate::settings::rules::Scheme;
use std::collections::BTreeMap;

/// A short run may use this much memory to save itself from running again.
const FREE_BYTES: u64 = 64 << 20;
/// Besides its stored velocities, the way back needs at most the memory of this many.
const WORKING_FIELDS: u64 = 24;
const MOST_STEPS: u64 = 10_000_000;

/// A run that can be gone back through, to find the gradient of an objective `Σ cotangent·velocity`.
///
/// The sums are plain ones over the stored numbers. The gradient is that of the discrete run, exact
/// to round-off, and its memory grows as the square root of the number of steps.
///
/// ```
/// use eddykit::{Grid, Model, Settings, Simulation, Step, Tape, flows};
///
/// let mut settings = Settings::default();
/// (settings.nu, settings.step, settings.model) = (0.01, Step::Fixed(0.05), Model::Smagorinsky);
/// let run = Simulation::new(flows::taylor_green(Grid::cube(16)?)?, 0.0, &settings)?;
/// let mut tape = Tape::new(run, 10)?;
/// tape.advance(10)?;
/// // The gradient of ½ Σ w·w at the end has the final velocity as its cotangent.
/// let end = tape.simulation().velocity()?;
/// let gradient = tape.pull_back(|step| Ok((step == 10).then(|| end.clone())))?;
/// assert!(gradient.constants["cs"] < 0.0);
/// # Ok::<(), eddykit::Error>(())
/// ```
pub struct Tape {
    run: Simulation,
    steps: u64,
    /// The moment of each state so far.
    moments: Vec<Moment>,
    /// The first step of each stretch whose stages are held at once.
    stretches: Vec<u64>,
}

/// The gradient of an objective with respect to what a run was given.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Gradient {
    /// With respect to the starting velocity.
    pub start: Field,
    /// With respect to the constants of the built-in closures, by name.
    pub constants: BTreeMap<String, f64>,
    /// With respect to the field of [`Builder::variance`](crate::Builder::variance), if there is one. An entry off the
    /// diagonal stands for both of its places.
    pub variance: Option<Field>,
}

impl Tape {
    /// Refuses settings that have no adjoint, by name.
    pub fn check(settings: &Settings) -> Result<()> {
        let lacking = [
            ("`scheme = wavelet`", settings.scheme == Scheme::Wavelet),
            ("`symmetry`", settings.scheme.symmetry().is_some()),
            ("`stochastic`", settings.stochastic),
            ("`hold_energy`", settings.forcing.holds_energy()),
            ("`tolerance`", settings.step.tolerance().is_some()),
        ];
        for (setting, is_given) in lacking {
            require!(!is_given, "{setting} has no adjoint: leave it out");
        }
        if let Some(model) =
            settings.models().find(|&model| ![Model::Smagorinsky, Model::Trained].contains(&model))
        {
            return Err(Error::Input(format!(
                "`model = {model}` has no adjoint: use smagorinsky, trained, `variance`, or a closure of your own"
            )));
        }
        require!(settings.step.dt().is_some(), "an adaptive step has no adjoint: give `dt`");
        Ok(())
    }

    pub(super) fn check_run(run: &Simulation) -> Result<()> {
        require!(
            run.grid().geometry().is_periodic() || run.settings().models().next().is_none(),
            "no `model` has an adjoint in a channel: use `variance`, or a closure of your own"
        );
        Self::check(run.settings())
    }

    /// Gets ready to take `steps` steps of `run`, which has its closures and forces already.
    pub fn new(mut run: Simulation, steps: u64) -> Result<Self> {
        Self::check_run(&run)?;
        run.plan.ranks().require_solo("a gradient")?;
        require!(!run.plan.attachments().scalar, "`scalar` has no adjoint: leave it out");
        require!(
            (1..=MOST_STEPS).contains(&steps),
            "`steps` must be from 1 to {MOST_STEPS} for a gradient, not {steps}"
        );
        let bytes = run.integrator.reversible().begin()?;
        let held = (FREE_BYTES / bytes).max((8 * steps).isqrt() + 4).min(4 * steps);
        let own = run.plan.memory_estimate();
        let what = format!("the gradient of {steps} steps on a {} grid", run.grid());
        memory::check(own.saturating_add((held + WORKING_FIELDS).saturating_mul(bytes)), &what)?;
        let moments = vec![run.clock.moment()];
        Ok(Self { run, steps, moments, stretches: stretches(steps, held) })
    }

    /// The run, as far as it has come.
    pub fn simulation(&self) -> &Simulation {
        &self.run
    }

    /// Takes the next `count` steps. Fails if the run blows up.
    pub fn advance(&mut self, count: u64) -> Result<()> {
        let done = self.moments.len() as u64 - 1;
        require!(count <= self.steps - done, "the tape has only {} steps left", self.steps - done);
        for step in done..done + count {
            match self.stretches.binary_search(&step) {
                Ok(last) if last + 1 == self.stretches.len() => {
                    self.run.integrator.reversible().record_stages();
                }
                Ok(_) => self.run.integrator.reversible().push_checkpoint(),
                Err(_) => {}
            }
            // A step that fails halfway leaves a tape that cannot be used.
            self.run.step(f64::INFINITY).inspect_err(|_| self.stretches.clear())?;
            self.moments.push(self.run.clock.moment());
        }
        self.run.record()
    }

    /// Goes back from the last step to the start. `cotangent` is called with the number of steps
    /// before each state, from the last down to zero, and gives that state's cotangent if it has one.
    pub fn pull_back(
        mut self,
        mut cotangent: impl FnMut(u64) -> Result<Option<Field>>,
    ) -> Result<Gradient> {
        require!(
            self.moments.len() as u64 > self.steps && !self.stretches.is_empty(),
            "the tape has not taken all its steps: advance it to its end first"
        );
        let mut add = |run: &mut Simulation, step: usize| {
            let field = cotangent(step as u64)?;
            field.map_or(Ok(()), |field| run.integrator.reversible().add_cotangent(&field))
        };
        let mut last = self.steps as usize;
        for first in std::mem::take(&mut self.stretches).into_iter().rev().map(|it| it as usize) {
            if last < self.steps as usize {
                self.run.integrator.reversible().pop_checkpoint();
                (first..last).try_for_each(|step| self.repeat(step))?;
            }
            for step in (first..last).rev() {
                add(&mut self.run, step + 1)?;
                let (Simulation { integrator, plan, .. }, moments) = (&mut self.run, &self.moments);
                integrator.reversible().step_back(plan, moments[step], moments[step + 1])?;
            }
            last = first;
        }
        add(&mut self.run, 0)?;
        let (start, parameters) = self.run.integrator.reversible().gradients()?;
        if !start.as_slice().iter().chain(parameters.constants.values()).all(|it| it.is_finite()) {
            let message = "the gradient has overflowed, as chaos makes it do in a long run: take fewer \
                           `steps`, or scale the cotangent down";
            return Err(Error::Run(message.into()));
        }
        Ok(Gradient { start, constants: parameters.constants, variance: parameters.variance })
    }

    /// Takes a step again, with no checks and no history.
    fn repeat(&mut self, step: usize) -> Result<()> {
        let Simulation { integrator, plan, .. } = &mut self.run;
        let start = integrator.evaluate(plan, self.moments[step], integrator.measure())?;
        let limits = Limits { rate: f64::INFINITY, error: f64::INFINITY };
        integrator.step(plan, &start, self.moments[step + 1], limits).map(drop)
    }
}

/// The first step of each stretch, if at most `held` velocities may be stored. A step has four, and
/// each earlier stretch has one, so the stretches get shorter. The last is not run twice, and is full.
fn stretches(steps: u64, held: u64) -> Vec<u64> {
    let mut ends = vec![0];
    while let Some(&end) = ends.last().filter(|&&end| end < steps) {
        ends.push(end + (held.saturating_sub(ends.len() as u64 - 1) / 4).max(1));
    }
    let excess = ends.pop().expect("not empty") - steps;
    ends.into_iter().map(|first| first.saturating_sub(excess)).collect()
}

#[cfg(test)]
mod tests {
    use super::stretches;

    #[test]
    fn the_stretches_cover_the_run_within_the_square_root_of_its_steps() {
        for steps in (1..2000).chain([1_000_000]) {
            let held = (8u64 * steps).isqrt() + 4;
            let firsts = [stretches(steps, held), vec![steps]].concat();
            assert_eq!(firsts[0], 0);
            for (checkpoints, pair) in firsts.windows(2).enumerate() {
                assert!(pair[0] < pair[1] && checkpoints as u64 + 4 * (pair[1] - pair[0]) <= held);
            }
        }
    }
}
