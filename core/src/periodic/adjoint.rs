//! The adjoint of a Runge-Kutta step.
//!
//! The classical method is its own adjoint: the cotangent takes a step of the same form, through the
//! stages' velocities in reverse order.

use super::runge_kutta::RungeKutta;
use super::unknown::{Unknown, WEIGHTS, stage_moment};
use crate::base::error::Result;
use crate::base::field::{Field, Kind};
use crate::closures::cotangent::{Parameters, reduced};
use crate::closures::interface::Moment;
use crate::engine::{Parity, Real, Sink};
use crate::integrator::Reversible;
use crate::periodic::terms::projection;
use crate::settings::plan::Plan;

impl<T: Real> Reversible for RungeKutta<T> {
    fn begin(&mut self) -> Result<u64> {
        self.equations.terms.closures.sum.terms.iter_mut().try_for_each(|it| it.begin_tape())?;
        self.stages.cotangent = Some(Unknown::new(self.equations.space.modes(Parity::VECTOR)));
        Ok(self.velocity.now.bytes())
    }

    fn push_checkpoint(&mut self) {
        let copy = self.stages.copy(&self.velocity.now);
        self.stages.checkpoints.push(copy);
    }

    fn pop_checkpoint(&mut self) {
        let start = self.stages.checkpoints.pop().expect("one for each stretch");
        self.stages.spare.push(std::mem::replace(&mut self.velocity.now, start));
    }

    fn record_stages(&mut self) {
        self.stages.is_recording = true;
    }

    fn add_cotangent(&mut self, field: &Field) -> Result<()> {
        let space = &self.equations.space;
        field.expect(Kind::Vector, "the cotangent")?;
        field.expect_within(space.grid(), &space.layout.ranks, "the cotangent")?;
        let modes = space.on_grid().analyse(field);
        space.project(&modes);
        modes.send(Sink::add(&self.stages.cotangent.as_ref().expect("begun").now));
        Ok(())
    }

    fn step_back(&mut self, _: &Plan, start: Moment, end: Moment) -> Result<()> {
        let Self { equations, stages, .. } = self;
        let velocities = stages.recorded.split_off(stages.recorded.len() - 4);
        let cotangent = stages.cotangent.as_mut().expect("begun");
        let mean_squares = equations.mean_squares(&velocities[0]);
        for (index, stage) in (0..4).rev().enumerate() {
            let m_hat = if index == 0 { &cotangent.now } else { &cotangent.stage };
            equations.adjoint(
                [0, stage].map(|stage| (&velocities[stage], stage_moment(start, end, stage))),
                mean_squares,
                (m_hat, cotangent.sink(index, end.dt, false)),
                WEIGHTS[stage] * end.dt,
            )?;
        }
        cotangent.advance(false);
        stages.spare.extend(velocities);
        Ok(())
    }

    fn gradients(&mut self) -> Result<(Field, Parameters)> {
        self.stages.spare.clear();
        let mut parameters = self.equations.terms.closures.sum.take_gradients();
        let variance = parameters.variance.take().map(|it| reduced(it, self.variance_kind));
        parameters.variance = variance.transpose()?;
        let cotangent = &self.stages.cotangent.as_ref().expect("begun").now;
        Ok((projection::give(&self.equations.space, cotangent, Kind::Vector)?, parameters))
    }
}
