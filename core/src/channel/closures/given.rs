//! Closures that a user gives: an external one, or a fixed variance tensor.

use super::adjoint::add_cotangents;
use super::answer::{Answer, Closure, LoadSum};
use crate::base::error::Result;
use crate::base::field::{Field, Kind};
use crate::base::saved_state::SavedState;
use crate::channel::flow::Resolved;
use crate::closures::cotangent::reduced;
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
    /// On the way back, the cotangent of the answer so far.
    pub cotangent: Option<Field>,
}

/// Calls `work` with the scene of a `flow`.
fn in_scene<T: Real, R>(flow: &Resolved<T>, work: impl FnOnce(&Scene) -> R) -> R {
    work(&Scene {
        moment: flow.moment,
        delta: flow.space.planes.delta(),
        filter: &|field| flow.space.test_filter(field),
        differentiate: &|| flow.gradient(),
    })
}

impl<T: Real> External<T> {
    fn ask(&mut self, flow: &Resolved<T>, is_backward: bool) -> Result<()> {
        if self.callback.reads_flow() {
            self.callback.velocity = flow.space.give(Kind::Vector, flow.profiles)?;
        }
        let field = in_scene(flow, |scene| self.callback.answer::<T>(scene, is_backward))?;
        flow.space.read(&field, self.answer.values_mut())
    }
}

impl<T: Real> Closure<T> for External<T> {
    fn answer(&mut self, flow: &Resolved<T>) -> Result<&mut Answer<T>> {
        if !self.has_answered {
            self.ask(flow, false)?;
            self.has_answered = self.callback.every == Every::Step;
        }
        Ok(&mut self.answer)
    }

    fn begin_tape(&mut self) -> Result<()> {
        self.callback.begin_tape()
    }

    fn recall_frozen(&mut self, start: &Resolved<T>) -> Result<()> {
        self.has_answered = false;
        if self.callback.every == Every::Step { self.ask(start, true) } else { Ok(()) }
    }

    fn adjoint(&mut self, flow: &Resolved<T>, m: &Resolved<T>, sum: &mut LoadSum<T>) -> Result<()> {
        let is_frozen = self.callback.every == Every::Step;
        if !is_frozen {
            self.ask(flow, true)?;
        }
        self.answer.pull_back((flow, m), sum, &mut self.cotangent)?;
        let Some(cotangent) = self.cotangent.take_if(|_| !is_frozen || flow.moment.stage == 0)
        else {
            return Ok(());
        };
        let found = in_scene(flow, |scene| self.callback.ask_pullback::<T>(scene, cotangent))?;
        add_cotangents(flow.space, found, sum)
    }

    fn latest_answer(&mut self, _: &Resolved<T>) -> Result<&mut Answer<T>> {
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

pub(super) struct FixedTensor<T> {
    pub answer: Answer<T>,
    /// The kind of field that it was given as, and its cotangent so far.
    pub kind: Kind,
    pub cotangent: Option<Field>,
}

impl<T: Real> Closure<T> for FixedTensor<T> {
    fn answer(&mut self, _: &Resolved<T>) -> Result<&mut Answer<T>> {
        Ok(&mut self.answer)
    }

    fn adjoint(&mut self, flow: &Resolved<T>, m: &Resolved<T>, sum: &mut LoadSum<T>) -> Result<()> {
        self.answer.pull_back((flow, m), sum, &mut self.cotangent)
    }

    fn take_gradient(&mut self) -> Option<Result<Field>> {
        self.cotangent.take().map(|cotangent| reduced(cotangent, self.kind))
    }
}

impl<T: Real> Stateful<T> for FixedTensor<T> {
    fn save(&self, planes: &Discretisation<T>, state: &mut SavedState) {
        state.put_values(FIXED_TENSOR, planes, self.answer.values());
    }

    fn restore(&mut self, planes: &Discretisation<T>, state: &mut SavedState) -> Result<()> {
        state.take_values(FIXED_TENSOR, planes, self.answer.values_mut())
    }
}
