//! From the equations to a run: its settings, the time loop, its history and its checkpoints.

pub mod checkpoint;
pub mod footprint;
pub mod history;
mod integrator;
pub mod settings;
pub mod simulation;
pub mod subgrid;
