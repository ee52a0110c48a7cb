//! Classical fourth-order Runge-Kutta, on fields of either real type.

use super::local_error::{self, ForceVariation};
use super::stages::Stages;
use super::terms::equations::{Equations, Report};
use super::terms::projection;
use super::terms::term::{Account, StepResult};
use super::unknown::{Unknown, WEIGHTS, stage_moment};
use crate::base::error::{Error, Result};
use crate::base::field::{Field, Kind};
use crate::base::saved_state::SavedState;
use crate::closures::external::adapters::adapt;
use crate::closures::external::traits::ExternalClosure;
use crate::closures::interface::{Moment, Stateful};
use crate::closures::roster::Origin;
use crate::closures::variance::mean_flow::mean_of_modes;
use crate::engine::{Band, Real, SpectralField, sources};
use crate::integrator::{
    Attempt, Evaluation, Integrator, Level, Limits, Measures, Rejection, Reversible, Taken, Work,
};
use crate::operators::calculus::{Vector, axpy, dot, safe_div, scaled};
use crate::operators::discretisation::{Discretisation, MeanSquares};
use crate::settings::Settings;
use crate::settings::plan::Plan;
use crate::settings::rules::Scheme;

pub(super) struct RungeKutta<T> {
    pub equations: Equations<T>,
    pub velocity: Unknown<T>,
    /// What a way back through the run needs.
    pub stages: Stages<T>,
    /// The kind of field that the fixed tensor was given as.
    pub variance_kind: Kind,
    pub scalar: Option<Unknown<T>>,
    /// Set only for an external closure that limits the step, since no other term depends on time.
    variation: Option<ForceVariation<T>>,
    scheme: Scheme,
    /// Between single stages: the mean squares of the present state, if the terms are prepared for it.
    pub frozen: Option<MeanSquares>,
}

impl<T: Real> RungeKutta<T> {
    pub fn new(space: Discretisation<T>, w_hat: SpectralField<T>, plan: &Plan) -> Self {
        let (equations, velocity) = (Equations::new(space, plan), Unknown::new(w_hat));
        Self {
            equations,
            velocity,
            stages: Stages::new(),
            variance_kind: Kind::Tensor,
            scalar: None,
            variation: None,
            frozen: None,
            scheme: plan.settings().scheme,
        }
    }

    /// The second, third and fourth stages.
    fn later_stages(
        &mut self,
        plan: &Plan,
        start: &Evaluation,
        end: Moment,
        limits: Limits,
    ) -> Result<Attempt> {
        let Self { equations, velocity, stages, scalar, variation, .. } = self;
        let (dt, settings) = (end.dt, plan.settings());
        let estimates = settings.step.tolerance().is_some();
        stages.note(&velocity.now);
        let note_force = |equations: &Equations<T>, stage| {
            variation
                .iter()
                .zip(equations.force.field())
                .for_each(|(it, force)| it.add(stage, force));
        };
        let theta = scalar.as_ref().map(Unknown::first_stage);
        equations.begin_step(&velocity.now, theta, end, settings.seed.unwrap_or(0))?;
        for unknown in scalar.iter().chain([&*velocity]) {
            unknown.next.send(unknown.sink(0, dt, estimates));
        }
        note_force(equations, 0);
        let mut growth = scaled(WEIGHTS[0], start.growth);
        for (stage, weight) in WEIGHTS.into_iter().enumerate().skip(1) {
            stages.note(&velocity.stage);
            let report = equations.tendency(
                (&velocity.stage, velocity.sink(stage, dt, estimates)),
                scalar.as_ref().map(|theta| (&theta.stage, theta.sink(stage, dt, estimates))),
                stage_moment(start.moment, end, stage),
                start.measures.mean_squares,
            )?;
            if report.rates.fastest() > limits.rate {
                return Ok(Attempt::Rejected(Rejection::TooFast(report.rates)));
            }
            note_force(equations, stage);
            growth = axpy(weight, report.growth, growth);
        }
        let error =
            variation.as_ref().map_or(0.0, |it| it.error(&equations.space, &velocity.next, dt));
        if error > limits.error {
            return Ok(Attempt::Rejected(Rejection::TooRough(error)));
        }
        let mut result = StepResult {
            moment: end,
            velocity: velocity.advance(estimates),
            scalar: scalar.as_mut().map(|theta| theta.advance(estimates)),
            power: 0.0,
        };
        equations.end_step(&mut result);
        growth[0] = growth[0].max(0.0) + result.power.max(0.0);
        Ok(Attempt::Taken(Taken { growth, error, end: None }))
    }

