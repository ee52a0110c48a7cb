//! The paper's `a = G·Cov(w)` at a wall, where the [gain](crate::closures::variance::gain) `G` may
//! differ from plane to plane.

use super::answer::{Answer, Closure};
use super::germano::gain_sums;
use crate::base::error::Result;
use crate::base::saved_state::SavedState;
use crate::channel::flow::{Resolved, frame};
use crate::channel::space::Space;
use crate::closures::description::Options;
use crate::closures::germano::Filtered;
use crate::closures::interface::{Column, Moment, Observation, Stateful, Window};
use crate::closures::variance::choices::Gain;
use crate::closures::variance::gain::{ETA, NEWEST_WEIGHT, TAU, chosen, newest_weight};
use crate::engine::{GridField, Parity, Real};
use crate::integrator::Rates;
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;
use rayon::prelude::*;
use std::f64::consts::PI;

pub(super) struct Covariance<T> {
    window: Box<dyn Window<T>>,
    options: Options,
    w: GridField<T>,
    answer: Answer<T>,
    mean_gain: f64,
    /// For the dynamic gain: its room to work in.
    filtered: Filtered<T>,
    coarse: GridField<T>,
    /// Its running averages in each plane, without and with the latest field, and that field's weight.
    past: Vec<[f64; 2]>,
    latest: Vec<[f64; 2]>,
    weight: f64,
}

impl<T: Real> Covariance<T> {
    pub fn new(
        space: &Space<T>,
        options: &Options,
        window: Box<dyn Window<T>>,
        answer: Answer<T>,
    ) -> Self {
        Self {
            window,
            options: options.clone(),
            w: space.planes.values(3),
            answer,
            mean_gain: 0.0,
            filtered: Filtered::new(&space.planes, Parity::MATRIX),
            coarse: space.planes.values(6),
            past: Vec::new(),
            latest: Vec::new(),
            weight: NEWEST_WEIGHT,
        }
    }

    /// The gain of each plane. The answer holds the covariance.
    fn gains(&mut self, flow: &Resolved<T>) -> Vec<f64> {
        let (space, &Options { nu, dt, cfl, .. }) = (flow.space, &self.options);
        match chosen(&self.options) {
            Gain::Fixed(gain) => vec![gain; space.cells.len()],
            Gain::Kolmogorov => {
                let eta = (nu * nu / flow.mean_squares.gradient).powf(0.25);
                let eta = self.options.optional(ETA).unwrap_or(eta);
                // An adaptive step depends on `a`, so `τ` is the step that the flow allows without it.
                let tau = self.options.optional(TAU).or(dt).unwrap_or_else(|| {
                    let advection = space.advection_rate(&self.w, frame(flow.bulk()));
                    safe_div(
                        cfl * PI,
                        Rates { advection, ..Rates::default() }.of_three_stages().fastest(),
                    )
                });
                (0..space.cells.len())
                    .map(|j| (space.delta(j) / eta).powf(5.0 / 3.0) * tau)
                    .collect()
            }
            // A fit to round-off could give any gain.
            Gain::Dynamic if !flow.has_eddies() => vec![0.0; space.cells.len()],
            Gain::Dynamic => {
                let covariances = (self.answer.values(), &mut self.coarse);
                self.latest =
                    gain_sums(flow, &mut self.filtered, (&*self.window, &self.w), covariances);
                for (sums, &past) in self.latest.iter_mut().zip(&self.past) {
                    *sums = axpy(self.weight, minus(*sums, past), past);
                }
                self.latest.iter().map(|&[lm, mm]| safe_div(lm, mm).max(0.0)).collect()
            }
        }
    }
}

impl<T: Real> Closure<T> for Covariance<T> {
    fn answer(&mut self, flow: &Resolved<T>) -> Result<&mut Answer<T>> {
        let space = flow.space;
        if flow.moment.stage == 0 {
            match flow.given {
                Some(field) => space.read(field, &mut self.w)?,
                None => space.store_velocity(flow.profiles, &mut self.w),
            }
            self.window.observe(&Observation { fluctuation: &self.w, mean: [0.0; 3] });
            self.window.covariance(&space.planes, &self.w, 1, 1.0, self.answer.values_mut());
            let gains = self.gains(flow);
            self.mean_gain = space.average(|plane| gains[plane]);
            let own = &gains[space.planes.layout.ranks.share(gains.len())];
            self.answer.values_mut().planes_mut().into_par_iter().zip(own).for_each(
                |(plane, &gain)| {
                    plane
                        .into_iter()
                        .for_each(|part| part.iter_mut().for_each(|a| *a *= T::of(gain)));
                },
            );
        }
        Ok(&mut self.answer)
    }
}

impl<T: Real> Stateful<T> for Covariance<T> {
    fn columns(&self) -> Vec<Column> {
        vec![("gain".into(), self.mean_gain)]
    }

    fn advance(&mut self, planes: &Discretisation<T>, moment: Moment) {
        self.window.advance(planes, moment);
        (self.past, self.weight) = (self.latest.clone(), newest_weight(moment));
    }

    fn save(&self, planes: &Discretisation<T>, state: &mut SavedState) {
        self.window.save(planes, state);
        state.put_table("gain_fit", 2, self.past.as_flattened().to_vec());
        state.put_table("gain_weight", 1, vec![self.weight]);
    }

    fn restore(&mut self, planes: &Discretisation<T>, state: &mut SavedState) -> Result<()> {
        self.past = state.take_table("gain_fit", 2)?.as_chunks().0.to_vec();
        self.weight = state.take("gain_weight", &[1, 1])?[0];
        self.window.restore(planes, state)
    }
}
