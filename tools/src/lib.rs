//! What the eddykit tools share: their `main`, their common flags, and reading their inputs.
//!
//! This crate is its binaries. The library to build on is `eddykit`.
#![doc(hidden)]

pub mod closures;
pub mod environment;
pub mod flags;
mod inputs;
mod launch;
mod tables;

pub use inputs::{Inputs, Timed};
pub use launch::{distributed_main, main, print, say};
pub use tables::{RootTable, interpolate, pairs};

use eddykit::io::Metadata;
use eddykit::{Error, Kind, Result};

/// For tools that take any field.
pub const ANY_KIND: [Kind; 3] = [Kind::Vector, Kind::Tensor, Kind::Scalar];

/// Fails with status 2 and the formatted message unless the condition holds.
#[macro_export]
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(eddykit::Error::Input(format!($($message)+)));
        }
    };
}

/// The sidecar of a field that this command makes.
pub fn metadata(time: Option<f64>, viscosity: Option<f64>) -> Metadata {
    let mut metadata = Metadata::default();
    (metadata.time, metadata.viscosity) = (time, viscosity);
    metadata.command =
        std::env::args_os().map(|word| word.to_string_lossy().into_owned()).collect();
    metadata
}

/// Makes a folder for outputs, unless it exists.
pub fn create_folder(path: &std::path::Path) -> Result<()> {
    std::fs::create_dir_all(path).map_err(|error| {
        Error::Input(format!("cannot make the folder {}: {error}; choose another", path.display()))
    })
}
