//! Tests on the numbers of a field that is read or written.

use crate::base::error::{Result, require};
use ndarray::{ArrayView4, ArrayViewMut4, Axis, Zip};

/// The largest magnitude in `values`, or the position of the first that is not finite.
pub(super) fn peak(values: &[f64]) -> std::result::Result<f64, usize> {
    // Independent lanes without an early exit, so that the loop is vectorised.
    const LANES: usize = 8;
    let (mut largest, mut poison) = ([0.0; LANES], [0.0; LANES]);
    let mut take = |chunk: &[f64; LANES]| {
        for lane in 0..LANES {
            let size = chunk[lane].abs();
            largest[lane] = if size > largest[lane] { size } else { largest[lane] };
            poison[lane] += size * 0.0;
        }
    };
    let (chunks, rest) = values.as_chunks();
    chunks.iter().for_each(&mut take);
    take(&std::array::from_fn(|lane| rest.get(lane).copied().unwrap_or(0.0)));
    match poison == [0.0; LANES] {
        true => Ok(largest.into_iter().fold(0.0, f64::max)),
        false => Err(values.iter().take_while(|value| value.is_finite()).count()),
    }
}

/// Reduces nine components to the six of a symmetric tensor, if they are one within `tolerance`.
pub(super) fn symmetrise(
    matrix: ArrayView4<'_, f64>,
    tolerance: f64,
    mut tensor: ArrayViewMut4<'_, f64>,
) -> Result<()> {
    let pairs = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)];
    for ((i, j), component) in pairs.into_iter().zip(tensor.outer_iter_mut()) {
        let [upper, lower] = [3 * i + j, 3 * j + i].map(|index| matrix.index_axis(Axis(0), index));
        let mut is_symmetric = true;
        Zip::from(component).and(upper).and(lower).for_each(|mean, &upper, &lower| {
            is_symmetric &= (upper - lower).abs() <= tolerance;
            *mean = upper.midpoint(lower);
        });
        require!(
            is_symmetric,
            "the 3×3 tensor is not symmetric, since [{i}, {j}] and [{j}, {i}] differ: \
             save its symmetric part"
        );
    }
    Ok(())
}
