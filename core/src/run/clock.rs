//! The time of a run, and how its steps land on the output times.

use crate::closures::interface::Moment;
use serde::{Deserialize, Serialize};

/// A fixed step that ends within this fraction of itself from an output time ends on it.
const SNAP: f64 = 1e-6;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Clock {
    pub step: u64,
    pub time: f64,
    /// The step that led here, and what it would have been had nothing shortened it.
    pub dt: f64,
    pub full_dt: f64,
    /// What `time` has lost to round-off, so that many steps at a late time add up rightly.
    pub remainder: f64,
}

impl Clock {
    pub fn moment(&self) -> Moment {
        Moment { time: self.time, step: self.step, stage: 0, dt: self.dt, full_dt: self.full_dt }
    }

    /// The clock after one more step, which ends at `limit` at the latest. Unless the step is
    /// `fixed`, it is at most `longest`. The CFL rule would give `at_rest` with no mean flow.
    pub fn after_step(&self, fixed: Option<f64>, longest: f64, at_rest: f64, limit: f64) -> Self {
        let left = limit - self.time - self.remainder;
        // An output time is itself only known to round-off.
        let round_off = if limit.is_finite() { 4.0 * f64::EPSILON * limit.abs() } else { 0.0 };
        let slack = |dt: f64| (SNAP * dt + round_off).min(0.25 * dt);
        let (dt, arrives) = match fixed {
            Some(dt) if left > dt - slack(dt) => (dt, left <= dt + slack(dt)),
            // With nothing moving and nowhere to stop, any step will do.
            None if left.is_infinite() => (if longest.is_finite() { longest } else { 1.0 }, false),
            // Equal steps up to the output time are more accurate than a sudden short one.
            None if left > longest => (left / (left / longest).ceil(), false),
            _ => (left, true),
        };
        let time = if arrives { limit } else { limit.min(self.time + (dt + self.remainder)) };
        let remainder =
            if time == limit { 0.0 } else { (dt + self.remainder) - (time - self.time) };
        let full_dt = fixed.or(Some(at_rest).filter(|dt| dt.is_finite())).unwrap_or(dt);
        Self { step: self.step + 1, time, dt, full_dt, remainder }
    }
}
