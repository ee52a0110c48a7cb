//! One step of a run: how long it may be, and when it is taken again.

use super::budget::Allowance;
use super::clock::Clock;
use super::integrator::{Attempt, Evaluation, Limits};
use super::simulation::Simulation;
use super::step_control::{
    Controller, LES_CFL, cfl_step, changing_step, first_step, force_tolerance, least_steps,
    swept_step,
};
use crate::base::error::{Error, Result, require};
use crate::closures::kinds::{ClosureKind, Every};
use crate::operators::calculus::safe_div;
use crate::operators::calculus::{dot, each};
use crate::terms::term::Rates;
use std::f64::consts::PI;

/// A step is taken again if one of its stages needed it to be this many times shorter.
const RETRY: f64 = 2.0;
/// If the next step must be this many times shorter than the last, the last one was too long.
const SURPRISE: f64 = 5.0;

impl Simulation {
    /// Takes one step, which ends at `limit` at the latest. Give infinity for no limit.
    pub fn step(&mut self, limit: f64) -> Result<()> {
        let time = self.clock.time;
        require!(limit > time, "the end, t = {limit}, is not after the present t = {time}");
        let mut bound = Some(f64::INFINITY);
        while let Some(longest) = bound {
            self.record()?;
            let start = self.evaluation.take().expect("just recorded");
            let is_surprised = self.is_wary()
                && self.settings.tolerance.is_none()
                && self.force_tolerance().is_none()
                && cfl_step(self.settings.cfl, start.rates) < self.clock.dt / SURPRISE;
            self.raise(is_surprised.then(|| {
                "the closure grew so fast that the step was far too long for it: give --dt".into()
            }))?;
            let longest = longest.min(self.sampling_step(limit));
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
        let (cfl, tolerance) = (self.settings.cfl, self.force_tolerance());
        let by_cfl =
            cfl_step(cfl, start.rates).min(swept_step(cfl, start.rates, self.sweep(start)));
        let energy = start.measures.energy;
        let decay = safe_div(start.work.viscous.abs(), 2.0 * (energy.value + energy.floor));
        let by_cfl = by_cfl.min(changing_step(cfl, decay.max(start.scalar_change)));
        let (proposed, shortest) = match tolerance {
            Some(_) => self.controller.propose(by_cfl, 1.0, self.clock.time),
            None => (by_cfl, 0.0),
        };
        let proposed = proposed.min(by_cfl).min(bound);
        let next = self.next_clock(start, proposed, limit)?;
        let limits = Limits {
            rate: if self.is_wary() { RETRY * PI * cfl / next.dt } else { f64::INFINITY },
            error: tolerance.filter(|_| next.dt > shortest).unwrap_or(f64::INFINITY),
        };
        match self.integrator.complete_step(start, next.moment(), limits, &self.settings)? {
            Attempt::Taken { growth, error } => {
                tolerance.inspect(|it| self.controller.accept(next.dt, proposed, error / it));
                self.accept(start, next, growth);
                Ok(None)
            }
            Attempt::TooFast(rates) => {
                let rates = Rates { noise_within: 0.0, noise_after: 0.0, ..rates };
                // An unstable stage overstates its rate, so the step shrinks tenfold at most.
                Ok(Some(cfl_step(cfl, rates).max(next.dt / 10.0)))
            }
            Attempt::TooRough(error) => Ok(Some(Controller::retry(next.dt, error / limits.error))),
        }
    }

    /// An external closure's rate at the start of a step is no bound on its rate within it.
    fn is_wary(&self) -> bool {
        self.settings.dt.is_none()
            && self.attachments.closures.iter().any(|&kind| kind != ClosureKind::Variance)
    }

    fn force_tolerance(&self) -> Option<f64> {
        let mut closures = self.external_closures().into_iter();
        closures.find_map(|(kind, every)| force_tolerance(&self.settings, kind, every))
    }

    /// The longest step that does not pass over a closure which acts only for a while before `limit`.
    fn sampling_step(&self, limit: f64) -> f64 {
        let origin = self.history.column("t").and_then(|mut times| times.next());
        let steps = self.attachments.closures.iter().copied().map(least_steps).fold(0.0, f64::max);
        (limit - origin.unwrap_or(self.clock.time)) / steps
    }

    /// The rate at which the mean flow turns the shortest waves.
    fn sweep(&self, start: &Evaluation) -> f64 {
        let (tops, k) = (self.settings.dealias.band(self.grid).tops, self.grid.fundamentals());
        dot(start.measures.mean.map(f64::abs), each(|axis| tops[axis] as f64 * k[axis]))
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

    pub(super) fn allowance(&self) -> Allowance {
        // A stiff external force holds the steps at the edge of stability. The error then stays near
        // the tolerance, and the force seems to do work on that error.
        let given = self.settings.tolerance.filter(|_| !self.attachments.closures.is_empty());
        let tolerance = given.or_else(|| self.force_tolerance());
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
}
