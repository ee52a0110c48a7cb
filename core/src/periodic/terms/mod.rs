//! The terms of the equations. [`equations`] adds them up.

pub mod advection;
mod closures;
pub mod equations;
mod forcing {
    //! Forces that put energy in. Their work is the history's `power`.
    pub mod body_force;
    pub mod constant_power;
    pub mod held_energy;
    pub mod linear;
    mod shells;
}
pub mod needs;
pub mod noise {
    //! The paper's noise, which carries a scalar or the velocity itself.
    pub mod modes;
    mod small_scales;
    pub mod stochastic;
}
pub mod projection;
mod registry;
mod rotation;
mod scalar;
pub mod term;
mod viscosity;
