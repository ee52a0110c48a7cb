//! The tests that are no flow, and count in no score.

pub mod apriori;
mod check;
mod cost;
mod invariance;
mod laminar;

pub use check::Check;

pub static CHECKS: [Check; 5] =
    [apriori::CHECK, invariance::CHECK, laminar::CHECK, laminar::AT_WALL, cost::CHECK];

impl Check {
    pub fn find(name: &str) -> Option<&'static Self> {
        CHECKS.iter().find(|check| check.name == name)
    }
}
