//! The right-hand side, as a list of terms. With a variance tensor `a` as the closure, this is the
//! momentum equation of the paper's section 2.3:
//!
//! ```text
//! ∂t w + ((w + v)·∇) w = −∇p + ν Δw + ½ ∂j (a_jl ∂l w) + f,      ∇·w = 0
//! ```

use super::advection::{Advection, Momentum, adjoint, transport};
use super::closures::Closures;
use super::forcing::body_force::BodyForce;
use super::forcing::held_energy;
use super::noise::modes::Noise;
use super::noise::stochastic::{NoiseSource, Stochastic};
use super::registry;
use super::scalar::{ScalarEquation, Stage};
use super::term::{Account, Effect, StepResult, Term};

use super::viscosity::Viscosity;
use crate::base::error::Result;
use crate::base::saved_state::SavedState;
use crate::closures::cotangent::Backward;
use crate::closures::interface::{Moment, Resolved};
use crate::closures::roster::Origin;
use crate::closures::sum::ClosureSum;
use crate::closures::variance::choices::Drift;
use crate::closures::variance::diffusion::FIXED_TENSOR;
use crate::closures::variance::drift::drift_alone;
use crate::closures::variance::fixed::fixed_tensor;
use crate::engine::{GridField, Parity, Real, Sink, Source, SpectralField};
use crate::integrator::{BODY_FORCE, Rates};
use crate::operators::discretisation::{Discretisation, MeanSquares, SplitProduct};
use crate::operators::force_sum::ForceSum;
use crate::settings::plan::Plan;
use crate::settings::rules::Scheme;

/// The terms of `∂t w` besides advection. Those that set-up can change have their own fields.
pub(crate) struct Terms<T> {
    pub closures: Closures<T>,
    noise: Option<Stochastic<T>>,
    body_force: Option<BodyForce<T>>,
    others: Vec<Box<dyn Term<T>>>,
}

impl<T: Real> Terms<T> {
    pub fn iter(&self) -> impl Iterator<Item = &dyn Term<T>> {
        let noise = self.noise.iter().map(|term| term as _);
        let body_force = self.body_force.iter().map(|term| term as _);
        let others = self.others.iter().map(|term| &**term as _);
        [&self.closures as _].into_iter().chain(noise).chain(body_force).chain(others)
    }

    fn iter_mut(&mut self) -> impl Iterator<Item = &mut dyn Term<T>> {
        let noise = self.noise.iter_mut().map(|term| term as _);
        let body_force = self.body_force.iter_mut().map(|term| term as _);
        let others = self.others.iter_mut().map(|term| &mut **term as _);
        [&mut self.closures as _].into_iter().chain(noise).chain(body_force).chain(others)
    }
}

/// What the terms have reported of one stage.
#[derive(Clone, Copy, Default)]
pub(crate) struct Report {
    pub rates: Rates,
    /// How fast the terms can raise the energy and the scalar's variance, without the box means.
    pub growth: [f64; 2],
    pub past_work: f64,
    /// For each account. The totals include the past work, as the history does.
    work: [Option<SplitProduct>; 3],
}

impl Report {
    fn add(&mut self, account: Option<Account>, effect: Effect) {
        self.rates += effect.rates;
        self.growth[0] += effect.growth;
        self.past_work += effect.past_work;
        if let Some(account) = account {
            let work = SplitProduct { total: effect.work.total + effect.past_work, ..effect.work };
            *self.work[account as usize].get_or_insert_default() += work;
        }
    }

    /// The work of the terms with this account, if there are any.
    pub fn work(&self, account: Account) -> Option<SplitProduct> {
        self.work[account as usize]
    }
}

pub(crate) struct Equations<T> {
    pub space: Discretisation<T>,
    pub terms: Terms<T>,
    /// The forces of the latest stage.
    pub force: ForceSum<T>,
    advection: Advection<T>,
    scalar: ScalarEquation<T>,
    /// Holds `∂t w` while a constraint, such as the held energy, corrects it. On the way back through a
    /// run it holds the cotangent of the drift.
    rhs: SpectralField<T>,
    drift: Drift,
}

