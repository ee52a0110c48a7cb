//! The shape of the domain, which decides where a grid's points lie.

use serde::{Deserialize, Serialize};

/// What bounds the flow. A [`Grid`](crate::Grid) carries it, and so does every field, tag, sidecar
/// and checkpoint. A file spells it as the key `walls`, which a periodic box leaves out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "bool", try_from = "bool")]
#[non_exhaustive]
pub enum Geometry {
    /// Periodic along all three axes, with evenly spaced points from the origin on.
    #[default]
    Box,
}

impl Geometry {
    /// Whether it is periodic along every axis.
    pub fn is_periodic(&self) -> bool {
        *self == Self::Box
    }

    /// The coordinate of each of `n` points along an axis of this `length`, and the width of its
    /// cell. The widths add up to the length, and so are the weights of an integral.
    pub(super) fn cells(self, n: usize, length: f64) -> Vec<(f64, f64)> {
        let width = length / n as f64;
        match self {
            Self::Box => (0..n).map(|index| (index as f64 * width, width)).collect(),
        }
    }
}

impl From<Geometry> for bool {
    fn from(geometry: Geometry) -> bool {
        !geometry.is_periodic()
    }
}

impl TryFrom<bool> for Geometry {
    type Error = &'static str;

    fn try_from(has_walls: bool) -> Result<Self, Self::Error> {
        if has_walls { Err("it has walls, which need a newer eddykit") } else { Ok(Self::Box) }
    }
}
