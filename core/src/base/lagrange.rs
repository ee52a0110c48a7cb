//! The polynomial through values at Gauss's points on `[−1, 1]`.

use super::legendre::{gauss_points, polynomials};

/// A matrix, as the columns and weights of each row.
type Rows = Vec<Vec<(usize, f64)>>;

/// Each of `n` points, with its barycentric weight.
fn nodes(n: usize) -> Vec<(f64, f64)> {
    let signed = gauss_points(n).into_iter().zip([1.0, -1.0].into_iter().cycle());
    signed.map(|((s, weight), sign)| (s, sign * ((1.0 - s * s) * weight).sqrt())).collect()
}

/// The weights of `n` values in the polynomial at −1, and at 1.
pub(crate) fn at_ends(n: usize) -> [Vec<f64>; 2] {
    [-1.0, 1.0].map(|end| {
        let terms: Vec<_> = nodes(n).iter().map(|(s, weight)| weight / (end - s)).collect();
        let sum: f64 = terms.iter().sum();
        terms.iter().map(|term| term / sum).collect()
    })
}

/// From `n` values to the polynomial's slopes at the same points, times `scale`.
pub(crate) fn slopes(n: usize, scale: f64) -> Rows {
    let nodes = nodes(n);
    let row = |(i, &(here, own)): (usize, &(f64, f64))| {
        let others = nodes.iter().enumerate().filter(|&(j, _)| j != i);
        let mut row: Vec<_> =
            others.map(|(j, (s, weight))| (j, scale * weight / (own * (here - s)))).collect();
        // A constant has no slope.
        row.push((i, -row.iter().map(|entry| entry.1).sum::<f64>()));
        row
    };
    nodes.iter().enumerate().map(row).collect()
}

/// From `old` values to `new` ones, keeping the Legendre polynomials that both can hold.
pub(crate) fn resampling(old: usize, new: usize) -> Rows {
    let shared = |s| polynomials(s).take(old.min(new));
    let to_coefficients = |(s, weight): (f64, f64)| {
        Vec::from_iter(shared(s).zip(0u32..).map(|(p, k)| (f64::from(k) + 0.5) * weight * p))
    };
    let columns: Vec<_> = gauss_points(old).into_iter().map(to_coefficients).collect();
    let row = |(s, _)| {
        let at = ndarray::Array1::from_iter(shared(s));
        columns.iter().map(|column| at.dot(&ndarray::aview1(column))).enumerate().collect()
    };
    gauss_points(new).into_iter().map(row).collect()
}
