//! Legendre's polynomials `P_n` on `[−1, 1]`, and Gauss's quadrature at their zeros.

use std::f64::consts::PI;

/// `P_0(s)`, `P_1(s)` and so on, by Bonnet's recurrence.
pub(crate) fn polynomials(s: f64) -> impl Iterator<Item = f64> {
    (0..).map(f64::from).scan((0.0, 1.0), move |(before, now), n| {
        (*before, *now) = (*now, ((2.0 * n + 1.0) * s * *now - n * *before) / (n + 1.0));
        Some(*before)
    })
}

/// The `n` zeros of `P_n`, rising, and their weights. The weights add up to 2, and integrate any
/// polynomial of degree under `2n` exactly.
pub(crate) fn gauss_points(n: usize) -> Vec<(f64, f64)> {
    let value_and_slope = |s: f64| {
        let (before, now) = polynomials(s).take(n + 1).fold((0.0, 0.0), |last, p| (last.1, p));
        (now, n as f64 * (before - s * now) / (1.0 - s * s))
    };
    let zero = |index: usize| {
        // Newton's method needs four steps from this guess.
        let guess = (PI * (n - 1 - 2 * index) as f64 / (2 * n + 1) as f64).sin();
        let s = (0..6).fold(guess, |s, _| s - value_and_slope(s).0 / value_and_slope(s).1);
        (s, 2.0 / ((1.0 - s * s) * value_and_slope(s).1.powi(2)))
    };
    let upper: Vec<_> = (0..n.div_ceil(2)).map(zero).collect();
    let lower = upper[..n / 2].iter().map(|&(s, weight)| (-s, weight));
    lower.chain(upper.iter().rev().copied()).collect()
}
