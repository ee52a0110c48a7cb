//! What watches a run: the history, the energy budget and the blow-up check. They never change its
//! fields, but they end a run that is spoilt.

use super::blow_up::{BlowUpCheck, Growth};
use super::budget::Budget;
use super::clock::Clock;
use super::history::History;
use super::resolution;
use super::step_control::{largest_k_squared, stable_step};
use crate::base::choices::Precision;
use crate::base::error::{Error, Result};
use crate::integrator::{Evaluation, Integrator, Measures};
use crate::settings::plan::Plan;
use crate::settings::rules::{Scheme, Step};
use serde::{Deserialize, Serialize};

/// Smoothness is checked only once in this many steps, since it takes a pass over the modes.
const SMOOTH_INTERVAL: u64 = 8;

/// What the checks carry from step to step.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Checks {
    #[serde(flatten)]
    pub blow_up: BlowUpCheck,
    budget: Budget,
    /// Whether the shortest waves have stayed all but empty whenever `kmax·η` was below one.
    pub is_smooth: bool,
}

impl Default for Checks {
    fn default() -> Self {
        Self { blow_up: BlowUpCheck::default(), budget: Budget::default(), is_smooth: true }
    }
}

#[derive(Default)]
pub(super) struct Observers {
    pub history: History,
    pub checks: Checks,
    /// The first sign that the run is spoilt, if it went on in spite of that.
    pub doubt: Option<String>,
}

impl Observers {
    pub fn have_seen(&self, clock: &Clock) -> bool {
        self.history.rows().len() as u64 > clock.step
    }

    /// Fails on a state that has blown up, before any closure is asked about it. Lesser growth that
    /// nothing explains is returned, for [`Self::see_state`].
    pub fn see_measures(
        &mut self,
        plan: &Plan,
        clock: &Clock,
        it: Measures,
    ) -> Result<Option<String>> {
        let mut suspect = None;
        for (index, level) in [Some(it.energy), it.scalar_variance].iter().enumerate() {
            match level.and_then(|level| self.checks.blow_up.watch(index, level)) {
                Some(Growth::BlowUp(symptom)) => return Err(blow_up(plan, clock, &symptom)),
                Some(Growth::Suspect(symptom)) => suspect = Some(symptom),
                None => {}
            }
        }
        Ok(suspect)
    }

    /// Adds a state to the history, unless it is there, and checks the step that led to it.
    pub fn see_state(
        &mut self,
        plan: &Plan,
        clock: &Clock,
        (integrator, state): (&dyn Integrator, &Evaluation),
        suspect: Option<String>,
    ) -> Result<()> {
        if let Some((name, value)) = state.columns.iter().find(|column| !column.1.is_finite()) {
            return Err(blow_up(plan, clock, &format!("{name} is {value}")));
        }
        if self.have_seen(clock) {
            self.history.widen(&state.columns);
            return Ok(());
        }
        let when = [("step", clock.step as f64), ("t", clock.time), ("dt", clock.dt)];
        let when = when.map(|(name, value)| (name.to_string(), value));
        // A history that was begun without this column goes on without it.
        let has_band = self.history.names().is_empty() || self.history.column("band").is_some();
        let band = plan.band().filter(|_| has_band).map(|band| ("band".to_string(), band as f64));
        self.history.push(&[&when[..], &state.columns, band.as_slice()].concat());

        let Checks { budget, is_smooth, .. } = &mut self.checks;
        budget.end_step(state.measures.energy, state.work, clock.dt, plan);
        if *is_smooth && clock.step.is_multiple_of(SMOOTH_INTERVAL) {
            *is_smooth = resolution::is_smooth(plan, integrator, -state.work.viscous);
        }
        let unstable = "the steps amplify the shortest waves, which should decay";
        let unstable = (clock.dt > stable_step(plan)).then(|| unstable.into());
        let symptom = suspect.or(unstable).or(budget.symptom(plan));
        let doubt = symptom.map(|symptom| format!("{symptom}; {}", remedy(plan)));
        let doubt = doubt.or_else(|| self.range(plan, state.measures.mean_squares.velocity / 2.0));
        self.raise(plan, clock, doubt)
    }

    /// Takes note of a step of `dt` from `start`, over which the terms had this mean `growth`.
    pub fn see_step(&mut self, start: &Evaluation, dt: f64, growth: [f64; 2]) {
        self.checks.blow_up.allow(dt, growth);
        self.checks.budget.begin_step(start.measures.energy, start.work);
    }

    /// Ends the run if there is a `doubt`, unless its settings insist.
    pub fn raise(&mut self, plan: &Plan, clock: &Clock, doubt: Option<String>) -> Result<()> {
        let (Clock { step, time, .. }, Some(doubt)) = (clock, doubt) else { return Ok(()) };
        let doubt = format!("the run is spoilt at step {step}, t = {time:.6}: {doubt}");
        if !plan.settings().insist {
            return Err(Error::Run(format!("{doubt}; or give `insist`")));
        }
        self.doubt.get_or_insert(doubt);
        Ok(())
    }

    /// A doubt, if this energy is too large for the run's precision, or the largest so far too small.
    fn range(&self, plan: &Plan, energy: f64) -> Option<String> {
        let is_extreme = |square: f64| {
            let k_squared = largest_k_squared(plan);
            let products = [square, square * k_squared, square * (square * k_squared).sqrt()];
            square > 0.0 && products.iter().any(|product| !(1e-28..=1e32).contains(product))
        };
        // A flow may decay to nothing, and one that starts from rest may grow from nothing.
        let has_fitted =
            || self.history.column("energy").is_some_and(|mut all| all.any(|it| !is_extreme(it)));
        let is_lost = plan.settings().precision == Precision::F32 && is_extreme(energy);
        (is_lost && (energy > 1.0 || !has_fitted())).then(|| {
            "these units are near the ends of f32's range, where terms are lost: rescale the field, \
             or use `precision = f64`".into()
        })
    }
}

pub(super) fn blow_up(plan: &Plan, Clock { step, time, .. }: &Clock, symptom: &str) -> Error {
    let remedy = remedy(plan);
    Error::Run(format!("the run blew up at step {step}, t = {time:.6}: {symptom}; {remedy}"))
}

/// What to do about a step that is too long.
fn remedy(plan: &Plan) -> String {
    let has_walls = !plan.grid().geometry().is_periodic();
    let of_step = match plan.settings().step {
        Step::Fixed(dt) => format!(
            "`dt = {dt}` is probably too long: shorten it, or leave it out for an adaptive step"
        ),
        Step::Tolerance { error, .. } => format!(
            "the step is probably too long, or the closure unstable: lower `tolerance` from \
             {error:e}, give `cfl` or `dt` in its place, or change the closure"
        ),
        Step::Cfl(cfl) => format!(
            "the step is probably too long, or the closure unstable: lower `cfl` from {cfl}, {}or \
             change the closure",
            if plan.has_noise() || has_walls {
                ""
            } else {
                "give `tolerance = 1e-4` in its place, "
            }
        ),
    };
    match plan.settings().scheme {
        Scheme::Wavelet => of_step + "; with wavelets, also subtract any mean flow",
        _ => of_step,
    }
}
