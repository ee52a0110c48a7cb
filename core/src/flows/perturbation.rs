//! The random changes that make the starts of an ensemble differ.

use super::isotropic::on_any_shells;
use crate::base::error::{Result, require};
use crate::base::field::Field;

/// Keeps the draws of a perturbation apart from those of a noise with the same seed.
const SEED_OFFSET: u64 = 1 << 63;

/// Random fields whose spectrum is a fraction of a start's, in every shell.
pub struct Perturbation<'a> {
    start: &'a Field,
    energies: Vec<f64>,
}

impl<'a> Perturbation<'a> {
    /// `spectrum` is that of `start`, from the mean on.
    pub(crate) fn new(start: &'a Field, spectrum: &[f64], fraction: f64) -> Result<Self> {
        require!(
            spectrum[1..].iter().sum::<f64>() > 1e-28 * spectrum[0],
            "the start is uniform, so a fraction of its fluctuation is nothing: give a start with eddies"
        );
        let energies = spectrum[1..].iter().map(|energy| fraction * fraction * energy).collect();
        Ok(Self { start, energies })
    }

    /// The start plus the random field of this `seed`.
    pub fn apply(&self, seed: u64) -> Result<Field> {
        let mut field = on_any_shells(self.start.grid(), &self.energies, seed ^ SEED_OFFSET)?;
        field.values_mut().scaled_add(1.0, &self.start.values());
        Ok(field)
    }
}
