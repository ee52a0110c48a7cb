//! From the equations to a run: the two schemes, the time loop and checkpoints.

mod checkpoint;
mod equations;
mod footprint;
mod forcing;
mod galerkin;
mod history;
mod intake;
mod integrator;
mod noise;
mod simulation;
mod spectral;
mod state;
mod transport;

pub use checkpoint::Checkpoint;
pub use footprint::memory_estimate;
pub use history::History;
pub use intake::Intake;
pub use simulation::Simulation;
pub(crate) use spectral::nonlinear_term;
pub(crate) use state::State;
