//! Measuring, deriving, filtering and comparing fields.

mod derived;
mod filter;
mod spectrum;
mod statistics;
mod summary;

pub use derived::{pressure, q_criterion, vorticity};
pub use filter::{Filter, average_onto, resample};
pub use spectrum::{Spectrum, spectrum, transfer};
pub use statistics::{Moments, add_outer_product, distance};
pub use summary::Summary;

use crate::Field;
use crate::engine::{Band, Layout, Transform};

/// Between a field's points and all of its modes, Nyquist's included.
fn whole_transform(field: &Field) -> Transform<f64> {
    Transform::on_grid(&Layout::new(field.grid(), Band::whole(field.grid()), field.ranks()))
}
