//! The three-stage scheme of Spalart, Moser and Rogers (J. Comput. Phys. 96, 1991). It is implicit and
//! of second order in the viscous term, and explicit and of third order in the rest.

use super::closures::sum::Maker;
use super::equations::{Equations, Report};
use super::error_estimate::{Variation, gentle_step};
use super::flow::{Resolved, fixed_frame, frame};
use super::solve::Update;
use super::space::{Space, Velocity};
use super::way_back::WayBack;
use crate::base::error::{Result, require};
use crate::base::field::{Field, Kind};
use crate::base::saved_state::SavedState;
use crate::closures::external::traits::ExternalClosure;
use crate::closures::interface::{Moment, Stateful};
use crate::closures::kinds::ClosureKind;
use crate::closures::registry::Model;
use crate::engine::{Parity, Real, SpectralField};
use crate::integrator::{
    At, Attempt, BODY_FORCE, Evaluation, Given, Integrator, Level, Limits, Measures, Rejection,
    Removed, Reversible, Taken, Work,
};
use crate::operators::calculus::{axpy, safe_div, scaled};
use crate::settings::plan::Plan;
use crate::settings::rules::Step;
use std::f64::consts::FRAC_PI_2;

/// For each stage: the weights of its own load, of the load before, and of its implicit part.
const WEIGHTS: [[f64; 3]; 3] = [
    [8.0 / 15.0, 0.0, 37.0 / 160.0],
    [5.0 / 12.0, -17.0 / 60.0, 5.0 / 24.0],
    [3.0 / 4.0, -5.0 / 12.0, 1.0 / 6.0],
];

/// The part of the step at which each stage lies.
pub(super) const NODES: [f64; 3] = [0.0, 8.0 / 15.0, 2.0 / 3.0];

/// The viscous term is always stable, but it must be accurate too. With this margin, the default step
/// lets the flow decay by about 4 %.
const VISCOUS_MARGIN: f64 = 50.0;

/// A step that leaves less of `⟨∇w:∇w⟩` than this has passed over the decay of a thin layer.
const LEAST_LEFT: f64 = 0.8;

pub(super) struct Imex<T> {
    pub space: Space<T>,
    pub equations: Equations<T>,
    pub w: Velocity<T>,
    pub measures: Measures,
    pub way_back: WayBack<T>,
    /// The coefficients at the start of the step, in case it is rejected.
    pub before: SpectralField<T>,
    variation: Option<Variation<T>>,
}

pub(crate) fn start<T: Real>(
    plan: &Plan,
    velocity: Field,
    given: Given,
) -> Result<(Box<dyn Integrator>, Removed)> {
    let space = Space::<T>::new(plan.grid(), plan.settings().resolved_filter_width(), plan.ranks());
    let (w, intake) = space.take(&velocity)?;
    drop(velocity);
    let mut removed = Removed { velocity: intake, ..Removed::default() };
    let mut run = Imex::new(plan, space, w, given.variance)?;
    if let Some(force) = given.body_force {
        force.expect(Kind::Vector, "the body force")?;
        force.expect_within(plan.grid(), plan.ranks(), "the body force")?;
        let (load, truncated) = run.space.analyse(force)?;
        removed.body_force.truncated = truncated;
        run.set_body_force(load)?;
    }
    Ok((Box::new(run), removed))
}

pub(crate) fn restore<T: Real>(plan: &Plan, state: &mut SavedState) -> Result<Box<dyn Integrator>> {
    let space = Space::<T>::new(plan.grid(), plan.settings().resolved_filter_width(), plan.ranks());
    let coefficients = state.take_modes("velocity", &space.planes, Parity::PAIR)?;
    let mut w = Velocity { coefficients, ..space.at_rest() };
    space.solve(&mut w, &mut space.load(), None);
    let mut run = Imex::new(plan, space, w, None)?;
    run.equations.closures.restore(&run.space.planes, state)?;
    if state.has(BODY_FORCE) {
        run.set_body_force(state.take_modes(BODY_FORCE, &run.space.planes, Parity::WITH_SHEAR)?)?;
    }
    Ok(Box::new(run))
}

/// The energy that is watched leaves out that of the bulk velocity, which could hide an error.
pub(super) fn measure<T: Real>(space: &Space<T>, w: &Velocity<T>) -> Measures {
    let means = space.plane_means(&w.profiles);
    let (mean_squares, eddies) = space.mean_squares(&w.profiles, &means);
    let bulk = space.average(|j| means[j][0]);
    let square = eddies + space.average(|j| (means[j][0] - bulk).powi(2) + means[j][2].powi(2));
    let mut energy = Level::beside_mean(square / 2.0, bulk * bulk, T::epsilon().widen());
    // Below this, the squares of single modes underflow.
    energy.floor += T::min_positive_value().widen();
    Measures {
        mean_squares,
        mean: [bulk, 0.0, space.average(|j| means[j][2])],
        energy,
        scalar_variance: None,
    }
}

