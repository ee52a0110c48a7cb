//! The results of one test, as the journal of an unfinished bench stores them.

use super::measure::Measure;
use crate::base::curve::Curve;
use serde::{Deserialize, Serialize};

#[derive(Default, Serialize, Deserialize)]
pub struct Outcome {
    pub test: String,
    pub scores: Vec<Measurement>,
    /// Why the test has no values, such as a blow-up.
    pub failure: Option<String>,
    pub lines: Vec<Line>,
    /// What the closure did in the flow's first step, by which a resumed bench knows it again.
    pub first_step: String,
}

impl Outcome {
    /// The errors that count. One that is missing is infinite.
    pub fn errors(&self) -> Vec<f64> {
        let counted = self.scores.iter().filter(|it| it.measure.counts());
        counted.map(|it| it.value.unwrap_or(f64::INFINITY)).collect()
    }
}

#[derive(Serialize, Deserialize)]
pub struct Measurement {
    pub measure: Measure,
    pub value: Option<f64>,
    pub note: String,
}

impl Measurement {
    /// A value that is not finite is stored as `None`.
    pub fn new(measure: Measure, value: f64) -> Self {
        Self { measure, value: value.is_finite().then_some(value), note: String::new() }
    }

    pub fn noting(self, note: impl Into<String>) -> Self {
        Self { note: note.into(), ..self }
    }
}

/// A curve to draw.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Line {
    /// Such as `energy`, or `spectrum at t = 9`.
    pub quantity: String,
    /// Whether it is what the run's curve of that quantity should have been.
    pub is_reference: bool,
    pub points: Curve,
}

impl Line {
    /// A run's curve and its reference.
    pub fn pair(quantity: &str, [own, reference]: [Curve; 2]) -> [Self; 2] {
        [(false, own), (true, reference)].map(|(is_reference, points)| Self {
            quantity: quantity.into(),
            is_reference,
            points,
        })
    }
}
