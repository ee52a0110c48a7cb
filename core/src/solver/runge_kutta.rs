//! Classical fourth-order Runge-Kutta, on fields of either real type.

use super::blow_up::Level;
use super::budget::Work;
use super::integrator::{Attempt, Evaluation, Integrator, Limits, Measures, Reversible};
use super::local_error::{self, ForceVariation};
use super::stages::Stages;
use super::step_control;
use super::unknown::{Unknown, WEIGHTS, stage_moment};
use crate::base::choices::Scheme;
use crate::base::error::{Result, require};
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::base::ranks::Ranks;
use crate::base::saved_state::SavedState;
use crate::closures::external::adapters::adapt;
use crate::closures::external::traits::ExternalClosure;
use crate::closures::interface::Moment;
use crate::closures::sum::Origin;
use crate::closures::variance::fixed::load_variance;
use crate::closures::variance::mean_flow::mean_of_modes;
use crate::engine::{Band, Parity, Real, SpectralField, sources};
use crate::operators::calculus::{Vector, axpy, dot, safe_div, scaled};
use crate::operators::discretisation::Discretisation;
use crate::settings::Settings;
use crate::terms::equations::{Equations, Report};
use crate::terms::noise::modes::Noise;
use crate::terms::projection::{self, Intake};
use crate::terms::term::{Account, StepResult};

pub(super) struct RungeKutta<T> {
    pub equations: Equations<T>,
    pub velocity: Unknown<T>,
    /// What a way back through the run needs.
    pub stages: Stages<T>,
    /// The kind of field that the fixed tensor was given as.
    pub variance_kind: Kind,
    scalar: Option<Unknown<T>>,
    /// Set only for an external closure that limits the step, since no other term depends on time.
    variation: Option<ForceVariation<T>>,
    scheme: Scheme,
}

impl<T: Real> RungeKutta<T> {
    fn new(space: Discretisation<T>, w_hat: SpectralField<T>, settings: &Settings) -> Self {
        let (equations, velocity) = (Equations::new(space, settings), Unknown::new(w_hat));
        Self {
            equations,
            velocity,
            stages: Stages::new(),
            variance_kind: Kind::Tensor,
            scalar: None,
            variation: None,
            scheme: settings.scheme,
        }
    }

    pub fn start(velocity: Field, settings: &Settings) -> Result<(Box<dyn Integrator>, Intake)> {
        let space =
            Discretisation::<T>::new(velocity.grid(), settings.kept_modes(), velocity.ranks());
        let (w_hat, intake) = projection::take(&space, velocity)?;
        Ok((Box::new(Self::new(space, w_hat, settings)), intake))
    }

    pub fn restore(
        grid: Grid,
        settings: &Settings,
        ranks: &Ranks,
        state: &mut SavedState,
    ) -> Result<Box<dyn Integrator>> {
        let space = Discretisation::<T>::new(grid, settings.kept_modes(), ranks);
        let w_hat = state.take_modes("velocity", &space, Parity::VECTOR)?;
        let mut run = Self::new(space, w_hat, settings);
        if state.has("scalar") {
            run.add_scalar(state.take_modes("scalar", &run.equations.space, Parity::SCALAR)?);
        }
        run.equations.restore(state)?;
        Ok(Box::new(run))
    }

    fn add_scalar(&mut self, theta: SpectralField<T>) {
        self.scalar = Some(Unknown::new(theta));
        self.equations.expect_scalar();
    }

