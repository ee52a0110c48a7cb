//! The shape of the domain, which decides where a grid's points lie.

use super::legendre::gauss_points;
use serde::{Deserialize, Serialize};

/// What bounds the flow. A [`Grid`](crate::Grid) carries it, and so does every field, tag, sidecar
/// and checkpoint. A file spells it as the key `walls`, which a periodic box leaves out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "bool", from = "bool")]
#[non_exhaustive]
pub enum Geometry {
    /// Periodic along all three axes, with evenly spaced points from the origin on.
    #[default]
    Box,
    /// A plane channel: periodic along x and z, with walls at `y = 0` and `y = Ly`. Along y its points
    /// are those of Gauss and Legendre, so none lies on a wall.
    Channel,
}

impl Geometry {
    /// Whether it is periodic along every axis.
    pub fn is_periodic(&self) -> bool {
        *self == Self::Box
    }

    /// The axes along which it is periodic.
    pub(crate) fn periodic_axes(self) -> &'static [usize] {
        if self.is_periodic() { &[0, 1, 2] } else { &[0, 2] }
    }

    /// The coordinate of each of `n` points along an `axis` of this `length`, and the width of its
    /// cell. The widths add up to the length, and so are the weights of an integral.
    pub(super) fn cells(self, axis: usize, n: usize, length: f64) -> Vec<(f64, f64)> {
        let (width, half) = (length / n as f64, length / 2.0);
        match (self, axis) {
            (Self::Channel, 1) => {
                gauss_points(n).into_iter().map(|(s, w)| (half * (1.0 + s), half * w)).collect()
            }
            _ => (0..n).map(|index| (index as f64 * width, width)).collect(),
        }
    }
}

impl From<Geometry> for bool {
    fn from(geometry: Geometry) -> bool {
        !geometry.is_periodic()
    }
}

impl From<bool> for Geometry {
    fn from(has_walls: bool) -> Self {
        if has_walls { Self::Channel } else { Self::Box }
    }
}
