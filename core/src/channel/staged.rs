//! The stages of a step between walls as pure functions, each with its pullback. A state is the
//! coefficients, and the carried one is the old load.

use super::flow::Resolved;
use super::imex::{Imex, NODES, measure, most_growth, stage_moment};
use crate::base::error::Result;
use crate::base::field::{Field, Kind};
use crate::closures::cotangent::Parameters;
use crate::closures::external::callback::check_gradient;
use crate::closures::external::traits::FlowGradient;
use crate::closures::interface::Moment;
use crate::engine::Real;
use crate::integrator::{At, Integrator, Stage, Staged};
use crate::settings::plan::Plan;
use bytemuck::cast_slice;
use ndarray::Array5;

impl<T: Real> Imex<T> {
    /// Makes `state` the present velocity.
    fn load(&mut self, state: &[u8]) {
        if self.state() != state {
            self.w.coefficients.stored().copy_from_slice(cast_slice(state));
            self.renew();
        }
    }

    /// Of the `start` of its step, a later stage needs only the frame.
    fn load_stage(&mut self, start: &[u8], state: &[u8]) {
        self.before.stored().copy_from_slice(cast_slice(start));
        self.measures.mean = self.space.bulk(&self.before);
        self.load(state);
    }
}

impl<T: Real> Staged for Imex<T> {
    fn nodes(&self) -> &'static [f64] {
        &NODES
    }

    fn state(&mut self) -> &[u8] {
        cast_slice(self.w.coefficients.stored())
    }

    fn velocity(&mut self, state: &[u8]) -> Result<Field> {
        self.load(state);
        self.space.give(Kind::Vector, &self.w.profiles)
    }

    fn pull_start(&mut self, cotangent: &[u8]) -> Result<Field> {
        let own = &mut self.way_back.cotangents(&self.space).of_coefficients;
        own.stored().copy_from_slice(cast_slice(cotangent));
        self.of_start()
    }

    fn gradient(&mut self, state: &[u8]) -> Array5<f64> {
        self.load(state);
        let squares = self.measures.mean_squares;
        Resolved::new(&self.space, &self.w.profiles, Moment::default(), squares).gradient()
    }

    fn pull_flow(&mut self, cotangents: FlowGradient, of_state: &mut [u8]) -> Result<()> {
        check_gradient::<T>(&cotangents, self.space.grid)?;
        self.way_back.cotangents(&self.space).of_coefficients.clear();
        self.add_flow_cotangents(cotangents)?;
        let own = &mut self.way_back.cotangents(&self.space).of_coefficients;
        of_state.copy_from_slice(cast_slice(own.stored()));
        Ok(())
    }

    fn stage(
        &mut self,
        plan: &Plan,
        at: At,
        [start, current, carried]: [&[u8]; 3],
        [new_current, new_carried]: [&mut [u8]; 2],
    ) -> Result<Stage> {
        self.load_stage(start, current);
        let (evaluation, growth) = if at.stage == 0 {
            self.measures = measure(&self.space, &self.w);
            let evaluation = self.evaluate(plan, at.start, self.measures)?;
            let growth = evaluation.growth[0];
            (Some(evaluation), growth)
        } else {
            (None, most_growth(&self.tendency(plan, stage_moment(at))?))
        };
        self.w.old_load.stored().copy_from_slice(cast_slice(carried));
        self.advance(plan, at.stage, at.end.dt);
        new_current.copy_from_slice(self.state());
        new_carried.copy_from_slice(cast_slice(self.w.old_load.stored()));
        let measures = (at.stage + 1 == NODES.len()).then(|| measure(&self.space, &self.w));
        Ok(Stage { evaluation, growth: [growth.max(0.0), 0.0], measures })
    }

    fn pull_stage(
        &mut self,
        plan: &Plan,
        at: At,
        [start, current]: [&[u8]; 2],
        [new_current, new_carried]: [&[u8]; 2],
        [of_start, of_current, of_carried]: [&mut [u8]; 3],
    ) -> Result<Parameters> {
        self.load_stage(start, current);
        let own = self.way_back.cotangents(&self.space);
        own.of_coefficients.stored().copy_from_slice(cast_slice(new_current));
        own.of_old_load.stored().copy_from_slice(cast_slice(new_carried));
        self.stage_back(plan, at)?;
        let own = self.way_back.cotangents(&self.space);
        of_current.copy_from_slice(cast_slice(own.of_coefficients.stored()));
        of_carried.copy_from_slice(cast_slice(own.of_old_load.stored()));
        of_start.fill(0);
        Ok(Parameters::default())
    }
}