impl<T: Real> Equations<T> {
    pub fn new(space: Discretisation<T>, plan: &Plan) -> Self {
        let settings = plan.settings();
        let schmidt = if plan.attachments().scalar { settings.turbulent_schmidt } else { 1.0 };
        let (advection, drift) = (Advection::new(&space, settings), settings.drift);
        let closures = Closures {
            sum: ClosureSum::new(&space, &settings.model_options(), drift, settings.closure_factor),
            is_drift_fused: settings.scheme != Scheme::Wavelet && drift == Drift::Projected,
            schmidt: schmidt.min(1.0),
        };
        let mut others = registry::forces(&space, settings);
        let largest_k_squared = advection.largest_k_squared(&space);
        others.push(Box::new(Viscosity { nu: settings.nu, largest_k_squared }));
        let noise =
            settings.stochastic.then(|| Stochastic::new(&space, settings.seed.unwrap_or(0)));
        Self {
            terms: Terms { closures, noise, body_force: None, others },
            force: ForceSum::new(&space),
            scalar: ScalarEquation::new(&space, settings),
            rhs: space.modes(Parity::VECTOR),
            advection,
            drift,
            space,
        }
    }

    pub fn mean_squares(&self, w_hat: &SpectralField<T>) -> MeanSquares {
        self.advection.mean_squares(&self.space, w_hat)
    }

    /// Computes what stays frozen over the step that starts from `w_hat`.
    pub fn prepare(
        &mut self,
        w_hat: &SpectralField<T>,
        theta: Option<&SpectralField<T>>,
        moment: Moment,
        mean_squares: MeanSquares,
    ) -> Result<()> {
        let flow = Resolved { space: &self.space, w_hat, theta, moment, mean_squares };
        self.terms.iter_mut().try_for_each(|term| term.prepare(&flow))
    }

    /// Sends the time derivatives of the velocity and the scalar to their sinks. The `mean_squares`
    /// are those of the start of the step.
    pub fn tendency(
        &mut self,
        (w_hat, sink): Stage<T>,
        mut theta: Option<Stage<T>>,
        moment: Moment,
        mean_squares: MeanSquares,
    ) -> Result<Report> {
        let Self { space, terms, force, advection, scalar, rhs, .. } = self;
        space.set_stage(moment.step, moment.stage);
        let flow =
            Resolved { space, w_hat, theta: theta.as_ref().map(|it| it.0), moment, mean_squares };
        let mut report = Report::default();
        force.reset();
        for term in terms.iter_mut() {
            report.add(term.account(), term.tendency(&flow, force)?);
        }

        let closures = &terms.closures.sum;
        if let Some((theta, _)) = theta {
            report.growth[1] = scalar.set_force(&flow, closures, theta);
            report.rates += scalar.rates();
        }
        // A scalar with its own pass goes first, since the velocity's sink may overwrite `w_hat`.
        let can_share = matches!(advection, Advection::Spectral)
            && closures.drift().is_none()
            && scalar.noise.is_none();
        if let Some(stage) = theta.take_if(|_| !can_share) {
            scalar.advect(space, w_hat, closures.drift(), stage);
        }

        let (sink, last_sink) = match terms.iter().any(|term| term.is_constraint()) {
            true => (Sink::store(rhs), Some(sink)),
            false => (sink, None),
        };
        let (decay, damping) =
            closures.damping().map_or((Source::Zeros(1), 0.0), |it| ((&it.decay).into(), it.rate));
        let momentum = Momentum {
            w_hat,
            force: force.source(),
            decay,
            damping,
            nu: force.nu,
            eddy: force.eddy,
            sink,
        };
        let (drift, theta) = (terms.closures.fused_drift(), theta.map(|it| scalar.for_pass(it)));
        report.add(Some(Account::Subgrid), advection.tendency(space, momentum, drift, theta));

        if let Some(sink) = last_sink {
            for term in terms.iter_mut() {
                report.add(term.account(), term.constrain(w_hat, rhs));
            }
            rhs.send(sink);
        }
        Ok(report)
    }

