//! Point-by-point comparisons and statistics of several fields.

use super::channel::{mean_square, row_weights, without_profile};
use crate::base::error::Result;
use crate::base::field::{Field, Kind};
use crate::operators::calculus::{each_pair, safe_div};

/// `‖field − reference‖ / ‖reference‖` in the L2 norm. It is 0 for equal fields, and infinite
/// if only the reference is zero.
pub fn distance(field: &Field, reference: &Field) -> Result<f64> {
    field.expect(reference.kind(), "a field to compare")?;
    field.expect_beside(reference, "a field to compare")?;
    // Scaled, so that the squares of very large or very small values stay in range.
    let largest = field
        .as_slice()
        .iter()
        .chain(reference.as_slice())
        .fold(f64::MIN_POSITIVE, |top, x| top.max(x.abs()));
    let scale = field.ranks().max(largest).recip();
    let [own, other] = [field, reference].map(|it| it.as_slice().chunks(it.grid().points()[2]));
    let mut sums = [0.0; 2];
    for ((own, other), weight) in own.zip(other).zip(row_weights(field.grid())) {
        for (a, b) in own.iter().zip(other).map(|(a, b)| (a * scale, b * scale)) {
            sums = [sums[0] + weight * (a - b).powi(2), sums[1] + weight * b * b];
        }
    }
    field.ranks().sum(&mut sums);
    Ok(if sums[0] == 0.0 { 0.0 } else { (sums[0] / sums[1]).sqrt() })
}

/// The norm of a field less its mean, over its whole norm. It is 0 for a uniform field. In a channel
/// the mean is that of each plane.
pub fn fluctuating_part(field: &Field) -> f64 {
    if !field.grid().geometry().is_periodic() {
        return safe_div(mean_square(&without_profile(field)), mean_square(field)).sqrt();
    }
    let sum = |component: usize, term: &dyn Fn(f64) -> f64| {
        let mut sum = [field.component(component).iter().map(|&value| term(value)).sum()];
        field.ranks().sum(&mut sum);
        sum[0] / field.grid().count() as f64
    };
    let (mut uniform, mut varying) = (0.0, 0.0);
    for component in 0..field.kind().components() {
        let mean = sum(component, &|value| value);
        uniform += mean * mean;
        varying += sum(component, &|value| (value - mean).powi(2));
    }
    if varying == 0.0 { 0.0 } else { (varying / (uniform + varying)).sqrt() }
}

/// The fraction of a field's norm that is lost if only some of its modes are `kept`, on any grid.
pub fn lost_part(field: &Field, kept: &Field) -> f64 {
    (1.0 - mean_square(kept) / mean_square(field)).max(0.0).sqrt()
}

/// Adds `factor · v vᵀ` to a tensor. Over the modes of a noise, this sums to its variance tensor.
pub fn add_outer_product(tensor: &mut Field, factor: f64, vector: &Field) -> Result<()> {
    tensor.expect(Kind::Tensor, "a sum of outer products")?;
    vector.expect(Kind::Vector, "the factor of an outer product")?;
    vector.expect_beside(tensor, "a vector")?;
    for (sums, (i, j)) in tensor.components_mut().zip(each_pair(|i, j| (i, j))) {
        let products = vector.component(i).iter().zip(vector.component(j));
        sums.iter_mut().zip(products).for_each(|(sum, (a, b))| *sum += factor * (a * b));
    }
    Ok(())
}
