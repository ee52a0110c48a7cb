//! Solvers, closures and file formats for turbulence in a periodic box.

mod error;
mod field;
mod grid;
pub mod io;
pub mod memory;
mod ranks;

pub use error::{Error, Result};
pub use field::{Field, Kind};
pub use grid::Grid;
pub use ranks::Ranks;
