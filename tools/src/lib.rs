//! The eddykit tools, and what they share: their `main`, their common flags, and their inputs.
//!
//! This library serves only the executables and the Python package. The library to build on is
//! `eddykit`.
#![doc(hidden)]

pub mod allocator;
mod closures;
pub mod commands;
mod divergence_check;
mod environment;
mod files;
mod fingerprint;
mod flags;
pub mod hosted;
mod inputs;
mod launch;
mod messages;
mod opening;
pub mod place;
mod progress;
mod series;
mod session;
mod tables;
mod tool;

pub use closures::exchange;
pub use launch::{main, main_with};
pub use tool::Tool;

use divergence_check::{SINGLE_ROUND_OFF, Taken, report_removed};
use eddykit::{io::create_folder, require};
use files::{Content, Files};
use inputs::{Inputs, Timed, expect_same_box, knows_box, metadata};
pub use messages::with_flags;
use messages::{REPORTS, doubt, print, report, say, tell, warn, warn_unused};
use opening::{create_writer, read_table};
use place::Place;
use progress::Progress;
use series::Series;
use tables::RootTable;
