//! The fast wavelet transform, and the divergence-free wavelet coefficients of a velocity.
//!
//! The wavelet of the lower degree is the derivative of the higher one's. So after a full
//! transform along each axis, differentiation only multiplies each coefficient by a number `s`,
//! and the divergence at an index is `s·d`, with `d` the three components' coefficients there. The
//! two directions across `s` are the divergence-free wavelets.

use super::filters::FilterBank;
use super::spline::Spline;
use crate::operators::calculus::{Matrix, across, apply, cross, transpose};
use ndarray::{Array3, ArrayView4, ArrayViewMut4, Axis, Slice, concatenate};

/// A velocity in the basis of divergence-free wavelets.
///
/// Along an axis of `n` points, the indices `n/2..n` are the finest level, `n/4..n/2` the next,
/// and so on while the count is even. Index 0 is the mean.
#[derive(Clone, Debug)]
pub struct Coefficients(Spline);

impl Coefficients {
    /// The fast wavelet transform of a spline.
    pub fn new(spline: &Spline) -> Self {
        let degree = spline.degree;
        let mut result = Self(spline.map_components(|component, array| {
            (0..3).fold(array, |array, axis| {
                decompose(&degree.bank(axis == component), array, axis, axis == component)
            })
        }));
        result.rotate(|frame| frame);
        result
    }

    /// The inverse transform.
    pub fn to_spline(&self) -> Spline {
        let (mut plain, degree) = (self.clone(), self.0.degree);
        plain.rotate(transpose);
        plain.0.map_components(|component, array| {
            (0..3).fold(array, |array, axis| {
                reconstruct(&degree.bank(axis == component), array, axis, axis == component)
            })
        })
    }

    /// The coefficients, indexed `[family, x, y, z]`. Families 0 and 1 are divergence-free.
    /// Family 2 completes the basis and is zero for a divergence-free field, except at index
    /// `[0, 0, 0]`, where the three families hold the mean velocity.
    pub fn values(&self) -> ArrayView4<'_, f64> {
        self.0.coefficients.values()
    }

    /// The coefficients, to change.
    pub fn values_mut(&mut self) -> ArrayViewMut4<'_, f64> {
        self.0.coefficients.values_mut()
    }

    /// Applies `orient(frame)` at each index, where the rows of `frame` are the three families.
    fn rotate(&mut self, orient: fn(Matrix<f64>) -> Matrix<f64>) {
        let grid = self.0.coefficients.grid();
        let [x, y, z] =
            [0, 1, 2].map(|axis| derivative_factors(grid.points()[axis], grid.lengths()[axis]));
        let mut values = self.values_mut();
        for (i, j, k) in ndarray::indices(grid.points()).into_iter().skip(1) {
            let turned =
                apply(orient(frame([x[i], y[j], z[k]])), [0, 1, 2].map(|c| values[[c, i, j, k]]));
            (0..3).for_each(|c| values[[c, i, j, k]] = turned[c]);
        }
    }
}

/// Two unit vectors across `s`, and the one along it.
fn frame(s: [f64; 3]) -> Matrix<f64> {
    let [first, second] = across(s);
    [first, second, cross(first, second)]
}

/// What differentiation multiplies each coefficient of an axis by.
fn derivative_factors(n: usize, length: f64) -> Vec<f64> {
    let coarsest = n >> n.trailing_zeros();
    let factor = |index: usize| match index {
        0 => 0.0,
        _ if index < coarsest => coarsest as f64 / length,
        _ => 4.0 * (coarsest << (index / coarsest).ilog2()) as f64 / length,
    };
    (0..n).map(factor).collect()
}

/// The transform along one axis. The odd number of coefficients left at the coarsest level
/// become their mean and then their differences, or for the lower degree their deviations from
/// the mean, so that differentiation stays a multiplication there too.
fn decompose(bank: &FilterBank, array: Array3<f64>, axis: usize, own_axis: bool) -> Array3<f64> {
    if array.len_of(Axis(axis)).is_multiple_of(2) {
        let coarse =
            decompose(bank, bank.dual_low.correlate(array.view(), axis, 2), axis, own_axis);
        let detail = bank.dual_high.correlate(array.view(), axis, 2);
        return concatenate(Axis(axis), &[coarse.view(), detail.view()]).expect("equal shapes");
    }
    map_lines(array, axis, |line| {
        let mean = line.iter().sum::<f64>() / line.len() as f64;
        let rest = line.windows(2).map(|pair| pair[1] - if own_axis { pair[0] } else { mean });
        std::iter::once(mean).chain(rest).collect()
    })
}

fn reconstruct(bank: &FilterBank, array: Array3<f64>, axis: usize, own_axis: bool) -> Array3<f64> {
    let n = array.len_of(Axis(axis));
    if n.is_multiple_of(2) {
        let coarse = array.slice_axis(Axis(axis), Slice::from(..n / 2)).to_owned();
        let detail = array.slice_axis(Axis(axis), Slice::from(n / 2..));
        return bank.low.refine(reconstruct(bank, coarse, axis, own_axis).view(), axis)
            + bank.high.refine(detail, axis);
    }
    map_lines(array, axis, |line| {
        let mut shape = line.to_vec();
        shape[0] = if own_axis { 0.0 } else { -line[1..].iter().sum::<f64>() };
        (1..n).filter(|_| own_axis).for_each(|i| shape[i] += shape[i - 1]);
        let shift = line[0] - shape.iter().sum::<f64>() / n as f64;
        shape.iter().map(|value| value + shift).collect()
    })
}

fn map_lines(mut array: Array3<f64>, axis: usize, f: impl Fn(&[f64]) -> Vec<f64>) -> Array3<f64> {
    for mut line in array.lanes_mut(Axis(axis)) {
        let mapped = f(&line.to_vec());
        line.iter_mut().zip(mapped).for_each(|(entry, value)| *entry = value);
    }
    array
}
