//! The paper's spatial model: `a = G·Cov(w)` over the 3×3×3 points around each point. The gain
//! is dynamic by default, because the paper's gain with `τ` a whole time step is far too large.

use super::gain::{Window, scaled_covariance};
use super::{Family, Memory, covariance};
use crate::engine::{GridField, Real};
use crate::operators::discretisation::Discretisation;
use crate::run::settings::Settings;

struct Neighbours;

pub(super) fn build<T: Real>(space: &Discretisation<T>, settings: &Settings) -> Family<T> {
    scaled_covariance(space, settings, Neighbours)
}

impl<T: Real> Window<T> for Neighbours {
    fn covariance(
        &self,
        space: &Discretisation<T>,
        w: &GridField<T>,
        width: usize,
        factor: f64,
        result: &mut GridField<T>,
    ) {
        covariance::over_window(space, w, width, factor, result);
    }
}

impl<T> Memory<T> for Neighbours {}
