//! Mean profiles along an axis, with the Reynolds stresses.

use super::time_mean::{Rows, mean_and_error};
use crate::base::error::{Result, require};
use crate::base::field::{Field, Kind};
use crate::operators::calculus::{each, each_pair};
use ndarray::Axis;
use rayon::prelude::*;

/// The columns after the coordinate.
pub(crate) const COLUMNS: [&str; 9] = ["u", "v", "w", "uu", "vv", "ww", "uv", "uw", "vw"];

/// For each plane across `axis`: its coordinate, the means `U_i = ⟨w_i⟩` over the plane, and the
/// stresses `⟨(w_i − U_i)(w_j − U_j)⟩`.
pub(crate) fn profile(velocity: &Field, axis: usize) -> Result<Rows> {
    velocity.expect(Kind::Vector, "the velocity")?;
    velocity.ranks().require_solo("a profile")?;
    require!(axis < 3, "the axis of a profile is 0, 1 or 2, not {axis}");
    let (grid, values) = (velocity.grid(), velocity.values());
    require!(
        axis == 1 || grid.geometry().is_periodic(),
        "the planes of a channel's profile are parallel to its walls: give `profile = y`"
    );
    let count = (grid.count() / grid.points()[axis]) as f64;
    let row = |(index, (coordinate, _)): (usize, (f64, f64))| {
        let mut plane = values.index_axis(Axis(1 + axis), index).to_owned();
        let means: [f64; 3] = each(|i| plane.index_axis(Axis(0), i).sum() / count);
        // Subtracting first keeps a weak fluctuation from being lost beside a strong mean flow.
        plane.outer_iter_mut().zip(means).for_each(|(mut component, mean)| component -= mean);
        let fluctuation = |i| plane.index_axis(Axis(0), i);
        let stresses = each_pair(|i, j| (&fluctuation(i) * &fluctuation(j)).sum() / count);
        [&[coordinate][..], &means, &stresses].concat()
    };
    Ok(grid.cells(axis).into_par_iter().enumerate().map(row).collect())
}

/// Takes each profile's stresses about the mean `Ū` over both plane and time, by adding
/// `(U_i − Ū_i)(U_j − Ū_j)`. Their mean over time is then the Reynolds stress of the whole series.
pub(super) fn centre_on_time_mean(series: &mut [(f64, Rows)]) {
    for plane in 0..series[0].1.len() {
        let overall: [f64; 3] = each(|i| mean_and_error(series, plane, 1 + i).0);
        for (_, rows) in series.iter_mut() {
            let (means, stresses) = rows[plane][1..].split_at_mut(3);
            let added = each_pair(|i, j| (means[i] - overall[i]) * (means[j] - overall[j]));
            stresses.iter_mut().zip(added).for_each(|(stress, added)| *stress += added);
        }
    }
}
