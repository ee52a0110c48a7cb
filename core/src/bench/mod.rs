//! Judging a closure on several flows, against Smagorinsky's model tuned for each of them.
//!
//! [`Bench`] is what `les-bench` runs. `docs/bench.md` describes the tests. To add a flow, write it
//! in `flows.rs`, and renew the baselines.

mod built_in;
mod candidate;
mod case;
mod checks;
mod comparison;
mod control;
mod flows;
mod identity;
mod measure;
mod outcome;
mod own_flow;
mod report;
mod reports;
mod results;
mod runner;
#[doc(hidden)]
pub mod scoring;
mod standings;
mod suite;
mod trial;
mod wall;

pub use measure::{Measure, Score};
pub use report::Report;
pub use reports::compare;
pub use runner::Bench;
pub use standings::Standing;

// These serve the tools, and may change in any release.
#[doc(hidden)]
pub use {identity::Commands, report::baselines, reports::store, trial::Event};
