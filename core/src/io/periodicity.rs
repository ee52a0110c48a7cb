//! Recognising a field that is not periodic, such as a piece cut from a larger box.

use super::endpoint::Edges;
use crate::base::error::{Result, require};
use ndarray::Axis;

/// The weights of a difference, and how many times larger than anywhere inside it must be across
/// the boundary. The first finds a jump, and the second a kink, as at a wall.
const TESTS: [(&[f64], f64); 2] = [(&[1.0, -1.0], 2.0), (&[1.0, -2.0, 1.0], 4.0)];

/// Refuses a field that breaks where its opposite faces meet. This is collective.
pub(super) fn expect_periodic(edges: &Edges<'_>) -> Result<()> {
    let broken = edges.periodic.iter().filter(|&&axis| breaks(edges, axis));
    let broken: Vec<_> = broken.map(|&axis| ["x", "y", "z"][axis]).collect();
    let channel = if broken == ["y"] { "`walls` for a channel, " } else { "" };
    require!(
        broken.is_empty(),
        "the field is not periodic along {}: it is far rougher where its opposite faces meet than \
         anywhere inside, which spoils spectra and derivatives; give a whole periodic box, \
         {channel}or `insist`",
        broken.join(", ")
    );
    Ok(())
}

fn breaks(edges: &Edges<'_>, axis: usize) -> bool {
    TESTS.into_iter().any(|(weights, factor)| {
        let size = |first: usize| difference(edges, axis, weights, first);
        let inside = edges.points[axis] + 1 - weights.len();
        let mut across = size(inside);
        for first in inside + 1..edges.points[axis] {
            across.iter_mut().zip(size(first)).for_each(|(top, size)| *top = top.max(size));
        }
        // The first planes usually show that a field is periodic, so the rest are never read.
        let mut suspects: Vec<usize> =
            (0..across.len()).filter(|&c| across[c] > factor * edges.tolerance).collect();
        for first in 0..inside {
            if suspects.is_empty() {
                break;
            }
            let sizes = size(first);
            suspects.retain(|&c| across[c] > factor * sizes[c]);
        }
        !suspects.is_empty()
    })
}

/// For each component, the rms of the weighted sum of the planes from `first` on.
fn difference(edges: &Edges<'_>, axis: usize, weights: &[f64], first: usize) -> Vec<f64> {
    let (n, scale) = (edges.points[axis], edges.peak.max(f64::MIN_POSITIVE));
    let sum = edges.weighted_planes(axis, weights, |step| (first + step) % n);
    let mut squares: Vec<f64> = (sum.axis_iter(Axis(0)))
        .map(|component| component.fold(0.0, |sum, value| sum + (value / scale).powi(2)))
        .collect();
    // Every rank has the whole of an x plane, but only its own part of the others.
    if axis > 0 {
        edges.ranks.sum(&mut squares);
    }
    let count = (edges.points.iter().product::<usize>() / n) as f64;
    squares.iter().map(|square| scale * (square / count).sqrt()).collect()
}
