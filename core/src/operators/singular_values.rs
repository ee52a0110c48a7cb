//! The singular values of a 3×3 matrix, with no branch and no trigonometry.
//!
//! The usual closed formula loses half its digits where two values are equal. Here the cubic gives
//! only the eigenvalue that stands apart, and the gap between the other two is a sum of squares.

use super::calculus::*;
use crate::engine::Real;

#[inline(always)]
fn determinant<T: Real>([x, y, z]: Matrix<T>) -> T {
    dot(x, cross(y, z))
}

/// The root of `x³ − 3x = 2r` that lies farthest from the other two, for `|r| ≤ 1`.
#[inline(always)]
fn outer_root<T: Real>(r: T) -> T {
    // This polynomial is within 2e-6 of the root, so one of Halley's steps reaches round-off.
    const START: [f64; 6] = [1.732052, 0.3332452, -0.0951075, 0.043956, -0.0181087, 0.0039639];
    let size = r.abs().min(T::one());
    let [low, middle, high] = each(|i| T::of(START[2 * i]) + T::of(START[2 * i + 1]) * size);
    let x = low + size * size * (middle + size * size * high);
    let (value, slope) = (x * (x * x - T::of(3.0)) - (size + size), x * x - T::one());
    let root = x - value * slope / (T::of(3.0) * slope * slope - value * x);
    if r < T::zero() { -root } else { root }
}

/// The eigenvalues of a symmetric matrix, largest first.
#[inline(always)]
fn eigenvalues<T: Real>(m: Matrix<T>) -> Vector<T> {
    let (mean, d) = ((m[0][0] + m[1][1] + m[2][2]) * T::of(1.0 / 3.0), deviator(m));
    let spread = (contract(d, d) * T::of(1.0 / 6.0)).sqrt();
    let d = scaled(safe_div(T::one(), spread), d);
    let outer = outer_root(T::of(0.5) * determinant(expand(d)));
    // Taking the outer eigenvalue's part from `d` leaves a matrix with the eigenvalues 0 and ±gap.
    let square = deviator(times_transpose(expand(d), expand(d)));
    let rest = axpy(-outer / (T::of(2.0) * (outer * outer - T::one())), axpy(outer, d, square), d);
    let gap = spread * (T::of(0.5) * contract(rest, rest)).sqrt();
    let (lone, middle) = (mean + spread * outer, mean - T::of(0.5) * spread * outer);
    let (high, low) = (middle + gap, middle - gap);
    if outer > T::zero() { [lone, high, low] } else { [high, low, lone] }
}

/// Largest first. Each errs by round-off times `σ1²/σ2`, which leaves `σ2·σ3` exact to round-off.
#[inline(always)]
pub(crate) fn singular_values<T: Real>(m: Matrix<T>) -> Vector<T> {
    let [first, second, _] = eigenvalues(times_transpose(m, m));
    let (first, second) = (first.sqrt(), second.max(T::zero()).sqrt());
    [first, second.min(first), safe_div(determinant(m).abs(), first * second).min(second)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Normal;

    #[test]
    fn close_and_small_values_keep_their_digits() {
        let mut normal = Normal::new(1, 0);
        let mut frame = || {
            let [u, v] = across([(); 3].map(|()| normal.draw()));
            [u, v, cross(u, v)]
        };
        let sizes = [1.0, 1.0 - 1e-12, 1.0 - 1e-8, 0.9, 0.5, 1e-4, 1e-8, 1e-12, 0.0];
        for (i, &second) in sizes.iter().enumerate() {
            for &third in sizes[i..].iter().cycle().take(200) {
                let m = times_transpose(scaled_columns([1.0, second, third], frame()), frame());
                let [a, b, c] = singular_values(m);
                let errors = [a - 1.0, b * b - second * second, b * c - second * third];
                assert!(errors.iter().all(|it| it.abs() < 1e-14), "{second} {third}: {errors:?}");
            }
        }
    }
}
