//! Measuring, deriving, filtering and comparing fields.
//!
//! In a channel, means use the weights of Gauss's points, and a derivative along y is that of the
//! polynomial through them. A measure that needs three periodic axes refuses a channel.

mod channel;
mod derived;
mod ensemble;
mod filter;
mod full_transform;
mod increments;
mod moments;
mod plane_spectra;
pub(crate) mod profile;
pub(crate) mod spectrum;
mod statistics;
mod summary;
mod tabulation;
mod time_mean;
mod turbulence;
pub(crate) mod wall_units;
pub(crate) mod wavelet_spectrum;

pub use derived::{pressure, q_criterion, vorticity};
pub use ensemble::EnsembleScores;
pub use filter::{Filter, average_onto, resample};
pub use increments::{
    density, longitudinal_gradients, longitudinal_increments, structure_functions,
};
pub use spectrum::{Spectrum, spectrum, transfer};
pub use statistics::{add_outer_product, distance};
pub use summary::Summary;
pub(crate) use time_mean::Rows;
pub use turbulence::Turbulence;

// These serve the tools, and may change in any release.
#[doc(hidden)]
pub use {
    channel::mean_square,
    moments::Moments,
    statistics::{fluctuating_part, lost_part},
    summary::decay_rate,
    tabulation::{Losses, Statistic, Tabulation},
};