    /// Evaluates the result of a step, which gives its error, and undoes the step if that is too large.
    fn estimate_error(
        &mut self,
        plan: &Plan,
        taken: Taken,
        end: Moment,
        limits: Limits,
    ) -> Result<Attempt> {
        let (measures, can_undo) = (self.measure(), !plan.has_memory());
        let is_finite = measures.mean_squares.gradient.is_finite();
        let result = is_finite.then(|| self.evaluate(plan, end, measures).map(Box::new));
        let error = match &result {
            Some(Ok(_)) => taken.error.max(self.embedded_error(end.dt)),
            // The run is saved when a closure fails, and must not hold a step that was never checked.
            Some(Err(failure @ Error::Closure(_))) if can_undo => {
                self.undo_step();
                return Err(failure.clone());
            }
            Some(Err(Error::Closure(_))) => taken.error,
            _ => f64::INFINITY,
        };
        if error > limits.error && can_undo {
            self.undo_step();
            return Ok(Attempt::Rejected(Rejection::TooRough(error)));
        }
        Ok(Attempt::Taken(Taken { error, end: result, ..taken }))
    }

    fn embedded_error(&self, dt: f64) -> f64 {
        let (space, Unknown { now, stage, next, .. }) = (&self.equations.space, &self.velocity);
        let of_scalar = self.scalar.as_ref().map_or(0.0, |Unknown { now, stage, next, .. }| {
            local_error::embedded::<T, 1>(space, [now, stage, next], dt)
        });
        local_error::embedded::<T, 3>(space, [now, stage, next], dt).max(of_scalar)
    }

    fn undo_step(&mut self) {
        self.equations.terms.closures.sum.terms.undo();
        for Unknown { now, before, .. } in self.scalar.iter_mut().chain([&mut self.velocity]) {
            std::mem::swap(now, before.as_mut().expect("the step kept its past"));
        }
    }

    /// `[⟨w·w⟩, ⟨∇w:∇w⟩, ⟨w·∂t w⟩]` of the modes in `band`. The last needs the first stage.
    fn band_sums(&self, band: Band) -> [f64; 3] {
        let (space, Unknown { now, next, .. }) = (&self.equations.space, &self.velocity);
        space.layout.sum_within(
            band,
            sources![space.slopes(), now, next],
            #[inline(always)]
            |[k, w, rhs]: [Vector<T>; 3]| [dot(w, w), dot(k, k) * dot(w, w), dot(w, rhs)],
        )
    }

    /// The history's columns from `energy` on, after the first stage.
    fn columns(
        &self,
        measures: Measures,
        report: Report,
        settings: &Settings,
    ) -> Vec<(String, f64)> {
        let named = |(name, value): (&str, f64)| (name.to_string(), value);
        let loss = |account| 0.0 - report.work(account).unwrap_or_default().total;
        let mut columns =
            measures.mean_squares.columns(loss(Account::Viscous), loss(Account::Subgrid));
        columns.extend(self.equations.terms.iter().flat_map(|term| term.columns()));
        columns.extend(report.work(Account::Power).map(|power| named(("power", power.total))));
        if let Some(Unknown { now, .. }) = &self.scalar {
            let square = self.equations.space.split_product::<1>(now, now).total;
            columns.extend(
                [("scalar_mean", now.mean::<1>()[0]), ("scalar_square", square)].map(named),
            );
        }
        for n in &settings.bands {
            let [square, gradient, growth] = self.band_sums(Band::within([(n - 1) / 2; 3]));
            let band = [
                ("energy", square / 2.0),
                ("eps_s", settings.nu * gradient),
                ("eps_total", -growth),
            ];
            columns.extend(band.map(|(name, value)| (format!("{name}_{n}"), value)));
        }
        columns
    }
}

impl<T: Real> Integrator for RungeKutta<T> {
    fn measure(&self) -> Measures {
        let (space, w_hat, epsilon) =
            (&self.equations.space, &self.velocity.now, T::epsilon().widen());
        let mean_squares = self.equations.mean_squares(w_hat);
        let mean = mean_of_modes(w_hat, mean_squares.velocity);
        let (square, mean_square) = (mean_squares.velocity, dot(mean, mean));
        let mut energy = if mean_square > 0.0 && self.scheme != Scheme::Wavelet {
            Level::beside_mean(space.covariance::<3>(w_hat, w_hat) / 2.0, mean_square, epsilon)
        } else {
            Level { value: (square - mean_square) / 2.0, floor: 32.0 * epsilon * square }
        };
        // Below this, the squares of single modes underflow.
        energy.floor += T::min_positive_value().widen();
        let scalar_variance = self.scalar.as_ref().map(|Unknown { now, .. }| {
            Level::beside_mean(space.covariance::<1>(now, now), now.mean::<1>()[0].powi(2), epsilon)
        });
        Measures { mean_squares, mean, energy, scalar_variance }
    }

