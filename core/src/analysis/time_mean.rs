//! Means over time by the trapezoidal rule, of tables and of fields.

use super::statistics::Moments;
use crate::base::curve::mean_between;
use crate::base::error::{Error, Result, require};
use crate::base::field::Field;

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

/// The [`Moments`] of fields at each point, each field weighted by half of the intervals beside it.
pub struct TimeMoments {
    moments: Moments,
    /// Weights are in units of half this interval, so that the first field's is one.
    first_interval: Option<f64>,
    /// The latest field, and its weight so far. It is added once the next interval is known.
    waiting: Option<(Field, f64)>,
    latest: Option<f64>,
    is_weighted: bool,
}

impl TimeMoments {
    /// Starts from the field at `time`. Unless `is_weighted`, all fields count alike.
    pub fn new(first: Field, time: Option<f64>, is_weighted: bool) -> Result<Self> {
        let moments = Moments::new(first)?;
        Ok(Self { moments, first_interval: None, waiting: None, latest: time, is_weighted })
    }

    /// Adds the next field.
    pub fn add(&mut self, field: Field, time: Option<f64>) -> Result<()> {
        if !self.is_weighted {
            return self.moments.add(&field);
        }
        let interval = interval(self.latest, time)?;
        let half = interval / *self.first_interval.get_or_insert(interval);
        self.add_waiting(half)?;
        (self.latest, self.waiting) = (time, Some((field, half)));
        Ok(())
    }

    /// The moments of all the fields.
    pub fn finish(mut self) -> Result<Moments> {
        self.add_waiting(0.0).map(|()| self.moments)
    }

    fn add_waiting(&mut self, half: f64) -> Result<()> {
        let waiting = self.waiting.take();
        waiting.map_or(Ok(()), |(field, weight)| self.moments.add_weighted(&field, weight + half))
    }
}
