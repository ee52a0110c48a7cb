//! What a user can say about a file that the file does not say itself.

use super::messages::excerpt;
use crate::base::choices::choice;
use crate::base::error::{Error, Result};
use crate::base::geometry::Geometry;
use crate::base::ranks::Ranks;
use std::fmt;
use std::str::FromStr;

/// How a [`Reader`](super::Reader) interprets arrays.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The order of the spatial axes, if it is not x, y, z.
    pub axes: Option<Axes>,
    /// Where the components are, for a shape that can be read two ways.
    pub components: Option<Components>,
    /// What to do about a grid that repeats its periodic end point.
    pub endpoint: Endpoint,
    /// The sides of the box along x, y and z. They win over a sidecar's.
    pub lengths: Option<[f64; 3]>,
    /// The geometry of an array that does not say that it has walls.
    pub geometry: Geometry,
    /// Whether a vector need not vanish at those walls, since it is no velocity.
    pub may_slip: bool,
    /// Whether the caller has a time of its own, or needs none. A stale sidecar's is then no loss.
    pub has_time: bool,
    /// The same of the viscosity.
    pub has_viscosity: bool,
    /// Whether the caller works point by point, and so can use a field that is not periodic.
    pub is_pointwise: bool,
    /// Whether to take a field that does not look periodic, and to believe a stale sidecar.
    pub insist: bool,
    /// The ranks that share each field.
    pub ranks: Ranks,
}

/// The physical axis that each spatial axis of an array runs along, such as `zyx`.
///
/// The components stay in the order x, y, z.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Axes([usize; 3]);

impl Axes {
    /// Every order, starting with `xyz`.
    pub fn all() -> [Axes; 6] {
        [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]].map(Self)
    }

    /// The physical axis (0 for x) of each spatial axis of the array.
    pub fn order(self) -> [usize; 3] {
        self.0
    }

    /// Sorts one value for each array axis into x, y, z.
    pub(super) fn to_physical<T: Copy>(self, values: [T; 3]) -> [T; 3] {
        let mut sorted = values;
        for (axis, value) in self.0.into_iter().zip(values) {
            sorted[axis] = value;
        }
        sorted
    }
}

impl Default for Axes {
    fn default() -> Self {
        Self([0, 1, 2])
    }
}

impl fmt::Display for Axes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.map(|axis| ["x", "y", "z"][axis]).concat())
    }
}

impl FromStr for Axes {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let letters = text.to_lowercase().replace([',', ' '], "");
        Self::all().into_iter().find(|axes| axes.to_string() == letters).ok_or_else(|| {
            let text = excerpt(text);
            Error::Input(format!("{text} is not an axis order: name x, y and z once, as in zyx"))
        })
    }
}

choice! {
    /// Where an array keeps its components.
    Components {
        /// Before the spatial axes.
        First = "first",
        /// After the spatial axes.
        Last = "last",
        /// Nowhere: the array is a scalar, or a series of scalars.
        None = "none",
    }
}

/// What to do about a grid whose last planes repeat its first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Endpoint {
    /// Refuse such a field.
    #[default]
    Refuse,
    /// Remove the last plane along every periodic axis, and refuse a field where they are not repeats.
    Drop,
    /// Take the field as it is.
    Keep,
}
