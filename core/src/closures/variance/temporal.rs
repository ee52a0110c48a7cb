//! The temporal model of the paper's section 3.4.1.
//!
//! Its strength must not depend on a mean flow or on output times. So the past fields are carried
//! along with the mean flow, and the change over a shortened step is scaled up to the change over a
//! full step. In a channel the walls fix the frame, and nothing is carried.

use crate::base::error::Result;
use crate::base::saved_state::SavedState;
use crate::closures::description::{Description, Needs, Options};
use crate::closures::interface::{Moment, Observation, Stateful, Window};
use crate::closures::kinds::ClosureKind;
use crate::closures::pointwise::Solver;
use crate::closures::variance::covariance::{of_one_change, of_two_changes};
use crate::closures::variance::gain::{ETA, GAIN, TAU, covariance_needs};
use crate::closures::variance::mean_flow::carry;
use crate::engine::{GridField, Real};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;

pub const DESCRIPTION: Description = Description {
    summary: "The variance tensor from the spread of the velocity over the last steps.",
    formula: "a = G·Cov(w), over the last three steps, or over the one or two that exist at the start",
    source: "Kadri Harouna and Mémin, Comput. Fluids 156 (2017), section 3.4.1; the default, \
             dynamic gain is eddykit's, and gain=kolmogorov is the paper's",
    kind: Some(ClosureKind::Variance),
    constants: &[GAIN, TAU, ETA],
    needs: |options| Needs { has_memory: true, ..covariance_needs(options, 9) },
};

const PAST_NAMES: [&str; 2] = ["velocity_1_step_back", "velocity_2_steps_back"];
/// Over a smaller fraction of a step, the change could be mostly round-off.
const SLIVER: f64 = 1e-3;

struct LastSteps<T> {
    /// The latest field, and then the two before it.
    fields: [GridField<T>; 3],
    /// How many of the earlier two exist.
    past: usize,
    /// The times between the three, in full steps.
    gaps: [f64; 2],
    mean: [f64; 3],
}

pub fn build<T: Real, S: Solver<T>>(solver: &S, options: &Options) -> S::Closure {
    let fields = [3; 3].map(|components| solver.values(components));
    solver.covariance(options, LastSteps { fields, past: 0, gaps: [1.0; 2], mean: [0.0; 3] })
}

impl<T: Real> Window<T> for LastSteps<T> {
    fn observe(&mut self, w: &Observation<T>) {
        self.fields[0].copy_from(w.fluctuation);
        self.mean = w.mean;
    }

    fn covariance(
        &self,
        space: &Discretisation<T>,
        w: &GridField<T>,
        width: usize,
        factor: f64,
        result: &mut GridField<T>,
    ) {
        // Over so short a time the field changes linearly, so the spread goes as width².
        let (pass, factor) = (space.on_grid().pass(), T::of(factor * width.pow(2) as f64));
        let [newer, older] = self.gaps.map(|gap| T::of(gap.recip()));
        match &self.fields[1..=self.past] {
            [] => result.as_slice_mut().fill(T::zero()),
            [last] => pass.store(
                &[w, last],
                result,
                #[inline(always)]
                move |[w, last]: [Vector<T>; 2]| {
                    scaled(factor, of_one_change(scaled(newer, minus(w, last))))
                },
            ),
            [last, first, ..] => pass.store(
                &[w, last, first],
                result,
                #[inline(always)]
                move |[w, last, first]: [Vector<T>; 3]| {
                    let changes =
                        (scaled(newer, minus(w, last)), scaled(older, minus(last, first)));
                    scaled(factor, of_two_changes(changes.0, changes.1))
                },
            ),
        }
    }
}

impl<T: Real> Stateful<T> for LastSteps<T> {
    fn advance(&mut self, space: &Discretisation<T>, moment: Moment) {
        if moment.fraction() < SLIVER && self.past > 0 && self.gaps[0] < 2.0 {
            self.gaps[0] += moment.fraction();
        } else {
            self.fields.rotate_right(1);
            (self.past, self.gaps) = (2.min(self.past + 1), [moment.fraction(), self.gaps[0]]);
        }
        if self.mean != [0.0; 3] {
            carry(space, &mut self.fields[1..=self.past], scaled(moment.dt, self.mean));
        }
    }

    fn save(&self, space: &Discretisation<T>, state: &mut SavedState) {
        for (name, field) in PAST_NAMES.iter().zip(&self.fields[1..=self.past]) {
            state.put_values(name, space, field);
        }
        state.put_table("gaps", 2, self.gaps.to_vec());
    }

    fn restore(&mut self, space: &Discretisation<T>, state: &mut SavedState) -> Result<()> {
        self.gaps = state.take("gaps", &[1, 2])?.try_into().expect("the shape was checked");
        self.past = PAST_NAMES.iter().take_while(|name| state.has(name)).count();
        for (name, field) in PAST_NAMES.iter().zip(&mut self.fields[1..=self.past]) {
            state.take_values(name, space, field)?;
        }
        Ok(())
    }
}
