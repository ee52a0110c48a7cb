//! A field with none of its modes left out.

use crate::base::field::Field;
use crate::engine::{Band, ModeLayout, Parity, Sink, SpectralField, Transform, sources};
use crate::operators::calculus::{Vector, dot, each};

/// Between a field's points and all of its modes, Nyquist's included. A channel's modes along y mean
/// nothing, but they return as they were, so this serves its work along x and z.
pub(super) fn full_transform(field: &Field) -> Transform<f64> {
    let grid = field.grid().without_walls();
    Transform::on_grid(&ModeLayout::new(grid, Band::whole(grid), field.ranks()))
}

/// Fills a `scalar` with the derivative of one component of a velocity along one periodic axis.
pub(super) fn derivative(
    transform: &Transform<f64>,
    velocity: &Field,
    [component, axis]: [usize; 2],
    scalar: &mut Field,
) {
    let modes = SpectralField::zeros(&transform.layout, Parity::SCALAR);
    let direction = each(|other| f64::from(other == axis));
    transform.analyse_component(velocity, component).finish(
        1,
        sources![&transform.layout.k],
        Sink::store(&modes),
        #[inline(always)]
        move |(w, k): (f64, Vector<f64>)| dot(direction, k) * w,
    );
    transform.synthesise(&modes, scalar);
}
