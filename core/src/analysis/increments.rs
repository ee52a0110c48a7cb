//! How each component of a velocity changes along its own axis, and the distribution of that.

use super::full_transform::{derivative, full_transform};
use crate::base::error::{Result, require};
use crate::base::field::{Field, Kind};
use ndarray::{Array2, ArrayView2, Axis};
use rayon::prelude::*;

/// The three `∂w_i/∂x_i`, as the components of a vector.
pub fn longitudinal_gradients(velocity: &Field) -> Result<Field> {
    velocity.expect(Kind::Vector, "the velocity")?;
    velocity.grid().require_periodic("`pdf`")?;
    velocity.check_memory(3.2, "the gradients")?;
    let transform = full_transform(velocity);
    let (mut gradients, mut scalar) =
        (velocity.zeros_like(Kind::Vector)?, velocity.zeros_like(Kind::Scalar)?);
    for (component, target) in gradients.components_mut().enumerate() {
        derivative(&transform, velocity, [component; 2], &mut scalar);
        target.copy_from_slice(scalar.as_slice());
    }
    Ok(gradients)
}

/// The three `w_i(x + r e_i) − w_i(x)`, where `r` is `cells` grid spacings, as a vector.
pub fn longitudinal_increments(velocity: &Field, cells: usize) -> Result<Field> {
    velocity.grid().require_periodic("`pdf`")?;
    let (most, points) = (largest_separation(velocity)?, velocity.grid().points());
    require!(
        (1..=most).contains(&cells),
        "a separation is from 1 to {most} spacings on this grid, not {cells}"
    );
    let mut increments = velocity.zeros_like(Kind::Vector)?;
    for (axis, target) in increments.components_mut().enumerate() {
        let (n, stride) = (points[axis], points[axis + 1..].iter().product::<usize>());
        let blocks = target.chunks_mut(n * stride).zip(velocity.component(axis).chunks(n * stride));
        for (to, from) in blocks {
            to.copy_from_slice(from);
            to.rotate_left(cells * stride);
            to.iter_mut().zip(from).for_each(|(ahead, here)| *ahead -= here);
        }
    }
    Ok(increments)
}

/// The signed means of the [increments](longitudinal_increments) to each of some powers, over the
/// points and the three axes. Row `j` is for `j + 1` spacings, up to half of the shortest side.
pub fn structure_functions(velocity: &Field, orders: &[usize]) -> Result<Array2<f64>> {
    velocity.grid().require_periodic("`structure`")?;
    let most = largest_separation(velocity)?;
    let highest = orders.iter().copied().max().unwrap_or(0);
    require!(
        !orders.contains(&0) && highest <= 20,
        "the orders of structure functions are from 1 to 20, such as 2,3"
    );
    let values = velocity.values();
    // Each plane has the component's own axis first, and serves all separations while in the cache.
    let across = |axis: usize| usize::from(axis == 0);
    let of_axis =
        |axis| (0..velocity.grid().points()[across(axis)]).map(move |index| (axis, index));
    let planes = Vec::from_iter((0..3).flat_map(of_axis)).into_par_iter().map(|(axis, index)| {
        let plane = values.index_axis(Axis(0), axis).index_axis_move(Axis(across(axis)), index);
        sums_of_powers(if axis == 2 { plane.t() } else { plane.view() }, most, highest)
    });
    let sums =
        planes.collect::<Vec<_>>().into_iter().reduce(|a, b| a + b).expect("there are planes");
    let columns: Vec<_> = orders.iter().map(|order| order - 1).collect();
    Ok(sums.select(Axis(1), &columns) / (3 * velocity.grid().count()) as f64)
}

/// The sums of the increments along the first axis of a periodic plane, with a row for each
/// separation up to `most` and a column for each power up to `highest`.
fn sums_of_powers(plane: ArrayView2<f64>, most: usize, highest: usize) -> Array2<f64> {
    const BLOCK: usize = 256;
    let (n, count) = (plane.ncols(), plane.len());
    let twice: Vec<f64> = plane.iter().chain(&plane).copied().collect();
    let mut sums = Array2::zeros((most, highest));
    for (row, mut sums) in sums.outer_iter_mut().enumerate() {
        for (here, ahead) in twice[..count].chunks(BLOCK).zip(twice[(row + 1) * n..].chunks(BLOCK))
        {
            let (mut changes, mut powers) = ([0.0; BLOCK], [1.0; BLOCK]);
            changes.iter_mut().zip(here.iter().zip(ahead)).for_each(|(to, (a, b))| *to = b - a);
            for sum in &mut sums {
                powers.iter_mut().zip(&changes).for_each(|(power, change)| *power *= change);
                *sum += ndarray::aview1(&powers).sum();
            }
        }
    }
    sums
}

/// The probability density of all the values of a field, in units of their root mean square, on
/// `bins` equal bins from `−range` to `range`. Values beyond are counted, but are in no bin.
pub fn density(field: &Field, bins: usize, range: f64) -> Result<Vec<f64>> {
    field.grid().require_periodic("`pdf`")?;
    field.ranks().require_solo("a probability density")?;
    require!(bins > 0 && range > 0.0, "a density needs at least one bin, and a range above zero");
    let values = field.as_slice();
    let rms = (values.iter().map(|x| x * x).sum::<f64>() / values.len() as f64).sqrt();
    require!(
        rms.is_normal(),
        "the values are all zero, and so have no density: give a flow that varies"
    );
    let (width, mut counts) = (2.0 * range / bins as f64, vec![0u64; bins]);
    let places = values.iter().map(|value| (value / rms + range) / width);
    places
        .filter(|place| (0.0..bins as f64).contains(place))
        .for_each(|at| counts[at as usize] += 1);
    Ok(counts.iter().map(|&count| count as f64 / (width * values.len() as f64)).collect())
}

/// Half of the shortest side, in spacings. The axes can be pooled only if their spacings are equal.
fn largest_separation(velocity: &Field) -> Result<usize> {
    velocity.expect(Kind::Vector, "the velocity")?;
    velocity.ranks().require_solo("increments")?;
    let (grid, spacing) = (velocity.grid(), velocity.grid().spacing());
    require!(
        spacing.iter().all(|own| (own - spacing[0]).abs() <= 1e-6 * own),
        "increments are pooled over the three axes, so each cell must be a cube, and this is a \
         {grid} grid in the box {:?}: resample it to equal spacings with field-filter `n`",
        grid.lengths()
    );
    Ok(grid.points().into_iter().fold(usize::MAX, usize::min) / 2)
}
