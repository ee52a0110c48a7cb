//! The paper's temporal model: `a = G·Cov(w)` over the last three steps, or over the one or two
//! that exist at the start. The gain is the paper's by default.

use super::gain::{Window, scaled_covariance};
use super::{Family, Memory, covariance};
use crate::calculus::scaled;
use crate::engine::{Modes, Parity, Real, Values};
use crate::solver::State;
use crate::space::{Space, synthesise};
use crate::{Result, Settings};

const PAST_NAMES: [&str; 2] = ["velocity_1_step_back", "velocity_2_steps_back"];

struct LastSteps<T> {
    /// The latest field, and then the two before it.
    fields: [Values<T>; 3],
    /// How many of the earlier two exist.
    past: usize,
    filtered_past: [Values<T>; 2],
    modes: Modes<T>,
}

pub(super) fn build<T: Real>(space: &Space<T>, settings: &Settings) -> Family<T> {
    let (fields, filtered_past) =
        ([3; 3].map(|n| space.values(n)), [3; 2].map(|n| space.values(n)));
    let window = LastSteps { fields, past: 0, filtered_past, modes: space.modes(Parity::VECTOR) };
    scaled_covariance(space, settings, window)
}

impl<T: Real> Window<T> for LastSteps<T> {
    fn covariance(&mut self, space: &Space<T>, w: &Values<T>, factor: f64, result: &mut Values<T>) {
        self.fields[0].copy_from(w);
        over_steps(space, w, &self.fields[1..=self.past], factor, result);
    }

    fn test_covariance(
        &mut self,
        space: &Space<T>,
        filtered: &Values<T>,
        factor: f64,
        result: &mut Values<T>,
    ) {
        for (field, filtered) in self.fields[1..=self.past].iter().zip(&mut self.filtered_past) {
            space.analyse(field, &mut self.modes);
            synthesise(space.filtered(), &self.modes, filtered);
        }
        // Over so short a time the field changes linearly: twice the window, four times the spread.
        over_steps(space, filtered, &self.filtered_past[..self.past], 4.0 * factor, result);
    }
}

fn over_steps<T: Real>(
    space: &Space<T>,
    w: &Values<T>,
    past: &[Values<T>],
    factor: f64,
    result: &mut Values<T>,
) {
    let (pass, factor) = (space.on_grid().pass(), T::of(factor));
    match past {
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

impl<T: Real> Memory<T> for LastSteps<T> {
    fn advance(&mut self) {
        self.fields.rotate_right(1);
        self.past = 2.min(self.past + 1);
    }

    fn save(&self, space: &Space<T>, state: &mut State) {
        for (name, field) in PAST_NAMES.iter().zip(&self.fields[1..=self.past]) {
            state.put_values(name, space, field);
        }
    }

    fn restore(&mut self, space: &Space<T>, state: &mut State) -> Result<()> {
        self.past = PAST_NAMES.iter().take_while(|name| state.has(name)).count();
        let mut past = PAST_NAMES.iter().zip(&mut self.fields[1..=self.past]);
        past.try_for_each(|(name, field)| state.take_values(name, space, field))
    }
}
