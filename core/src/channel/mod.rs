//! The solver of the plane channel: Galerkin's method with Fourier modes along x and z, and
//! polynomials along y. The engine's first axis is y here, so each of its planes is parallel to the
//! walls.

mod adjoint;
mod basis;
mod derivatives;
mod equations;
mod error_estimate;
mod flow;
mod high_pass;
pub mod imex;
pub mod memory;
mod planes;
mod solve;
pub mod space;
mod staged;
pub mod start;
pub mod subgrid;
mod way_back;

mod closures {
    //! The closures at a wall.
    pub mod adjoint;
    pub mod answer;
    pub mod covariance;
    pub mod eddy;
    pub mod germano;
    pub mod given;
    pub mod small_scales;
    pub mod sum;
}
