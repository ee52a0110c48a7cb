//! What such a test says of itself.

use crate::base::error::Result;
use crate::bench::candidate::Candidate;
use crate::bench::measure::Measure;
use crate::bench::outcome::{Line, Measurement};

pub type Found = Result<(Vec<Measurement>, Vec<Line>)>;

pub struct Check {
    pub name: &'static str,
    pub title: &'static str,
    /// What a reader must know about it.
    pub about: &'static str,
    pub measures: &'static [Measure],
    /// It is also told whether the bench is the quick one.
    pub run: fn(&Candidate, bool) -> Found,
}
