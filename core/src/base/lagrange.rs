//! The polynomial through values at Gauss's points on `[−1, 1]`.

use super::legendre::{gauss_points, polynomials};

/// A matrix, as the columns and weights of each row.
type Rows = Vec<Vec<(usize, f64)>>;

/// Each of `n` points, with its barycentric weight.
fn nodes(n: usize) -> Vec<(f64, f64)> {
    let signed = gauss_points(n).into_iter().zip([1.0, -1.0].into_iter().cycle());
    signed.map(|((s, weight), sign)| (s, sign * ((1.0 - s * s) * weight).sqrt())).collect()
}

/// The weights of `n` values in the polynomial at `place`.
pub(crate) fn at(n: usize, place: f64) -> Vec<f64> {
    // At one of the points, its own term dwarfs the others.
    let gap = |s: f64| if s == place { 1e-100 } else { place - s };
    let terms: Vec<_> = nodes(n).iter().map(|&(s, weight)| weight / gap(s)).collect();
    let sum: f64 = terms.iter().sum();
    terms.iter().map(|term| term / sum).collect()
}

/// Those at −1, and at 1.
pub(crate) fn at_ends(n: usize) -> [Vec<f64>; 2] {
    [-1.0, 1.0].map(|end| at(n, end))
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

/// From `old` values to `new` ones, keeping the Legendre polynomials that both can hold. If it
/// `keeps_ends`, they change as little as will keep the values at ±1.
pub(crate) fn resampling(old: usize, new: usize, keeps_ends: bool) -> Rows {
    let shared = old.min(new);
    let inverse_norm = |k: usize| k as f64 + 0.5;
    let to_coefficients = |(s, weight): (f64, f64)| {
        let terms = polynomials(s).take(old).enumerate();
        let mut kept = Vec::from_iter(terms.map(|(k, p)| inverse_norm(k) * weight * p));
        let dropped = kept.split_off(shared);
        // Every polynomial is 1 at 1, so each parity keeps the sum of its coefficients.
        for first in (0..2).filter(|_| keeps_ends) {
            let lost: f64 = dropped.iter().skip((shared + first) % 2).step_by(2).sum();
            let alike = (first..shared).step_by(2);
            let share = lost / alike.clone().map(inverse_norm).sum::<f64>();
            alike.for_each(|k| kept[k] += share * inverse_norm(k));
        }
        kept
    };
    let columns: Vec<_> = gauss_points(old).into_iter().map(to_coefficients).collect();
    let row = |(s, _)| {
        let at = ndarray::Array1::from_iter(polynomials(s).take(shared));
        columns.iter().map(|column| at.dot(&ndarray::aview1(column))).enumerate().collect()
    };
    gauss_points(new).into_iter().map(row).collect()
}
