//! A run in any geometry: its builder, its time loop, what observes that, its checkpoints and its tape.

mod archive;
mod awaited;
mod blow_up;
mod budget;
pub mod builder;
pub mod checkpoint;
mod clock;
pub mod history;
mod observers;
mod resolution;
pub mod simulation;
pub mod stagewise;
mod step_control;
pub mod tape;
mod trial;
