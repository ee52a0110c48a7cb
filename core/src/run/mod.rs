//! From the equations to a run: its settings, the time loop, its history and its checkpoints.

mod archive;
mod attaching;
pub mod checkpoint;
mod clock;
mod constants;
mod doubts;
pub mod footprint;
mod guard;
pub mod history;
mod integrator;
mod interface;
pub mod settings;
pub mod simulation;
pub mod subgrid;
