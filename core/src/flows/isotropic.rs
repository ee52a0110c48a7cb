//! A random, divergence-free field with a given spectrum.

use crate::base::choices::Dealias;
use crate::base::error::{Result, require};
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::base::random::Normal;
use crate::engine::{Parity, SpectralField};
use crate::operators::calculus::safe_div;
use crate::operators::discretisation::Discretisation;
use rayon::prelude::*;
use rustfft::num_complex::Complex64;

/// The wavenumbers `dk, 2dk, …` of the shells whose centres lie within the kept modes in every
/// direction.
pub fn complete_shells(grid: Grid, dealias: Dealias) -> Vec<f64> {
    (1..=dealias.complete_shells(grid)).map(|shell| shell as f64 * grid.shell_width()).collect()
}

/// A Gaussian field with `2|m| < n` whose spectrum is exactly `energies` on the shells
/// `dk, 2dk, …`, and zero on the others. Give no more than there are [`complete_shells`].
pub fn isotropic(grid: Grid, energies: &[f64], seed: u64) -> Result<Field> {
    expect_complete(grid, energies)?;
    on_any_shells(grid, energies, seed)
}

/// As [`isotropic`], but a shell may be one of which the grid holds only a part, or nothing.
pub(super) fn on_any_shells(grid: Grid, energies: &[f64], seed: u64) -> Result<Field> {
    shaped(grid, energies, |space, field| {
        let planes = field.as_slice_mut().par_chunks_mut(grid.count() / grid.points()[0]);
        planes.enumerate().for_each(|(index, plane)| {
            let mut normal = Normal::new(seed, index as u64);
            plane.fill_with(|| normal.draw());
        });
        space.on_grid().analyse(field)
    })
}

/// As [`isotropic`], but each mode has its own random stream. So one seed and one spectrum give the
/// same modes on every grid that holds their shell.
pub fn nested_isotropic(grid: Grid, energies: &[f64], seed: u64) -> Result<Field> {
    expect_complete(grid, energies)?;
    shaped(grid, energies, |space, _| {
        let (mut white, shell) = (space.modes(Parity::VECTOR), grid.shells());
        space.layout.for_each_mode(|mode| {
            if shell(mode) > energies.len() {
                return;
            }
            // Of a pair `±m` in a real field, one is the other's conjugate.
            let drawn = mode.max(mode.map(|m| -m));
            let stream = drawn.iter().fold(0, |bits, &m| bits << 20 | (m + (1 << 19)) as u64);
            let mut normal = Normal::new(seed, stream);
            for component in 0..3 {
                let value = Complex64::new(normal.draw(), normal.draw());
                white.set(component, mode, if drawn == mode { value } else { value.conj() });
            }
        });
        white
    })
}

fn expect_complete(grid: Grid, energies: &[f64]) -> Result<()> {
    let (room, count) = (Dealias::ThreeHalves.complete_shells(grid), energies.len());
    require!(count <= room, "a {grid} grid has {room} complete shells, not {count}");
    Ok(())
}

/// Scales the white noise from `draw` to the spectrum `energies`. `draw` may use the field as scratch.
fn shaped(
    grid: Grid,
    energies: &[f64],
    draw: impl FnOnce(&Discretisation<f64>, &mut Field) -> SpectralField<f64>,
) -> Result<Field> {
    grid.require_periodic("an isotropic field")?;
    require!(
        energies.iter().all(|energy| energy.is_finite() && *energy >= 0.0),
        "a spectrum must be finite and not negative"
    );
    let mut field = Field::zeros(Kind::Vector, grid)?;
    field.check_memory(3.5, "a random field")?;
    let (space, shell) = (Discretisation::of(&field), grid.shells());
    let white = draw(&space, &mut field);
    space.project(&white);
    let squares = white
        .binned_product(&white, energies.len() + 2, |mode| shell(mode).min(energies.len() + 1));
    let gain = |(energy, &square): (&f64, &f64)| {
        safe_div(2.0 * energy * grid.shell_width(), square).sqrt()
    };
    let gains: Vec<f64> =
        [0.0].into_iter().chain(energies.iter().zip(&squares[1..]).map(gain)).collect();
    let mut shaped = space.modes(white.parities());
    shaped.fill(|component, mode| {
        white.coefficient(component, mode) * gains.get(shell(mode)).unwrap_or(&0.0)
    });
    space.on_grid().synthesise(&shaped, &mut field);
    Ok(field)
}
