//! Kraichnan's homogeneous, isotropic, divergence-free noise.

use crate::base::choices::Dealias;
use crate::base::error::{Result, require};
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::operators::calculus::{across, dot, scaled};
use std::f64::consts::{FRAC_PI_2, TAU};
use std::ops::RangeInclusive;

/// The modes of a noise on some `shells`, with spectrum `k^slope` and `Σ φφᵀ = gamma·I`.
///
/// Each pair `±k` gives four: a cosine and a sine for both directions across `k`.
pub fn kraichnan(
    grid: Grid,
    shells: RangeInclusive<usize>,
    slope: f64,
    gamma: f64,
) -> Result<impl ExactSizeIterator<Item = Result<Field>>> {
    grid.require_periodic("Kraichnan's noise")?;
    let [lx, ly, lz] = grid.lengths();
    require!(lx == ly && ly == lz, "an isotropic noise needs a cubic box, not {lx}, {ly}, {lz}");
    require!(gamma.is_finite() && gamma > 0.0, "`gamma` must be more than zero, not {gamma}");
    require!(slope.abs() <= 20.0, "`slope` must be between -20 and 20, not {slope}");
    let room = Dealias::ThreeHalves.complete_shells(grid);
    require!(
        *shells.start() >= 1 && !shells.is_empty() && *shells.end() <= room,
        "the `band` must lie within the shells 1 to {room} of a {grid} grid, lowest first"
    );
    let waves: Vec<[i64; 3]> = grid.modes_in_shells(shells).filter(|mode| *mode > [0; 3]).collect();
    let weight = move |mode: [i64; 3]| {
        dot(mode.map(|m| m as f64), mode.map(|m| m as f64)).powf(slope / 2.0 - 1.0)
    };
    // A wave adds its weight times I − k̂k̂, whose mean over a shell is ⅔ I.
    let scale = 1.5 * gamma / waves.iter().copied().map(weight).sum::<f64>();
    Ok((0..4 * waves.len()).map(move |index| {
        let mode = waves[index / 4];
        let direction =
            scaled((scale * weight(mode)).sqrt(), across(grid.wavevector(mode))[index / 2 % 2]);
        let (mut field, [nx, ny, nz]) =
            (Field::zeros(Kind::Vector, grid)?, grid.points().map(|n| n as f64));
        for ((component, x, y, z), value) in field.values_mut().indexed_iter_mut() {
            let turns = dot(mode.map(|m| m as f64), [x as f64 / nx, y as f64 / ny, z as f64 / nz]);
            *value = direction[component] * (TAU * turns - FRAC_PI_2 * (index % 2) as f64).cos();
        }
        Ok(field)
    }))
}