impl<T: Real> Imex<T> {
    fn new(plan: &Plan, space: Space<T>, w: Velocity<T>, tensor: Option<&Field>) -> Result<Self> {
        let maker = Maker { space: &space, settings: plan.settings() };
        let mut closures = maker.models();
        if plan.attachments().tensor {
            maker.add_tensor(&mut closures, tensor)?;
        }
        Ok(Self {
            equations: Equations { closures, body_force: None, load: space.load() },
            measures: measure(&space, &w),
            before: space.planes.modes(Parity::PAIR),
            variation: None,
            way_back: WayBack::default(),
            space,
            w,
        })
    }

    fn set_body_force(&mut self, load: SpectralField<T>) -> Result<()> {
        let size = self.space.work(&load, &load).sqrt();
        require!(
            size.is_finite(),
            "the body force is not finite, or too large to square in the run's precision: rescale it"
        );
        self.equations.body_force = Some((load, self.space.acceleration_rate(size)));
        Ok(())
    }

    /// Finds the load of the present stage. The measures are still those of the step's start.
    pub fn tendency(&mut self, plan: &Plan, moment: Moment) -> Result<Report> {
        let Self { space, equations, w: Velocity { profiles, .. }, measures, variation, .. } = self;
        let (mean_squares, frame) = (measures.mean_squares, frame_of(plan, measures.mean));
        let flow = Resolved::new(space, profiles, moment, mean_squares);
        let is_stress = |model: Model| model.description().kind == Some(ClosureKind::Stress);
        let may_add_energy =
            plan.settings().models().any(is_stress) || !plan.attachments().closures.is_empty();
        let mut report = equations.begin(
            &flow,
            plan.settings().closure_factor,
            moment.stage == 0 || may_add_energy,
        )?;
        variation.iter_mut().for_each(|it| it.add(&equations.load, NODES, moment.stage));
        equations.complete(&flow, plan.settings(), frame, &mut report);
        if moment.stage == 0 && plan.settings().step.dt().is_none() {
            let longest = gentle_step(&flow, frame, plan.settings().nu, -report.subgrid_work);
            report.change = Step::CFL / (2.0 * longest);
        }
        let slowest = (FRAC_PI_2 / space.half_width()).powi(2);
        let decay = slowest.max(safe_div(mean_squares.gradient, mean_squares.velocity));
        report.rates.diffusion += VISCOUS_MARGIN * plan.settings().nu * decay;
        Ok(Report { rates: report.rates.of_three_stages(), ..report })
    }

    /// The stage of a step of length `dt`, whose start has the present measures.
    pub fn update(&self, plan: &Plan, stage: usize, dt: f64) -> Update {
        let (settings, [new, old, implicit]) = (plan.settings(), WEIGHTS[stage]);
        Update {
            new: new * dt,
            old: old * dt,
            viscous: (new + old) * dt * settings.nu,
            implicit: implicit * dt * settings.nu,
            shift: scaled((new + old) * dt, frame_of(plan, self.measures.mean)),
            holds_bulk: settings.forcing.pressure_gradient().is_none(),
            has_flux: !self.equations.closures.is_empty(),
        }
    }

    /// Applies that, with the load of the latest [`Self::tendency`].
    pub fn advance(&mut self, plan: &Plan, stage: usize, dt: f64) {
        let update = self.update(plan, stage, dt);
        self.space.solve(&mut self.w, &mut self.equations.load, Some(update));
    }

    fn stages(
        &mut self,
        plan: &Plan,
        start: &Evaluation,
        end: Moment,
        limits: Limits,
    ) -> Result<Attempt> {
        let (settings, dt, mut growth) = (plan.settings(), end.dt, start.growth);
        for stage in 0..NODES.len() {
            self.way_back.note(&mut self.w.coefficients);
            if stage > 0 {
                let report =
                    self.tendency(plan, stage_moment(At { start: start.moment, end, stage }))?;
                if report.rates.fastest() > limits.rate {
                    return Ok(Attempt::Rejected(Rejection::TooFast(report.rates)));
                }
                growth[0] = growth[0].max(most_growth(&report));
            }
            self.advance(plan, stage, dt);
        }
        let result = measure(&self.space, &self.w);
        let error = self.variation.as_mut().map_or(0.0, |it| it.error(&self.space, dt));
        let error = error / (2.0 * (result.energy.value + result.energy.floor)).sqrt();
        let error = if error.is_nan() && limits.error.is_finite() { f64::INFINITY } else { error };
        if error > limits.error {
            return Ok(Attempt::Rejected(Rejection::TooRough(error)));
        }
        let has_fallen =
            result.mean_squares.gradient < LEAST_LEFT * start.measures.mean_squares.gradient;
        if has_fallen
            && settings.step.dt().is_none()
            && result.energy.value > 1e4 * result.energy.floor
        {
            return Ok(Attempt::Rejected(Rejection::Abrupt));
        }
        self.measures = result;
        self.equations.closures.advance(&self.space.planes, end);
        Ok(Attempt::Taken(Taken { growth, error, end: None }))
    }
}

