//! The polynomial through values at Gauss's points on `[−1, 1]`, by the barycentric formulas.

use super::legendre::gauss_points;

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
