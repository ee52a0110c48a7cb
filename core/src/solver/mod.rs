//! From the equations to a run: the time loop, its checks, its history and its checkpoints.

mod adjoint;
mod archive;
mod blow_up;
mod budget;
pub mod checkpoint;
mod checks;
mod clock;
pub mod history;
mod integrator;
mod local_error;
pub mod memory;
mod runge_kutta;
mod setup;
pub mod simulation;
mod stages;
mod step_control;
mod stepping;
pub mod subgrid;
pub mod tape;
mod unknown;
