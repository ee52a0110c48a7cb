//! Judging a closure on several flows, against Smagorinsky's model tuned for each of them.
//!
//! [`Bench`] is what `les-bench` runs. `docs/bench.md` describes the tests.

mod apriori;
mod candidate;
mod case;
mod cases;
mod catalogue;
mod comparison;
mod control;
mod cost;
mod fingerprint;
mod invariance;
mod outcome;
mod report;
mod reports;
mod results;
mod runner;
mod score;
#[doc(hidden)]
pub mod scoring;
mod snapshots;
mod standings;
mod stored;
mod suite;
mod trial;

pub use report::Report;
pub use reports::compare;
pub use runner::Bench;
pub use score::Score;
pub use standings::Standing;

// These serve the tools, and may change in any release.
#[doc(hidden)]
pub use {fingerprint::Commands, report::baselines, reports::store, trial::Event};
