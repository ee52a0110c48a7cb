//! The discretisation, and what can be done to a field on it: derivatives, filters and wavelets.

pub mod advection;
pub mod calculus;
mod cutoff;
mod dealiasing;
mod derivatives;
pub mod discretisation;
pub mod force_sum;
mod serialisation;
pub mod singular_values;
pub mod wavelet;
