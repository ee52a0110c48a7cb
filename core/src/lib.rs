//! Solvers, closures and file formats for testing subgrid models in a periodic box.
//!
//! Start at [`Simulation`], which advances a [`Field`] under some [`Settings`]. [`flows`] makes
//! fields, [`analysis`] measures them and [`io`] reads and writes them. To try a closure of your
//! own, implement [`VarianceModel`].
//!
//! The work runs on rayon's current thread pool, and no result depends on its size.

pub mod analysis;
mod calculus;
mod closures;
mod engine;
mod error;
mod field;
pub mod flows;
mod grid;
pub mod io;
pub mod memory;
mod random;
mod ranks;
mod settings;
mod solver;
mod space;
pub mod wavelet;

pub use closures::{Model, Subgrid, VarianceModel, germano};
pub use engine::instruction_set;
pub use error::{Error, Result};
pub use field::{Field, Kind};
pub use grid::Grid;
pub use ndarray;
pub use ranks::Ranks;
pub use settings::{
    Dealias, Degree, Drift, Gain, Precision, Scheme, Settings, Symmetry, TestFilter,
};
pub use solver::{Checkpoint, History, Intake, Simulation, memory_estimate};
