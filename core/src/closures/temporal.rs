//! The paper's temporal model: `a = G·Cov(w)` over the last three steps, or over the one or two
//! that exist at the start. The gain is the paper's by default.

use super::gain::{Window, scaled_covariance};
use super::{Family, Memory, covariance};
use crate::base::error::Result;
use crate::base::saved_state::SavedState;
use crate::engine::{GridField, Real};
use crate::operators::calculus::scaled;
use crate::operators::discretisation::Discretisation;
use crate::run::settings::Settings;

const PAST_NAMES: [&str; 2] = ["velocity_1_step_back", "velocity_2_steps_back"];

struct LastSteps<T> {
    /// The latest field, and then the two before it.
    fields: [GridField<T>; 3],
    /// How many of the earlier two exist.
    past: usize,
}

pub(super) fn build<T: Real>(space: &Discretisation<T>, settings: &Settings) -> Family<T> {
    scaled_covariance(
        space,
        settings,
        LastSteps { fields: [3; 3].map(|n| space.values(n)), past: 0 },
    )
}

impl<T: Real> Window<T> for LastSteps<T> {
    fn observe(&mut self, w: &GridField<T>) {
        self.fields[0].copy_from(w);
    }

    fn covariance(
        &self,
        space: &Discretisation<T>,
        w: &GridField<T>,
        width: usize,
        factor: f64,
        result: &mut GridField<T>,
    ) {
        // Over so short a time the field changes linearly, so the spread grows as the width squared.
        let (pass, factor) = (space.on_grid().pass(), T::of(factor * width.pow(2) as f64));
        match &self.fields[1..=self.past] {
            [] => result.as_slice_mut().fill(T::zero()),
            [last] => pass.store(
                &[w, last],
                result,
                #[inline(always)]
                move |w| scaled(factor, covariance::of_two(w)),
            ),
            [last, first, ..] => pass.store(
                &[w, last, first],
                result,
                #[inline(always)]
                move |w| scaled(factor, covariance::of_three(w)),
            ),
        }
    }
}

impl<T: Real> Memory<T> for LastSteps<T> {
    fn advance(&mut self) {
        self.fields.rotate_right(1);
        self.past = 2.min(self.past + 1);
    }

    fn save(&self, space: &Discretisation<T>, state: &mut SavedState) {
        for (name, field) in PAST_NAMES.iter().zip(&self.fields[1..=self.past]) {
            state.put_values(name, space, field);
        }
    }

    fn restore(&mut self, space: &Discretisation<T>, state: &mut SavedState) -> Result<()> {
        self.past = PAST_NAMES.iter().take_while(|name| state.has(name)).count();
        let mut past = PAST_NAMES.iter().zip(&mut self.fields[1..=self.past]);
        past.try_for_each(|(name, field)| state.take_values(name, space, field))
    }
}
