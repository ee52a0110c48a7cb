//! The paper's spatial model: `a = G·Cov(w)` over the 3×3×3 points around each point. The gain
//! is dynamic by default, because the paper's gain with `τ` a whole time step is far too large.

use super::gain::{Window, scaled_covariance};
use super::{Family, Memory, covariance};
use crate::Settings;
use crate::engine::{Real, Values};
use crate::space::Space;

struct Neighbours;

pub(super) fn build<T: Real>(space: &Space<T>, settings: &Settings) -> Family<T> {
    scaled_covariance(space, settings, Neighbours)
}

impl<T: Real> Window<T> for Neighbours {
    fn covariance(
        &self,
        space: &Space<T>,
        w: &Values<T>,
        width: usize,
        factor: f64,
        result: &mut Values<T>,
    ) {
        covariance::over_window(space, w, width, factor, result);
    }
}

impl<T> Memory<T> for Neighbours {}