    fn outer_enstrophy(&self) -> f64 {
        let kept = self.equations.space.layout.band;
        let inner = Band::within(kept.tops.map(|top| 3 * top / 4));
        let [whole, inner] = [kept, inner].map(|band| self.band_sums(band)[1]);
        safe_div(whole - inner, whole)
    }

    fn evaluate(&mut self, plan: &Plan, moment: Moment, measures: Measures) -> Result<Evaluation> {
        let settings = plan.settings();
        let (Self { equations, velocity, scalar, .. }, squares) =
            (&mut *self, measures.mean_squares);
        equations.prepare(&velocity.now, scalar.as_ref().map(|it| &it.now), moment, squares)?;
        let theta = scalar.as_ref().map(Unknown::first_stage);
        let report = equations.tendency(velocity.first_stage(), theta, moment, squares)?;
        // This costs a pass, and only closures with an adaptive step use it, through `full_dt`.
        let (mean, mut rates_at_rest) = (measures.mean, report.rates);
        if mean != [0.0; 3]
            && settings.step.dt().is_none()
            && !equations.terms.closures.sum.terms.is_empty()
        {
            rates_at_rest.advection = equations.advection_at_rest(&velocity.now, mean);
        }
        let change = scalar.as_ref().zip(measures.scalar_variance).map_or(0.0, |(it, level)| {
            let change = equations.space.covariance::<1>(&it.next, &it.next);
            safe_div(change, level.value + level.floor).sqrt()
        });
        let [viscous, subgrid, power] = [Account::Viscous, Account::Subgrid, Account::Power]
            .map(|account| report.work(account).unwrap_or_default().fluctuation);
        Ok(Evaluation {
            moment,
            measures,
            columns: self.columns(measures, report, settings),
            work: Work { viscous, subgrid, power, noise: report.past_work },
            rates: report.rates,
            rates_at_rest,
            sweep: dot(mean.map(f64::abs), plan.kept_modes().largest_wavenumbers(plan.grid())),
            growth: report.growth,
            change,
        })
    }

    fn step(
        &mut self,
        plan: &Plan,
        start: &Evaluation,
        end: Moment,
        limits: Limits,
    ) -> Result<Attempt> {
        let estimates = plan.settings().step.tolerance().is_some();
        match self.later_stages(plan, start, end, limits) {
            Ok(Attempt::Taken(taken)) if estimates => self.estimate_error(plan, taken, end, limits),
            // A stage that fails may only have been thrown off by the step's length.
            Err(Error::Run(_)) if estimates && limits.error.is_finite() => {
                Ok(Attempt::Rejected(Rejection::TooRough(f64::INFINITY)))
            }
            attempt => attempt,
        }
    }

    fn field(&self, kind: Kind) -> Result<Option<Field>> {
        let unknown =
            if kind == Kind::Scalar { self.scalar.as_ref() } else { Some(&self.velocity) };
        let space = &self.equations.space;
        unknown.map(|unknown| projection::give(space, &unknown.now, kind)).transpose()
    }

    fn save(&self, state: &mut SavedState) {
        state.put_modes("velocity", &self.velocity.now);
        self.scalar.iter().for_each(|theta| state.put_modes("scalar", &theta.now));
        self.equations.save(state);
    }

    fn reversible(&mut self) -> &mut dyn Reversible {
        self
    }

    fn add_closure(
        &mut self,
        plan: &Plan,
        closure: Box<dyn ExternalClosure>,
        saved: Option<&mut SavedState>,
    ) -> Result<()> {
        let (space, closures) = (&self.equations.space, &mut self.equations.terms.closures.sum);
        if plan.force_tolerance().is_some() {
            self.variation.get_or_insert_with(|| ForceVariation::new(space));
        }
        let Settings { nu, drift, .. } = *plan.settings();
        let place = closures.terms.add(Origin::External, adapt(space, closure, nu, drift)?);
        saved.map_or(Ok(()), |state| closures.terms.restore_from(place, space, state))
    }
}
