//! The solver of the periodic box: the terms of its equations, and Runge-Kutta's method for them.

mod adjoint;
mod local_error;
pub mod memory;
pub mod runge_kutta;
pub mod setup;
mod staged;
mod stages;
pub mod subgrid;
pub mod terms;
mod unknown;
