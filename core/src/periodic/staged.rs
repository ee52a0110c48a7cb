//! Runge-Kutta's stages as pure functions, each with its pullback.

use super::runge_kutta::RungeKutta;
use super::terms::projection;
use super::terms::term::{Advected, StepResult};
use super::unknown::{NODES, Unknown, WEIGHTS, stage_moment};
use crate::base::error::Result;
use crate::base::field::{Field, Kind};
use crate::closures::cotangent::Parameters;
use crate::closures::external::callback::{add_gradient, check_gradient, differentiate};
use crate::closures::external::traits::FlowGradient;
use crate::engine::{Real, Sink, SpectralField};
use crate::integrator::{At, Integrator, Stage, Staged};
use crate::operators::calculus::scaled;
use crate::operators::discretisation::MeanSquares;
use crate::settings::plan::Plan;
use bytemuck::{cast_slice, cast_slice_mut};
use ndarray::Array5;

fn load<T: Real>(field: &mut SpectralField<T>, state: &[u8]) {
    field.stored().copy_from_slice(cast_slice(state));
}

/// `target = a·x + b·y`
fn combine<T: Real>(target: &mut [T], (a, x): (f64, &[T]), (b, y): (f64, &[T])) {
    let (a, b) = (T::of(a), T::of(b));
    target.iter_mut().zip(x).zip(y).for_each(|((target, &x), &y)| *target = a * x + b * y);
}

impl<T: Real> RungeKutta<T> {
    /// Finds what the terms freeze over the step from `start`, unless the stage before has.
    fn freeze(&mut self, start: &[u8], at: At) -> Result<MeanSquares> {
        let now = &mut self.velocity.now;
        if let Some(squares) = self.frozen.filter(|_| cast_slice::<T, u8>(now.stored()) == start) {
            return Ok(squares);
        }
        load(now, start);
        self.frozen = None;
        let squares = self.equations.mean_squares(now);
        self.equations.prepare(now, None, at.start, squares)?;
        Ok(*self.frozen.insert(squares))
    }
}

impl<T: Real> Staged for RungeKutta<T> {
    fn nodes(&self) -> &'static [f64] {
        &NODES
    }

    fn state(&mut self) -> &[u8] {
        cast_slice(self.velocity.now.stored())
    }

    fn velocity(&mut self, state: &[u8]) -> Result<Field> {
        load(&mut self.velocity.stage, state);
        projection::give(&self.equations.space, &self.velocity.stage, Kind::Vector)
    }

    fn gradient(&mut self, state: &[u8]) -> Array5<f64> {
        load(&mut self.velocity.stage, state);
        differentiate(&self.equations.space, &self.velocity.stage)
    }

    fn pull_flow(&mut self, cotangents: FlowGradient, of_state: &mut [u8]) -> Result<()> {
        let (space, force) = (&self.equations.space, &mut self.equations.force);
        force.reset();
        check_gradient::<T>(&cotangents, space.grid())?;
        add_gradient(space, cotangents, 1.0, force);
        let sum = &mut self.velocity.stage;
        force.field().expect("there is a cotangent").send(Sink::store(sum));
        space.project(sum);
        of_state.copy_from_slice(cast_slice(sum.stored()));
        Ok(())
    }

    fn stage(
        &mut self,
        plan: &Plan,
        at: At,
        given: [&[u8]; 3],
        new: [&mut [u8]; 2],
    ) -> Result<Stage> {
        let ([start, current, carried], dt) = (given, at.end.dt);
        // This leaves the right-hand side in `next`.
        let (evaluation, growth) = if at.stage == 0 {
            load(&mut self.velocity.now, start);
            self.frozen = None;
            let evaluation = self.evaluate(plan, at.start, self.measure())?;
            self.frozen = Some(evaluation.measures.mean_squares);
            let growth = evaluation.growth;
            (Some(evaluation), growth)
        } else {
            let (squares, moment) =
                (self.freeze(start, at)?, stage_moment(at.start, at.end, at.stage));
            let Unknown { stage, next, .. } = &mut self.velocity;
            load(stage, current);
            (
                None,
                self.equations.tendency((stage, Sink::store(next)), None, moment, squares)?.growth,
            )
        };
        let [new_current, new_carried] = new.map(cast_slice_mut::<u8, T>);
        let Unknown { now, stage, next, .. } = &mut self.velocity;
        combine(new_carried, (1.0, cast_slice(carried)), (WEIGHTS[at.stage] * dt, next.stored()));
        let mut measures = None;
        if let Some(node) = NODES.get(at.stage + 1) {
            combine(new_current, (1.0, cast_slice(start)), (node * dt, next.stored()));
        } else {
            now.stored().copy_from_slice(new_carried);
            self.frozen = None;
            let velocity = Advected { field: now, scratch: stage };
            self.equations.end_step(&mut StepResult {
                moment: at.end,
                velocity,
                scalar: None,
                power: 0.0,
            });
            new_current.copy_from_slice(now.stored());
            measures = Some(self.measure());
        }
        Ok(Stage { evaluation, growth: scaled(WEIGHTS[at.stage], growth), measures })
    }

    fn pull_stage(
        &mut self,
        plan: &Plan,
        at: At,
        [start, current]: [&[u8]; 2],
        cotangents: [&[u8]; 2],
        found: [&mut [u8]; 3],
    ) -> Result<Parameters> {
        let (squares, dt) = (self.freeze(start, at)?, at.end.dt);
        let [new_current, new_carried] = cotangents.map(cast_slice::<u8, T>);
        let [of_start, of_current, of_carried] = found.map(cast_slice_mut::<u8, T>);
        // The new present state comes from the start, and after the last stage from the carried sum.
        let (node, is_last) = NODES.get(at.stage + 1).map_or((0.0, 1.0), |&node| (node, 0.0));
        combine(of_carried, (1.0, new_carried), (is_last, new_current));
        let Self { equations, velocity: Unknown { now, stage, next, .. }, .. } = self;
        load(stage, current);
        combine(next.stored(), (WEIGHTS[at.stage] * dt, of_carried), (node * dt, new_current));
        let moment = stage_moment(at.start, at.end, at.stage);
        equations.adjoint(
            [(now, at.start), (stage, moment)],
            squares,
            (next, Sink::store(next)),
            1.0,
        )?;
        of_current.copy_from_slice(next.stored());

        // A frozen closure passes its cotangent on to the start only when it reaches the first stage.
        next.clear();
        if plan.needs().is_frozen && at.stage > 0 {
            equations.adjoint([(&*now, at.start); 2], squares, (next, Sink::store(next)), 1.0)?;
        }
        combine(of_start, (1.0 - is_last, new_current), (1.0, next.stored()));
        Ok(equations.terms.closures.sum.take_gradients())
    }
}
