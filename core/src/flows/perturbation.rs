//! The random changes that make the starts of an ensemble differ.

use super::isotropic::isotropic;
use crate::base::choices::Dealias;
use crate::base::error::Result;
use crate::base::field::Field;

/// Keeps the draws of a perturbation apart from those of a noise with the same seed.
const SEED_OFFSET: u64 = 1 << 63;

/// Isotropic random fields whose spectrum is a fraction of a start's, on the complete shells.
pub struct Perturbation<'a> {
    start: &'a Field,
    energies: Vec<f64>,
    /// Its rms over that of the start less its mean. It is below the fraction that was asked for
    /// if the start has energy beyond the complete shells, as it does on cells of unequal sides.
    pub size: f64,
}

impl<'a> Perturbation<'a> {
    /// `spectrum` is that of `start`, from the mean on.
    pub(crate) fn new(start: &'a Field, spectrum: &[f64], fraction: f64) -> Self {
        let shells = &spectrum[1..=Dealias::ThreeHalves.complete_shells(start.grid())];
        let energies: Vec<_> = shells.iter().map(|energy| fraction * fraction * energy).collect();
        let size = (energies.iter().sum::<f64>() / spectrum[1..].iter().sum::<f64>()).sqrt();
        Self { start, energies, size }
    }

    /// The start plus the random field of this `seed`.
    pub fn apply(&self, seed: u64) -> Result<Field> {
        let mut field = isotropic(self.start.grid(), &self.energies, seed ^ SEED_OFFSET)?;
        field.values_mut().scaled_add(1.0, &self.start.values());
        Ok(field)
    }
}
