//! Filters that keep the smallest scales, and need only a point's neighbours along each axis.

use crate::engine::{Real, SpectralField};
use crate::operators::discretisation::Discretisation;
use std::f64::consts::FRAC_PI_2;

/// `(1 − F)^passes`, where `F` is the three-point filter `(¼, ½, ¼)` along each axis in turn.
#[derive(Clone, Copy)]
pub(crate) struct HighPass {
    pub passes: i32,
}

impl HighPass {
    /// What `F` along one axis multiplies a wave by, if its phase turns by `angle` over the filter width.
    pub fn kept_along_axis(angle: f64) -> f64 {
        (angle.abs() / 2.0).min(FRAC_PI_2).cos().powi(2)
    }

    /// What the whole filter multiplies each mode of the box by.
    pub fn of_modes<T: Real>(self, space: &Discretisation<T>) -> SpectralField<T> {
        space.per_mode(|mode| {
            let angles = space.grid().wavevector(mode).into_iter().zip(space.filter_widths());
            let kept: f64 = angles.map(|(k, width)| Self::kept_along_axis(k * width)).product();
            (1.0 - kept).powi(self.passes)
        })
    }
}
