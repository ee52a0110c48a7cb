//! Means and derivatives between walls: Fourier's along x and z, and along y those of the polynomial
//! through Gauss's points.

use super::full_transform::{derivative, full_transform};
use crate::base::error::Result;
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::base::lagrange;
use crate::operators::calculus::{Matrix, each};
use crate::operators::wavelet::filters::multiply;
use ndarray::Axis;

/// The weight in a mean of each row along z, in the order in which they are stored. In a box all are 1.
pub(super) fn row_weights(grid: Grid) -> impl Iterator<Item = f64> {
    grid.cells(1).into_iter().map(move |(_, width)| width / grid.spacing()[1]).cycle()
}

/// The mean over the domain of the sum of a field's squared components.
pub fn mean_square(field: &Field) -> f64 {
    // Summing by rows and then by planes keeps the round-off of a large grid small.
    let mut rows = field.values().map_axis(Axis(3), |row| row.dot(&row));
    rows.iter_mut().zip(row_weights(field.grid())).for_each(|(row, weight)| *row *= weight);
    let mut sum = [rows.sum_axis(Axis(2)).sum()];
    field.ranks().sum(&mut sum);
    sum[0] / field.grid().count() as f64
}

/// A field less its mean over each plane of constant y.
pub(super) fn without_profile(field: &Field) -> Field {
    let ([nx, _, nz], mut rest) = (field.grid().points(), field.clone());
    let sums = field.values().sum_axis(Axis(3)).sum_axis(Axis(1));
    let mut sums = sums.as_standard_layout().into_owned();
    field.ranks().sum(sums.as_slice_mut().expect("C order"));
    let sums = sums.insert_axis(Axis(1)).insert_axis(Axis(3));
    rest.values_mut().scaled_add(-1.0 / (nx * nz) as f64, &sums);
    rest
}

/// The matrix of `∂/∂y`.
pub(super) fn along_y(grid: Grid) -> Vec<Vec<(usize, f64)>> {
    lagrange::slopes(grid.points()[1], 2.0 / grid.lengths()[1])
}

/// The field of this `kind` whose components are a `formula` of the gradient `∂w_i/∂x_j` at each point.
pub(super) fn of_gradient<const N: usize>(
    velocity: &Field,
    kind: Kind,
    formula: impl Fn(Matrix<f64>) -> [f64; N],
) -> Result<Field> {
    velocity.expect(Kind::Vector, "the velocity")?;
    velocity.check_memory(7.0, "the gradient of a channel's velocity")?;
    let (transform, slopes) = (full_transform(velocity), along_y(velocity.grid()));
    let mut entries = Vec::new();
    for (component, values) in velocity.values().outer_iter().enumerate() {
        for axis in 0..3 {
            let mut entry = velocity.zeros_like(Kind::Scalar)?;
            match axis {
                1 => entry.values_mut().assign(&multiply(&slopes, values, 1)),
                _ => derivative(&transform, velocity, [component, axis], &mut entry),
            }
            entries.push(entry);
        }
    }
    let entries = each(|i| each(|j| entries[3 * i + j].as_slice()));
    let mut field = velocity.zeros_like(kind)?;
    let mut components: Vec<_> = field.components_mut().collect();
    for at in 0..entries[0][0].len() {
        let values = formula(each(|i| each(|j| entries[i][j][at])));
        components.iter_mut().zip(values).for_each(|(component, value)| component[at] = value);
    }
    Ok(field)
}

/// The vorticity of a gradient.
pub(super) fn curl([u, v, w]: Matrix<f64>) -> [f64; 3] {
    [w[1] - v[2], u[2] - w[0], v[0] - u[1]]
}
