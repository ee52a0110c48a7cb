//! Energy and its nonlinear transfer, by shell of wavenumber.

use super::full_transform::full_transform;
use crate::base::error::{Result, require};
use crate::base::field::{Field, Kind};
use crate::base::memory;
use crate::engine::{Band, SpectralField};
use crate::operators::advection::nonlinear_term;
use crate::operators::discretisation::Discretisation;

/// A density over wavenumber.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Spectrum {
    /// The centres of the shells or levels, ascending.
    pub k: Vec<f64>,
    /// The energy per unit wavenumber.
    pub energy: Vec<f64>,
}

/// The shells from the mean out to the corner mode. A long box can have too many to hold.
pub(crate) fn shell_count(field: &Field) -> Result<usize> {
    let grid = field.grid();
    grid.require_periodic("a spectrum in shells")?;
    let count = grid.shells()(Band::whole(grid).tops.map(|m| m as i64)).saturating_add(1);
    // Each row of modes is summed into shells of its own.
    let bytes = (count as u64).saturating_mul(8 * (grid.points()[2] as u64 + 4));
    let what = format!("a spectrum of {count:.1e} shells, as the box {:?} has,", grid.lengths());
    field.ranks().agree(memory::check(bytes, &what))?;
    Ok(count)
}

/// The Fourier spectrum of a vector or a scalar, in shells of width `dk` centred on `0, dk, …`.
/// `Σ energy·dk` is half the mean square, for any field.
pub fn spectrum(field: &Field) -> Result<Spectrum> {
    require!(
        field.kind() != Kind::Tensor,
        "a spectrum is of a vector or a scalar, not of a tensor"
    );
    field.check_memory(1.0 + 2.2 / field.kind().components() as f64, "a spectrum")?;
    let (grid, transform) = (field.grid(), full_transform(field));
    let (width, mut energy) = (grid.shell_width(), vec![0.0; shell_count(field)?]);
    for (component, parity) in field.kind().parities().chunks(1).enumerate() {
        let mut modes = SpectralField::zeros(&transform.layout, parity);
        transform.analyse_component(field, component).store(&mut modes);
        let squares = modes.binned_product(&modes, energy.len(), grid.shells());
        energy.iter_mut().zip(squares).for_each(|(energy, square)| *energy += 0.5 * square / width);
    }
    Ok(Spectrum { k: (0..energy.len()).map(|shell| shell as f64 * width).collect(), energy })
}

/// The rate `T(k)` at which advection changes the [`spectrum`], on the same shells. It is that of
/// the divergence-free part with `2|m| < n`, and sums to zero.
pub fn transfer(velocity: &Field) -> Result<Vec<f64>> {
    velocity.expect(Kind::Vector, "the velocity")?;
    velocity.grid().require_periodic("`transfer`")?;
    velocity.check_memory(6.0, "the transfer")?;
    let (grid, space) = (velocity.grid(), Discretisation::of(velocity));
    let w = space.on_grid().analyse(velocity);
    space.project(&w);
    let rates =
        w.binned_product(&nonlinear_term(&space, &w), shell_count(velocity)?, grid.shells());
    Ok(rates.iter().map(|rate| rate / grid.shell_width()).collect())
}
