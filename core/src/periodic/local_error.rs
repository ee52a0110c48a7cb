//! Two estimates of the error of one Runge-Kutta step.

use crate::engine::{Parity, Real, Sample, Sink, SpectralField};
use crate::operators::discretisation::{Discretisation, SplitProduct};

/// The size of an error relative to a field's fluctuation, from the mean squares of both. An error
/// in the box mean is measured against the whole field.
fn relative<T: Real>(error: SplitProduct, field: SplitProduct) -> f64 {
    let round_off = (100.0 * T::epsilon().widen()).powi(2) * field.total + f64::MIN_POSITIVE;
    let of_fluctuation = error.fluctuation / (field.fluctuation + round_off);
    let sum = of_fluctuation + (error.total - error.fluctuation) / (field.total + round_off);
    if sum.is_nan() { f64::INFINITY } else { sum.sqrt() }
}

/// The relative size of `dt/6 (k4 − k5)`, where `k5` is the right-hand side at the `new` state.
/// `marked` must hold `new + dt/6 k4`, and is overwritten.
pub(super) fn embedded<T: Real, const N: usize>(
    space: &Discretisation<T>,
    [new, marked, k5]: [&SpectralField<T>; 3],
    dt: f64,
) -> f64
where
    [T; N]: Sample<T>,
{
    new.send(Sink::combine(&[(marked, marked, -1.0)]));
    k5.send(Sink::combine(&[(marked, marked, -dt / 6.0)]));
    relative::<T>(space.split_product::<N>(marked, marked), space.split_product::<N>(new, new))
}

/// How the forces vary over the stages of a step.
///
/// `k4` and `k5` belong to the same time, so their difference is blind to a force that depends on
/// the time itself. Runge-Kutta integrates such a force by Simpson's rule, which is checked here
/// against the trapezoidal rule on the same three times.
pub(super) struct ForceVariation<T> {
    /// `f1 − f4`
    first_difference: SpectralField<T>,
    /// `f1 − f2 − f3 + f4`
    second_difference: SpectralField<T>,
}

impl<T: Real> ForceVariation<T> {
    pub fn new(space: &Discretisation<T>) -> Self {
        let [first_difference, second_difference] = [Parity::VECTOR; 2].map(|it| space.modes(it));
        Self { first_difference, second_difference }
    }

    pub fn add(&self, stage: usize, force: &SpectralField<T>) {
        let Self { first_difference: first, second_difference: second } = self;
        match stage {
            0 => [first, second].into_iter().for_each(|sum| force.send(Sink::store(sum))),
            1 | 2 => force.send(Sink::combine(&[(second, second, -1.0)])),
            _ => force.send(Sink::combine(&[(first, first, -1.0), (second, second, 1.0)])),
        }
    }

    /// The relative error of the step that has led to `new`.
    pub fn error(&self, space: &Discretisation<T>, new: &SpectralField<T>, dt: f64) -> f64 {
        let square = |field| space.split_product::<3>(field, field);
        let (first, second) = (square(&self.first_difference), square(&self.second_difference));
        // Where the step resolves the force, Simpson's rule is much the better of the two. The
        // ratio of the differences shows how well it does, and makes this estimate fourth order.
        let unresolved = (second.total / first.total).sqrt().min(1.0);
        dt / 12.0 * unresolved * relative::<T>(second, square(new))
    }
}
