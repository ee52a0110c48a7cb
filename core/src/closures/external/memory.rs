//! The state of an external closure at the start of each step.
//!
//! A resumed run begins its step again, and so does a run whose step was too long. Both must find
//! the closure as it was before that step's first call.

use super::traits::{ExternalClosure, State};
use crate::base::error::{Error, Result};
use crate::base::saved_state::SavedState;
use ndarray::ArrayD;

/// What the names of the state's arrays start with, after the closure's own prefix.
pub(crate) const STATE_PREFIX: &str = "state_";

#[derive(Default)]
pub(super) struct Memory {
    /// The state before the present step, once that has begun.
    present: Option<State>,
    earlier: Option<State>,
}

impl Memory {
    /// Notes the state before a step, or restores it if the step has been begun before.
    pub fn begin_step(&mut self, closure: &mut dyn ExternalClosure) -> Result<()> {
        match &self.present {
            Some(state) if state.is_empty() && closure.get_state()?.is_empty() => {}
            Some(state) => closure.set_state(state.clone())?,
            None => self.present = Some(closure.get_state()?),
        }
        Ok(())
    }

    pub fn advance(&mut self) {
        self.earlier = self.present.take();
    }

    pub fn undo(&mut self) {
        self.present = self.earlier.take();
    }

    pub fn save(&self, closure: &dyn ExternalClosure, saved: &mut SavedState) {
        let state = self.present.clone().map_or_else(|| closure.get_state(), Ok);
        saved.1 = state.as_ref().err().cloned();
        for (name, array) in state.into_iter().flatten() {
            let values = array.iter().copied().collect();
            saved.put(&format!("{STATE_PREFIX}{name}"), array.shape().into(), values);
        }
    }

    pub fn restore(closure: &mut dyn ExternalClosure, saved: &mut SavedState) -> Result<()> {
        let arrays = saved.within(STATE_PREFIX, |own| std::mem::take(&mut own.0));
        let state = arrays.into_iter().map(|(name, array)| {
            let values = ArrayD::from_shape_vec(array.shape, array.own);
            Ok((name, values.map_err(|error| Error::Input(format!("it is damaged ({error})")))?))
        });
        let state: State = state.collect::<Result<_>>()?;
        if state.is_empty() { Ok(()) } else { closure.set_state(state) }
    }
}
