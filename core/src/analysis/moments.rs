//! The mean and the variance of a stream of fields at each point, by Welford's updates.

use super::time_mean::interval;
use crate::base::error::{Result, require};
use crate::base::field::Field;
use ndarray::Zip;

/// All fields count alike, or else each is weighted by half of the intervals of time beside it.
pub struct Moments {
    count: u64,
    weight: f64,
    mean: Field,
    squares: Field,
    is_weighted: bool,
    /// Weights are in units of half this interval, so that the first field's is one.
    first_interval: Option<f64>,
    /// The latest field, and its weight so far. It is added once the next interval is known.
    waiting: Option<(Field, f64)>,
    latest: Option<f64>,
}

impl Moments {
    /// Starts from the field at `time`.
    pub fn new(first: Field, time: Option<f64>, is_weighted: bool) -> Result<Self> {
        first.check_memory(3.0, "the mean and the variance")?;
        Ok(Self {
            count: 1,
            weight: 1.0,
            squares: first.zeros_like(first.kind())?,
            mean: first,
            is_weighted,
            first_interval: None,
            waiting: None,
            latest: time,
        })
    }

    /// Adds the next field.
    pub fn add(&mut self, field: Field, time: Option<f64>) -> Result<()> {
        if !self.is_weighted {
            return self.update(&field, 1.0);
        }
        let interval = interval(self.latest, time)?;
        let half = interval / *self.first_interval.get_or_insert(interval);
        self.latest = time;
        let earlier = self.waiting.replace((field, half));
        earlier.map_or(Ok(()), |(field, weight)| self.update(&field, weight + half))
    }

    /// The mean, and the variance of each component with the fields' total weight as its divisor.
    pub fn finish(mut self) -> Result<[Field; 2]> {
        if let Some((field, weight)) = self.waiting.take() {
            self.update(&field, weight)?;
        }
        self.squares.values_mut().mapv_inplace(|squares| squares / self.weight);
        Ok([self.mean, self.squares])
    }

    fn update(&mut self, field: &Field, weight: f64) -> Result<()> {
        require!(weight.is_finite(), "a weight must be zero or more, not {weight}");
        let role = format!("field {}", self.count + 1);
        field.expect(self.mean.kind(), &role)?;
        field.expect_beside(&self.mean, &role)?;
        self.count += 1;
        self.weight += weight;
        let total = self.weight;
        let sums = Zip::from(self.mean.values_mut()).and(self.squares.values_mut());
        sums.and(field.values()).for_each(|mean, squares, value| {
            let deviation = weight * (value - *mean);
            *mean += deviation / total;
            *squares += deviation * (value - *mean);
        });
        Ok(())
    }
}
