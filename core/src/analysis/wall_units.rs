//! A channel's profiles in wall units, with its two halves folded together.

use super::channel::along_y;
use super::profile::{centre_on_time_mean, profile};
use super::time_mean::{Rows, mean_and_error};
use crate::base::error::{Error, Result, require};
use crate::base::field::Field;
use crate::base::lagrange;

/// The columns after `y_plus`.
pub(crate) const COLUMNS: [&str; 6] =
    ["u_plus", "uu_plus", "vv_plus", "ww_plus", "uv_plus", "re_tau"];
/// The columns of a [`profile`] that are folded, each with its sign in the upper half, and its power
/// of the velocity.
const FOLDED: [(usize, f64, i32); 5] =
    [(1, 1.0, 1), (4, 1.0, 2), (5, 1.0, 2), (6, 1.0, 2), (7, -1.0, 2)];
/// The columns that [`measure`] adds to it.
const STRESS: usize = 10;
const VISCOSITY: usize = 11;

/// The [`profile`] along y. Each row also gets the mean stress on the two walls, and the viscosity.
///
/// The run's own stress `tau_w` is taken if it is known. The shear at a wall misses what a closure
/// carries there, and is rough on a coarse grid.
pub(crate) fn measure(velocity: &Field, nu: Option<f64>, tau_w: Option<f64>) -> Result<Rows> {
    let grid = velocity.grid();
    require!(
        !grid.geometry().is_periodic(),
        "`wall_units` is for a channel, and this field is periodic: leave it out, or give `walls`"
    );
    let nu = nu.filter(|&nu| nu > 0.0).ok_or_else(|| {
        Error::Input("`wall_units` needs a viscosity above zero: give `re` or `nu`".into())
    })?;
    let mut rows = profile(velocity, 1)?;
    let slope = |row: &Vec<(usize, f64)>| row.iter().map(|&(j, w)| w * rows[j][1]).sum::<f64>();
    let slopes: Vec<_> = along_y(grid).iter().map(slope).collect();
    let [lower, upper] = lagrange::at_ends(rows.len())
        .map(|weights| weights.iter().zip(&slopes).map(|(w, slope)| w * slope).sum::<f64>());
    let stress = tau_w.unwrap_or((nu * (lower - upper) / 2.0).abs());
    rows.iter_mut().for_each(|row| row.extend([stress, nu]));
    Ok(rows)
}

/// Folds each [measured](measure) table of a `series`, and scales it by the series' mean `u_τ`.
///
/// Each table's own `u_τ` enters to first order. That changes no mean over time, and puts the
/// scatter of `u_τ` into the sampling errors.
pub(super) fn fold(series: &mut [(f64, Rows)]) {
    let n = series[0].1.len();
    let means =
        (0..n).map(|row| (0..=VISCOSITY).map(|c| mean_and_error(series, row, c).0).collect());
    let means: Rows = means.collect();
    let (stress, nu) = (means[0][STRESS], means[0][VISCOSITY]);
    let (u_tau, half_width) = (stress.sqrt(), (means[0][0] + means[n - 1][0]) / 2.0);
    for (_, rows) in series {
        let excess = (rows[0][STRESS] / stress - 1.0) / 2.0;
        let folded = |row: usize| {
            let values = FOLDED.map(|(column, sign, power)| {
                let of = |it: &Rows| (it[row][column] + sign * it[n - 1 - row][column]) / 2.0;
                (of(rows) - f64::from(power) * excess * of(&means)) / u_tau.powi(power)
            });
            let re_tau = (1.0 + excess) * u_tau * half_width / nu;
            [&[rows[row][0] * u_tau / nu][..], &values, &[re_tau]].concat()
        };
        *rows = (0..n.div_ceil(2)).map(folded).collect();
    }
}

/// The mean over time of a [measured](measure) `series`, folded.
pub(crate) fn mean(mut series: Vec<(f64, Rows)>) -> Rows {
    centre_on_time_mean(&mut series);
    fold(&mut series);
    let means = |row| (0..=COLUMNS.len()).map(|c| mean_and_error(&series, row, c).0).collect();
    (0..series[0].1.len()).map(means).collect()
}
