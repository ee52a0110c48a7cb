//! The Taylor-Green vortex: `(sin x cos y cos z, −cos x sin y cos z, 0)`.
//!
//! In another box it has one period a side, and its second component is scaled by `Ly/Lx` so that
//! it stays divergence-free.

use crate::base::error::Result;
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use std::f64::consts::TAU;

/// The Taylor-Green vortex on `grid`.
pub fn taylor_green(grid: Grid) -> Result<Field> {
    grid.require_periodic("the Taylor-Green vortex")?;
    let (mut field, fill) = (Field::zeros(Kind::Vector, grid)?, planes(grid));
    let [nx, ny, nz] = grid.points();
    for (index, plane) in field.as_slice_mut().chunks_mut(ny * nz).enumerate() {
        fill(index / nx, index % nx, plane);
    }
    Ok(field)
}

/// Fills one x plane of one component.
pub(crate) fn planes(grid: Grid) -> impl Fn(usize, usize, &mut [f64]) {
    let wave = |n: usize| (0..n).map(|i| (TAU * i as f64 / n as f64).sin_cos()).collect::<Vec<_>>();
    let ([x, y, z], [lx, ly, _]) = (grid.points().map(wave), grid.lengths());
    move |component, i, plane| {
        let (sin_x, cos_x) = x[i];
        for (row, (sin_y, cos_y)) in plane.chunks_mut(z.len()).zip(&y) {
            let amplitude = [sin_x * cos_y, -ly / lx * cos_x * sin_y, 0.0][component];
            row.iter_mut().zip(&z).for_each(|(value, (_, cos_z))| *value = amplitude * cos_z);
        }
    }
}
