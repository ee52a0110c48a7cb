//! Curves that are straight between their points.

use super::error::{Result, require};

/// `(x, y)` with `x` increasing.
pub type Curve = Vec<(f64, f64)>;

/// The curve of a table's `(line, x, y)`, in either order. In one that was traced from a figure, `x`
/// may repeat or step back a little. A long step back, or two unlike values at one `x`, is refused.
pub fn traced(mut rows: Vec<(usize, f64, f64)>) -> Result<Curve> {
    let span = rows.last().zip(rows.first()).map_or(0.0, |(last, first)| last.1 - first.1);
    for pair in rows.windows(2) {
        let [(_, before, _), (line, now, _)] = [pair[0], pair[1]];
        require!(
            (before - now) * span.signum() <= 0.02 * span.abs(),
            "line {line} goes back from {before} to {now}: give one curve, with its rows in order"
        );
    }
    rows.sort_by(|a, b| a.1.total_cmp(&b.1));
    let peak = rows.iter().fold(0.0, |peak, row| row.2.abs().max(peak));
    let point = |same: &[(usize, f64, f64)]| {
        let (first, x, y) = same[0];
        for &(line, _, other) in same {
            require!(
                (other - y).abs() <= 0.25 * y.abs().max(other.abs()) + 0.001 * peak,
                "lines {first} and {line} give {y} and {other} at the same {x}: correct or remove one"
            );
        }
        Ok((x, same.iter().map(|row| row.2).sum::<f64>() / same.len() as f64))
    };
    rows.chunk_by(|a, b| a.1 == b.1).map(point).collect()
}

/// The straight line through the two of the ascending `points` that enclose `x`, or are nearest.
pub fn interpolate(points: &[(f64, f64)], x: f64) -> f64 {
    let after = points.partition_point(|point| point.0 < x).clamp(1, points.len() - 1);
    let ((x0, y0), (x1, y1)) = (points[after - 1], points[after]);
    y0 + (y1 - y0) * (x - x0) / (x1 - x0)
}

/// The mean from `start` to `end` of the curve that is straight between the ascending `points`.
pub fn mean_between(points: &[(f64, f64)], [start, end]: [f64; 2]) -> f64 {
    let inner = points.iter().copied().filter(|point| start < point.0 && point.0 < end);
    let [first, last] = [start, end].map(|x| (x, interpolate(points, x)));
    let corners: Vec<_> = [first].into_iter().chain(inner).chain([last]).collect();
    let areas = corners.windows(2).map(|pair| (pair[1].0 - pair[0].0) * (pair[0].1 + pair[1].1));
    areas.sum::<f64>() / (2.0 * (end - start))
}
