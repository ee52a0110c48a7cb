//! Closures that a user gives: an external one, or a fixed variance tensor.

use super::answer::{Answer, Closure};
use crate::base::error::Result;
use crate::base::field::Kind;
use crate::base::saved_state::SavedState;
use crate::channel::flow::Resolved;
use crate::closures::external::callback::{Callback, Scene};
use crate::closures::interface::{Moment, Stateful};
use crate::closures::kinds::Every;
use crate::closures::variance::diffusion::FIXED_TENSOR;
use crate::engine::Real;
use crate::operators::discretisation::Discretisation;

pub(super) struct External<T> {
    pub callback: Callback,
    pub answer: Answer<T>,
    /// Whether a closure that is asked once a step has answered for this one. If the step is taken
    /// again, a closure with a memory must not see its start twice.
    pub has_answered: bool,
}

impl<T: Real> Closure<T> for External<T> {
    fn answer(&mut self, flow: &Resolved<T>) -> Result<&mut Answer<T>> {
        let space = flow.space;
        if !self.has_answered {
            self.callback.velocity = space.give(Kind::Vector, flow.profiles)?;
            let scene = Scene {
                moment: flow.moment,
                delta: space.planes.delta(),
                filter: &|field| space.test_filter(field),
                differentiate: &|| flow.gradient(),
            };
            space.read(&self.callback.answer::<T>(&scene, false)?, self.answer.values_mut())?;
            self.has_answered = self.callback.every == Every::Step;
        }
        Ok(&mut self.answer)
    }
}

impl<T: Real> Stateful<T> for External<T> {
    fn advance(&mut self, planes: &Discretisation<T>, moment: Moment) {
        self.callback.advance(planes, moment);
        self.has_answered = false;
    }

    fn save(&self, planes: &Discretisation<T>, state: &mut SavedState) {
        self.callback.save(planes, state);
    }

    fn restore(&mut self, planes: &Discretisation<T>, state: &mut SavedState) -> Result<()> {
        self.callback.restore(planes, state)
    }
}

pub(super) struct FixedTensor<T>(pub Answer<T>);

impl<T: Real> Closure<T> for FixedTensor<T> {
    fn answer(&mut self, _: &Resolved<T>) -> Result<&mut Answer<T>> {
        Ok(&mut self.0)
    }
}

impl<T: Real> Stateful<T> for FixedTensor<T> {
    fn save(&self, planes: &Discretisation<T>, state: &mut SavedState) {
        state.put_values(FIXED_TENSOR, planes, self.0.values());
    }

    fn restore(&mut self, planes: &Discretisation<T>, state: &mut SavedState) -> Result<()> {
        state.take_values(FIXED_TENSOR, planes, self.0.values_mut())
    }
}
