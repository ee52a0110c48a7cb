//! A random, divergence-free field with a given spectrum.

use crate::base::choices::Dealias;
use crate::base::error::{Result, require};
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::base::random::Normal;
use crate::operators::discretisation::Discretisation;
use rayon::prelude::*;

/// The wavenumbers `dk, 2dk, …` of the shells whose centres lie within the kept modes in every
/// direction.
pub fn complete_shells(grid: Grid, dealias: Dealias) -> Vec<f64> {
    (1..=dealias.complete_shells(grid)).map(|shell| shell as f64 * grid.shell_width()).collect()
}

/// A Gaussian field with `2|m| < n` whose spectrum is exactly `energies` on the shells
/// `dk, 2dk, …`, and zero on the others. Give no more than there are [`complete_shells`].
pub fn isotropic(grid: Grid, energies: &[f64], seed: u64) -> Result<Field> {
    let room = Dealias::ThreeHalves.complete_shells(grid);
    require!(
        energies.len() <= room,
        "a {grid} grid has {room} complete shells, not {}",
        energies.len()
    );
    require!(
        energies.iter().all(|energy| energy.is_finite() && *energy >= 0.0),
        "a spectrum must be finite and not negative"
    );
    let mut field = Field::zeros(Kind::Vector, grid)?;
    field.check_memory(3.5, "a random field")?;
    let planes = field.as_slice_mut().par_chunks_mut(grid.count() / grid.points()[0]).enumerate();
    planes.for_each(|(index, plane)| {
        let mut normal = Normal::new(seed, index as u64);
        plane.fill_with(|| normal.draw());
    });

    let (space, shell) = (Discretisation::of(&field), grid.shells());
    let white = space.on_grid().analyse(&field);
    space.project(&white);
    let squares = white
        .binned_product(&white, energies.len() + 2, |mode| shell(mode).min(energies.len() + 1));
    let gain = |(energy, square): (&f64, &f64)| (2.0 * energy * grid.shell_width() / square).sqrt();
    let gains: Vec<f64> =
        [0.0].into_iter().chain(energies.iter().zip(&squares[1..]).map(gain)).collect();
    let mut shaped = space.modes(white.parities());
    shaped.fill(|component, mode| {
        white.coefficient(component, mode) * gains.get(shell(mode)).unwrap_or(&0.0)
    });
    space.on_grid().synthesise(&shaped, &mut field);
    Ok(field)
}
