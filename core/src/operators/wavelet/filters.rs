//! The Cohen-Daubechies-Feauveau filter banks, and one level of the periodic wavelet transform.

use ndarray::{Array3, ArrayView3, Axis};
use rayon::prelude::*;
use rustfft::num_complex::Complex64;

/// A finite filter: `(index, weight)`.
#[derive(Clone)]
pub(crate) struct Taps(pub Vec<(isize, f64)>);

impl Taps {
    fn convolved(&self, other: &[(isize, f64)]) -> Self {
        let mut sums = std::collections::BTreeMap::new();
        for (i, a) in &self.0 {
            other.iter().for_each(|(j, b)| *sums.entry(i + j).or_insert(0.0) += a * b);
        }
        Self(sums.into_iter().collect())
    }

    fn times_power(self, factor: &[(isize, f64)], power: usize) -> Self {
        (0..power).fold(self, |product, _| product.convolved(factor))
    }

    /// The high-pass filter that goes with the other side's low-pass: `(−1)^(1−j) h[1 − j]`.
    fn mirrored(&self) -> Self {
        Self(
            self.0
                .iter()
                .map(|&(j, weight)| (1 - j, if j % 2 == 0 { weight } else { -weight }))
                .collect(),
        )
    }

    /// `Σ weight·e^(−i·index·angle)`
    pub fn symbol(&self, angle: f64) -> Complex64 {
        self.0.iter().map(|&(j, weight)| Complex64::from_polar(weight, -(j as f64) * angle)).sum()
    }

    /// `out[l] = Σ weight·array[stride·l + index]` along `axis`, periodically.
    pub fn correlate(&self, array: ArrayView3<f64>, axis: usize, stride: usize) -> Array3<f64> {
        let n = array.len_of(Axis(axis));
        let row = |l: usize| {
            self.0.iter().map(|&(j, weight)| (wrap((stride * l) as isize + j, n), weight)).collect()
        };
        multiply(&(0..n / stride).map(row).collect::<Vec<_>>(), array, axis)
    }

    /// `out[2l + index] += 2·weight·array[l]` along `axis`, periodically.
    pub fn refine(&self, array: ArrayView3<f64>, axis: usize) -> Array3<f64> {
        let n = array.len_of(Axis(axis));
        let mut rows = vec![Vec::new(); 2 * n];
        for l in 0..n {
            self.0.iter().for_each(|&(j, weight)| {
                rows[wrap(2 * l as isize + j, 2 * n)].push((l, 2.0 * weight))
            });
        }
        multiply(&rows, array, axis)
    }
}

fn wrap(index: isize, n: usize) -> usize {
    index.rem_euclid(n as isize) as usize
}

/// Applies a sparse matrix along `axis`.
pub(crate) fn multiply(
    rows: &[Vec<(usize, f64)>],
    array: ArrayView3<f64>,
    axis: usize,
) -> Array3<f64> {
    let array = array.as_standard_layout();
    let (n, inner) =
        (array.len_of(Axis(axis)), array.shape()[axis + 1..].iter().product::<usize>());
    let mut shape = array.raw_dim();
    shape[axis] = rows.len();
    let mut result = Array3::zeros(shape);
    let blocks = result.as_slice_mut().expect("C order").par_chunks_mut(rows.len() * inner);
    blocks.zip(array.as_slice().expect("C order").par_chunks(n * inner)).for_each(|(to, from)| {
        for (to, row) in to.chunks_mut(inner).zip(rows) {
            match to {
                [single] => *single = row.iter().map(|&(i, weight)| weight * from[i]).sum(),
                _ => row.iter().for_each(|&(i, weight)| {
                    to.iter_mut().zip(&from[i * inner..]).for_each(|(sum, x)| *sum += weight * x)
                }),
            }
        }
    });
    result
}

/// The filters of the splines of one degree. The low-pass ones sum to 1.
pub(crate) struct FilterBank {
    pub low: Taps,
    pub high: Taps,
    pub dual_low: Taps,
    pub dual_high: Taps,
}

impl FilterBank {
    /// The pair `(degree + 1, moments)`, whose wavelet has `moments` vanishing moments. The two
    /// must add to an even number.
    pub fn new(degree: usize, moments: usize) -> Self {
        let (order, average) = (degree + 1, [(0, 0.5), (1, 0.5)]);
        let half_sum = (order + moments) / 2;
        // Daubechies's polynomial Σ C(K − 1 + n, n) yⁿ in y = sin²(ξ/2), by Horner's rule.
        let sine_squared = [(-1, -0.25), (0, 0.5), (1, -0.25)];
        let binomial = |n: usize| {
            (1..=n).map(|i| (half_sum - 1 + i) as f64).product::<f64>()
                / (1..=n).product::<usize>() as f64
        };
        let polynomial = (0..half_sum).rev().fold(Taps(Vec::new()), |sum, n| {
            Taps([sum.convolved(&sine_squared).0, vec![(0, binomial(n))]].concat())
        });
        let low = Taps(vec![(0, 1.0)]).times_power(&average, order);
        let centring = [(order as isize - half_sum as isize, 1.0)];
        let dual_low = polynomial.times_power(&average, moments).convolved(&centring);
        Self { high: dual_low.mirrored(), dual_high: low.mirrored(), low, dual_low }
    }
}