pub(super) fn frame_of(plan: &Plan, bulk: [f64; 3]) -> [f64; 3] {
    plan.settings().step.dt().map_or(frame(bulk), |dt| fixed_frame(bulk, plan.grid(), dt))
}

pub(super) fn stage_moment(At { start, end, stage }: At) -> Moment {
    let time = start.time + NODES[stage] * end.dt;
    if stage == 0 { start } else { Moment { time, step: start.step, stage, ..end } }
}

/// How fast the terms can raise the energy that is watched.
pub(super) fn most_growth(report: &Report) -> f64 {
    report.stirring() + report.subgrid_work.max(0.0)
}

impl<T: Real> Integrator for Imex<T> {
    fn measure(&self) -> Measures {
        self.measures
    }

    fn evaluate(&mut self, plan: &Plan, moment: Moment, measures: Measures) -> Result<Evaluation> {
        let (report, nu, squares) =
            (self.tendency(plan, moment)?, plan.settings().nu, measures.mean_squares);
        let (viscous, subgrid) = (-nu * squares.gradient, report.subgrid_work);
        let mut columns = squares.columns(-viscous, 0.0 - subgrid);
        columns.extend(self.equations.closures.columns());
        let re_tau = safe_div(report.wall_stress.abs().sqrt() * self.space.half_width(), nu);
        let of_walls = [("power", report.power), ("bulk", report.bulk), ("re_tau", re_tau)];
        columns.extend(of_walls.map(|(name, value)| (name.into(), value)));
        Ok(Evaluation {
            moment,
            measures,
            columns,
            work: Work { viscous, subgrid, power: report.stirring(), noise: 0.0 },
            rates: report.rates,
            rates_at_rest: report.rates,
            sweep: 0.0,
            growth: [most_growth(&report), 0.0],
            change: report.change,
        })
    }

    fn step(
        &mut self,
        plan: &Plan,
        start: &Evaluation,
        end: Moment,
        limits: Limits,
    ) -> Result<Attempt> {
        self.before.copy_from(&mut self.w.coefficients);
        let attempt = self.stages(plan, start, end, limits);
        if !matches!(attempt, Ok(Attempt::Taken(_))) {
            std::mem::swap(&mut self.before, &mut self.w.coefficients);
            self.space.solve(&mut self.w, &mut self.equations.load, None);
        }
        attempt
    }

    fn mean_subgrid_stress(&mut self, plan: &Plan, start: &Evaluation) -> Result<Vec<[f64; 4]>> {
        let Self { space, equations, w: Velocity { profiles, .. }, .. } = self;
        // At a later stage, no closure renews what it has frozen.
        let moment = Moment { stage: 1, ..start.moment };
        let flow = Resolved::new(space, profiles, moment, start.measures.mean_squares);
        let mut sums = vec![[0.0; 4]; space.cells.len()];
        for closure in equations.closures.iter_mut() {
            for (sum, mean) in sums.iter_mut().zip(closure.latest_answer(&flow)?.mean_stress(&flow))
            {
                *sum = axpy(plan.settings().closure_factor, mean, *sum);
            }
        }
        Ok(sums)
    }

    fn field(&self, kind: Kind) -> Result<Option<Field>> {
        (kind == Kind::Vector).then(|| self.space.give(kind, &self.w.profiles)).transpose()
    }

    fn save(&self, state: &mut SavedState) {
        state.put_modes("velocity", &self.w.coefficients);
        self.equations.body_force.iter().for_each(|force| state.put_modes(BODY_FORCE, &force.0));
        self.equations.closures.save(&self.space.planes, state);
    }

    fn add_closure(
        &mut self,
        plan: &Plan,
        closure: Box<dyn ExternalClosure>,
        saved: Option<&mut SavedState>,
    ) -> Result<()> {
        let (space, closures) = (&self.space, &mut self.equations.closures);
        if plan.force_tolerance().is_some() {
            self.variation.get_or_insert_with(|| Variation::new(space));
        }
        let place = Maker { space, settings: plan.settings() }.add_external(closures, closure)?;
        saved.map_or(Ok(()), |state| closures.restore_from(place, &space.planes, state))
    }

    fn reversible(&mut self) -> &mut dyn Reversible {
        self
    }
}