    /// `[⟨w·w⟩, ⟨∇w:∇w⟩, ⟨w·∂t w⟩]` of the modes in `band`. The last needs the first stage.
    fn band_sums(&self, band: Band) -> [f64; 3] {
        let (space, Unknown { now, next, .. }) = (&self.equations.space, &self.velocity);
        space.layout.sum_within(
            band,
            sources![space.k(), now, next],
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
        let (eps_s, eps_sgs) = (loss(Account::Viscous), loss(Account::Subgrid));
        let budget = [
            ("energy", measures.mean_squares.velocity / 2.0),
            ("enstrophy", measures.mean_squares.gradient / 2.0),
            ("eps_s", eps_s),
            ("eps_sgs", eps_sgs),
            ("eps_total", eps_s + eps_sgs),
        ];
        let mut columns = Vec::from(budget.map(named));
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
        let mut energy = if mean_square > 0.0 && self.scheme == Scheme::Spectral {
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

    fn evaluate(
        &mut self,
        moment: Moment,
        measures: Measures,
        settings: &Settings,
    ) -> Result<Evaluation> {
        let (Self { equations, velocity, scalar, .. }, squares) =
            (&mut *self, measures.mean_squares);
        equations.prepare(&velocity.now, scalar.as_ref().map(|it| &it.now), moment, squares)?;
        let theta = scalar.as_ref().map(Unknown::first_stage);
        let report = equations.tendency(velocity.first_stage(), theta, moment, squares)?;
        // This costs a pass, and only closures with an adaptive step use it, through `full_dt`.
        let (mean, mut rates_at_rest) = (measures.mean, report.rates);
        if mean != [0.0; 3] && settings.dt.is_none() && !equations.terms.closures.sum.is_empty() {
            rates_at_rest.advection = equations.advection_at_rest(&velocity.now, mean);
        }
        let scalar_change =
            scalar.as_ref().zip(measures.scalar_variance).map_or(0.0, |(it, level)| {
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
            growth: report.growth,
            scalar_change,
        })
    }

    fn complete_step(
        &mut self,
        start: &Evaluation,
        end: Moment,
        limits: Limits,
        settings: &Settings,
    ) -> Result<Attempt> {
        let Self { equations, velocity, stages, scalar, variation, .. } = self;
        let (dt, estimates) = (end.dt, settings.tolerance.is_some());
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
                return Ok(Attempt::TooFast(report.rates));
            }
            note_force(equations, stage);
            growth = axpy(weight, report.growth, growth);
        }
        let error =
            variation.as_ref().map_or(0.0, |it| it.error(&equations.space, &velocity.next, dt));
        if error > limits.error {
            return Ok(Attempt::TooRough(error));
        }
        let mut result = StepResult {
            moment: end,
            velocity: velocity.advance(estimates),
            scalar: scalar.as_mut().map(|theta| theta.advance(estimates)),
            power: 0.0,
        };
        equations.end_step(&mut result);
        growth[0] = growth[0].max(0.0) + result.power.max(0.0);
        Ok(Attempt::Taken { growth, error })
    }

    fn embedded_error(&self, dt: f64) -> f64 {
        let (space, Unknown { now, stage, next, .. }) = (&self.equations.space, &self.velocity);
        let of_scalar = self.scalar.as_ref().map_or(0.0, |Unknown { now, stage, next, .. }| {
            local_error::embedded::<T, 1>(space, [now, stage, next], dt)
        });
        local_error::embedded::<T, 3>(space, [now, stage, next], dt).max(of_scalar)
    }

    fn undo_step(&mut self) {
        self.equations.terms.closures.sum.undo();
        for Unknown { now, before, .. } in self.scalar.iter_mut().chain([&mut self.velocity]) {
            std::mem::swap(now, before.as_mut().expect("the step kept its past"));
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

    fn origins(&self) -> Vec<Origin> {
        self.equations.terms.closures.sum.origins().collect()
    }

    fn add_external(
        &mut self,
        closure: Box<dyn ExternalClosure>,
        saved: Option<&mut SavedState>,
        settings: &Settings,
    ) -> Result<()> {
        let (space, closures) = (&self.equations.space, &mut self.equations.terms.closures.sum);
        if step_control::force_tolerance(settings, closure.kind(), closure.every()).is_some() {
            self.variation.get_or_insert_with(|| ForceVariation::new(space));
        }
        let origin = Origin::External(closure.kind(), closure.every());
        let place = closures.add(origin, adapt(space, closure, settings.nu, settings.drift)?);
        saved.map_or(Ok(()), |state| closures.restore(place, space, state))
    }

    fn set_tensor(&mut self, field: Option<&Field>) -> Result<()> {
        let space = &self.equations.space;
        let load = |field| {
            let mut a = space.values(6);
            load_variance(space, field, &mut a).map(|()| a)
        };
        self.equations.set_tensor(field.map(load).transpose()?);
        self.variance_kind = field.map_or(Kind::Tensor, Field::kind);
        Ok(())
    }

    fn set_body_force(&mut self, force: &Field) -> Result<Intake> {
        let space = &self.equations.space;
        force.expect(Kind::Vector, "the body force")?;
        force.expect_within(space.grid(), &space.layout.ranks, "the body force")?;
        let (f_hat, intake) = projection::solenoidal(space, force);
        require!(
            space.mean_squares(&f_hat).velocity.is_finite(),
            "the body force is not finite, or too large to square in the run's precision: rescale it"
        );
        self.equations.set_body_force(f_hat);
        Ok(intake)
    }

    fn set_scalar(&mut self, scalar: &Field) -> Result<f64> {
        let space = &self.equations.space;
        scalar.expect(Kind::Scalar, "the passive scalar")?;
        scalar.expect_within(space.grid(), &space.layout.ranks, "the passive scalar")?;
        let theta = space.on_grid().analyse(scalar);
        let outside = space.on_grid().mismatch(&theta, scalar);
        let total = outside + space.split_product::<1>(&theta, &theta).total;
        self.add_scalar(theta);
        Ok(safe_div(outside, total).sqrt())
    }

    fn set_noise(
        &mut self,
        modes: &mut dyn Iterator<Item = Result<Field>>,
        admit: &mut dyn FnMut(u64) -> Result<()>,
    ) -> Result<()> {
        let space = &self.equations.space;
        let mut noise = Noise::new(space);
        for mode in modes {
            admit(noise.add(space, &mode?)?)?;
        }
        self.equations.set_noise(noise);
        Ok(())
    }
}
