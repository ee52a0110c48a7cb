//! The flags that choose closures, and closures that are other programs or the host's functions.

mod applied;
mod child;
mod commands;
pub mod exchange;
mod function;
mod models;
mod pipe;
mod shared;

pub use applied::{Applied, expect_viscosity};
pub use commands::Commands;
pub use models::{Constants, Models, list_models};
