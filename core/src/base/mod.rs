//! The basic types: errors, grids, fields, ranks, memory and saved state.

pub mod choices;
pub mod curve;
pub mod error;
pub mod field;
pub mod geometry;
pub mod grid;
pub mod lagrange;
pub mod legendre;
pub mod memory;
pub mod message;
pub mod random;
pub mod ranks;
pub mod saved_state;
