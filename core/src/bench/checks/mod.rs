//! The tests that are no flow, and count in no score.

pub mod apriori;
mod cost;
mod invariance;
mod laminar;

use super::candidate::Candidate;
use super::measure::Measure;
use super::outcome::{Line, Measurement};
use crate::base::error::Result;

type Found = Result<(Vec<Measurement>, Vec<Line>)>;

pub struct Check {
    pub name: &'static str,
    pub title: &'static str,
    /// What a reader must know about it.
    pub about: &'static str,
    pub measures: &'static [Measure],
    /// It is also told whether the bench is the quick one.
    pub run: fn(&Candidate, bool) -> Found,
}

pub static CHECKS: [Check; 5] =
    [apriori::CHECK, invariance::CHECK, laminar::CHECK, laminar::AT_WALL, cost::CHECK];

impl Check {
    pub fn find(name: &str) -> Option<&'static Self> {
        CHECKS.iter().find(|check| check.name == name)
    }
}