    /// Sends to `sink` what the cotangent `m` of the tendency at `w_hat` gives to that of the
    /// velocity. The stage has this `weight`, in the step that began with `start`.
    pub fn adjoint(
        &mut self,
        [start, (w_hat, moment)]: [(&SpectralField<T>, Moment); 2],
        mean_squares: MeanSquares,
        (m_hat, sink): Stage<T>,
        weight: f64,
    ) -> Result<()> {
        let Self { space, terms, force, advection, rhs: of_drift, .. } = self;
        space.set_stage(moment.step, moment.stage);
        let flow = Resolved { space, w_hat, theta: None, moment, mean_squares };
        terms.closures.sum.recall(&flow, &Resolved { w_hat: start.0, moment: start.1, ..flow })?;
        force.reset();
        // The closures need the cotangent of their drift, so its pass comes first.
        let (drift, is_fused) =
            (terms.closures.sum.drift(), terms.closures.fused_drift().is_some());
        if let Advection::Staggered(faces) = advection {
            faces.adjoint(space, ([w_hat, m_hat], drift), force, of_drift);
        } else if let Some(v_hat) = drift {
            let pass = if is_fused { adjoint::with_drift } else { adjoint::of_drift_force };
            pass(space, [w_hat, v_hat, m_hat], force, of_drift);
        }
        let back = Backward { m_hat, drift: drift.is_some().then_some(&*of_drift), weight };
        terms.iter_mut().try_for_each(|term| term.adjoint(&flow, &back, force))?;
        match is_fused || space.kept.is_staggered {
            true => adjoint::complete(space, m_hat, force, sink),
            false => adjoint::advect(space, [w_hat, m_hat], force, sink),
        }
        Ok(())
    }

    /// Readies the step that ends at `end`, now that its length is known.
    pub fn begin_step(
        &mut self,
        w_hat: &SpectralField<T>,
        theta: Option<Stage<T>>,
        end: Moment,
        seed: u64,
    ) -> Result<()> {
        self.terms.iter().try_for_each(|term| term.check_step(&self.space, end.dt))?;
        if let (Some(noise), Some(stage)) = (&mut self.scalar.noise, theta) {
            // The noise's velocity depends on the step, so the scalar's first stage is redone.
            noise.draw(seed, end.step - 1, end.dt);
            self.scalar.advect(&self.space, w_hat, self.terms.closures.sum.drift(), stage);
        }
        Ok(())
    }

    pub fn end_step(&mut self, step: &mut StepResult<T>) {
        self.terms.iter_mut().for_each(|term| term.end_step(&self.space, step));
    }

    /// The fastest rate of advection in a frame that moves with the flow's `mean`.
    pub fn advection_at_rest(&self, w_hat: &SpectralField<T>, mean: [f64; 3]) -> f64 {
        let drift = self.terms.closures.sum.drift().map_or(Source::Zeros(3), Source::from);
        transport::fastest_advection(&self.space, w_hat, drift, mean)
    }

    pub fn set_body_force(&mut self, f_hat: SpectralField<T>) {
        self.terms.body_force = Some(BodyForce::new(&self.space, f_hat));
    }

    /// Makes `a`, or else the tensor of the scalar's noise, the run's one fixed tensor.
    pub fn set_tensor(&mut self, a: Option<GridField<T>>) {
        let (space, closures) = (&self.space, &mut self.terms.closures.sum);
        let a = a.or_else(|| Some(self.scalar.noise.as_mut()?.variance(space)));
        closures
            .terms
            .add(Origin::FixedTensor, fixed_tensor(space, self.drift, a.expect("a noise is set")));
    }

    /// Lets these modes carry the scalar, and in a stochastic run the velocity too.
    pub fn set_noise(&mut self, mut noise: Noise<T>) {
        let (a, closures) = (noise.variance(&self.space), &mut self.terms.closures.sum);
        let Some(stochastic) = &mut self.terms.noise else {
            self.scalar.noise = Some(noise);
            return;
        };
        stochastic.source = NoiseSource::Modes(noise);
        if let Some(drift) = drift_alone(&self.space, self.drift, &a) {
            closures.terms.add(Origin::Noise, drift);
        }
    }

    pub fn save(&self, state: &mut SavedState) {
        self.terms.iter().for_each(|term| term.save(&self.space, state));
        self.scalar.noise.iter().for_each(|noise| noise.save(&self.space, state));
    }

    pub fn restore(&mut self, state: &mut SavedState) -> Result<()> {
        if state.has(FIXED_TENSOR) {
            self.set_tensor(Some(self.space.values(6)));
        }
        if state.has(BODY_FORCE) {
            self.set_body_force(state.take_modes(BODY_FORCE, &self.space, Parity::VECTOR)?);
        }
        self.terms.iter_mut().try_for_each(|term| term.restore(&self.space, state))?;
        // A restart may have replaced the forcing that saved this.
        state.0.remove(held_energy::RESTORED);
        if state.has(Noise::<T>::NAME) {
            self.set_noise(Noise::restore(&self.space, state)?);
        }
        Ok(())
    }
}
