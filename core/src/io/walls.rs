//! Recognising a channel's velocity in an array that does not say what it is.
//!
//! On points that crowd towards the walls it looks smooth and periodic, so it needs tests of its own.

use super::endpoint::Edges;
use crate::base::error::{Error, Result, require};
use crate::base::grid::Grid;
use crate::base::lagrange;
use crate::operators::calculus::{dot, each};
use ndarray::Axis;

/// Speeds under this fraction of the largest are no evidence either way.
const FAINT: f64 = 1e-5;

/// The planes of a velocity across one axis, in units of its largest value. The methods are collective.
struct Across<'a, 'b>(&'a Edges<'b>, usize);

/// Refuses a velocity that seems to lie between walls.
pub(super) fn expect_none(edges: &Edges<'_>) -> Result<()> {
    let remedy = match [1, 0, 2].into_iter().find(|&axis| Across(edges, axis).has_walls()) {
        None => return Ok(()),
        Some(1) => "y: give `walls` if its points are Gauss's, bring it onto those with".into(),
        Some(axis) => format!(
            "{}, and a channel's walls lie across y: give `walls` with the right `axes`, turn it with",
            ["x", "y", "z"][axis]
        ),
    };
    Err(Error::Input(format!(
        "the field looks like a channel and not periodic, since its velocity falls to zero at both \
         ends of {remedy} field-import `walls`, or `insist`"
    )))
}

/// Refuses a velocity that cannot be a channel's at Gauss's points.
pub(super) fn expect_no_slip(edges: &Edges<'_>) -> Result<()> {
    let y = Across(edges, 1);
    for (end, at_wall) in y.at_walls().into_iter().enumerate() {
        let [first, second] = [0, 1].map(|depth| y.plane(end, depth).1);
        require!(
            first.min(at_wall) <= (0.5 * y.inside()).max(FAINT),
            "the field does not look like a channel, since its velocity does not fall to zero at \
             both ends of y: leave out `walls` if it is periodic, check `axes`, give les-step \
             `project`, or `insist`"
        );
        require!(
            first >= 1e-4 * second || second <= FAINT,
            "the velocity is zero on an outer plane along y, but none of a channel's points lies on \
             a wall: bring it onto Gauss's points with field-import `walls`, leave out `walls` if it \
             is periodic, or `insist`"
        );
    }
    Ok(())
}

impl Across<'_, '_> {
    fn has_walls(&self) -> bool {
        if !Grid::POINTS_ACROSS.contains(&self.0.points[self.1]) {
            return false;
        }
        let outer = [0, 1].map(|end| self.plane(end, 0).1);
        // An eddykit field is this polynomial, so it vanishes far more nearly than by chance.
        let vanishes = |(at_wall, outer): (f64, f64)| outer > FAINT && at_wall < 1e-3 * outer;
        outer[0].max(outer[1]) < 0.8 * self.inside()
            && (self.has_wall_layers() || self.at_walls().into_iter().zip(outer).all(vanishes))
    }

    /// Whether the mean flow rises from both ends alike, as the first or second power of the index.
    /// The tails of a jet rise exponentially, and a periodic grid has a point at only one end.
    fn has_wall_layers(&self) -> bool {
        let n = self.0.points[self.1];
        let middle = self.plane(0, n / 2).0;
        let layers = [0, 1].map(|end| {
            let [a, b, c, d] = [0, 1, 2, 3].map(|depth| dot(self.plane(end, depth).0, middle));
            let (first, second) = (a.abs() / b, c / b);
            let rises = b > FAINT * dot(middle, middle).sqrt() && b < c && c < d;
            (rises && first < 0.55 && second < first.powf(-0.62).min(4.5)).then_some(first)
        });
        n >= 8 && matches!(layers, [Some(low), Some(high)] if (low - high).abs() < 0.1)
    }

    /// The rms speed well away from the ends.
    fn inside(&self) -> f64 {
        let n = self.0.points[self.1];
        [n / 4, n / 2, 3 * n / 4]
            .map(|depth| self.plane(0, depth).1)
            .into_iter()
            .fold(0.0, f64::max)
    }

    /// The rms speed at each wall, if the points are Gauss's.
    fn at_walls(&self) -> [f64; 2] {
        lagrange::at_ends(self.0.points[self.1]).map(|weights| self.moments(&weights, 0).1)
    }

    /// The [moments](Self::moments) of the plane at this `depth` from the lower or the upper `end`.
    fn plane(&self, end: usize, depth: usize) -> ([f64; 3], f64) {
        self.moments(&[1.0], [depth, self.0.points[self.1] - 1 - depth][end])
    }

    /// The mean velocity and the rms speed of a weighted sum of the planes from `first` on.
    fn moments(&self, weights: &[f64], first: usize) -> ([f64; 3], f64) {
        let Self(edges, axis) = *self;
        let sum = edges.weighted_planes(axis, weights, |step| first + step);
        let plane = sum / edges.peak.max(f64::MIN_POSITIVE);
        let [u, v, w] = each(|component| plane.index_axis(Axis(0), component).sum());
        let mut sums = [u, v, w, plane.pow2().sum()];
        // Every rank has the whole of an x plane, but only its own part of the others.
        if axis > 0 {
            edges.ranks.sum(&mut sums);
        }
        let count = (edges.points.iter().product::<usize>() / edges.points[axis]) as f64;
        (each(|component| sums[component] / count), (sums[3] / count).sqrt())
    }
}
