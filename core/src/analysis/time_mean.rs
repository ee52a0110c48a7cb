//! Means over time by the trapezoidal rule.

use crate::base::curve::mean_between;
use crate::base::error::{Error, Result, require};

/// The sampling error of a mean comes from the means over this many equal parts of the time.
const PARTS: usize = 5;

/// The table of one field.
pub type Rows = Vec<Vec<f64>>;

/// The time from one field of a mean to the next.
pub(super) fn interval(earlier: Option<f64>, now: Option<f64>) -> Result<f64> {
    let (earlier, now) = earlier.zip(now).ok_or_else(|| {
        Error::Input(
            "`time_mean` needs the time of each field, and a plain stream has none: give `dt`, or have the stream tagged".into(),
        )
    })?;
    require!(
        now > earlier,
        "`time_mean` needs times that increase, and t = {now} follows t = {earlier}: give the \
         fields of one run, oldest first"
    );
    Ok(now - earlier)
}

/// The mean of one cell over a `series` of tables, and its sampling error. The error is NaN unless
/// there are at least as many intervals as parts.
pub(super) fn mean_and_error(series: &[(f64, Rows)], row: usize, column: usize) -> (f64, f64) {
    let points = &Vec::from_iter(series.iter().map(|(time, rows)| (*time, rows[row][column])))[..];
    let [(start, _), .., (end, _)] = *points else { return (points[0].1, f64::NAN) };
    let (mean, parts) = (mean_between(points, [start, end]), PARTS as f64);
    let edge = |part: usize| start + (end - start) * part as f64 / parts;
    let deviation = |part| mean_between(points, [edge(part), edge(part + 1)]) - mean;
    let variance = (0..PARTS).map(|part| deviation(part).powi(2)).sum::<f64>() / (parts - 1.0);
    (mean, if points.len() > PARTS { (variance / parts).sqrt() } else { f64::NAN })
}
