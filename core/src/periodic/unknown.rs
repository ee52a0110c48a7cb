//! One unknown of the Runge-Kutta method, with the arrays that its stages need.

use crate::closures::interface::Moment;
use crate::engine::{Real, Sink, SpectralField};
use crate::periodic::terms::term::Advected;

/// The part of the step that each stage stands for.
pub(super) const WEIGHTS: [f64; 4] = [1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0];

/// The part of the step at which each lies.
pub(super) const NODES: [f64; 4] = [0.0, 0.5, 0.5, 1.0];

/// The moment of a stage, in the step from `start` to `end`.
pub(super) fn stage_moment(start: Moment, end: Moment, stage: usize) -> Moment {
    let time = if stage == 3 { end.time } else { start.time + end.dt / 2.0 };
    if stage == 0 { start } else { Moment { time, step: start.step, stage, ..end } }
}

pub(super) struct Unknown<T> {
    pub now: SpectralField<T>,
    /// First the right-hand side at `now`, then the next state as the stages add to it.
    pub next: SpectralField<T>,
    pub stage: SpectralField<T>,
    /// The state before the latest step, which is kept only if that step may be undone.
    pub before: Option<SpectralField<T>>,
}

impl<T: Real> Unknown<T> {
    pub fn new(now: SpectralField<T>) -> Self {
        let [next, stage] = [(); 2].map(|()| SpectralField::zeros(now.layout(), now.parities()));
        Self { now, next, stage, before: None }
    }

    pub fn first_stage(&self) -> (&SpectralField<T>, Sink<'_, T>) {
        (&self.now, Sink::store(&self.next))
    }

    /// The sink of stage `index` from 0 to 3: it adds to the next state, and sets the next stage.
    /// The last stage can leave instead what the embedded estimate of the error needs.
    pub fn sink(&self, index: usize, dt: f64, estimates: bool) -> Sink<'_, T> {
        let Self { now, next, stage, .. } = self;
        match index {
            0 => Sink::combine(&[(stage, now, dt / 2.0), (next, now, dt / 6.0)]),
            1 => Sink::combine(&[(stage, now, dt / 2.0), (next, next, dt / 3.0)]),
            2 => Sink::combine(&[(stage, now, dt), (next, next, dt / 3.0)]),
            _ if estimates => Sink::combine(&[(next, next, dt / 6.0), (stage, next, dt / 6.0)]),
            _ => Sink::combine(&[(next, next, dt / 6.0)]),
        }
    }

    /// Makes the next state the present one.
    pub fn advance(&mut self, keeps_past: bool) -> Advected<'_, T> {
        let Self { now, next, stage, before } = self;
        std::mem::swap(now, next);
        if keeps_past {
            let zeros = || SpectralField::zeros(now.layout(), now.parities());
            std::mem::swap(next, before.get_or_insert_with(zeros));
        }
        Advected { field: now, scratch: stage }
    }
}
