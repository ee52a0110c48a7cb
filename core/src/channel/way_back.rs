//! What the way back through a run between walls holds.

use super::space::{Space, Velocity};
use crate::engine::{Parity, Real, SpectralField};

pub(super) struct WayBack<T> {
    pub is_recording: bool,
    /// The coefficients at each stage that has not been gone back through.
    pub recorded: Vec<SpectralField<T>>,
    /// Those at the starts of the stretches that must be run again.
    pub checkpoints: Vec<SpectralField<T>>,
    cotangents: Option<Cotangents<T>>,
}

pub(super) struct Cotangents<T> {
    pub of_coefficients: SpectralField<T>,
    pub of_old_load: SpectralField<T>,
    pub of_load: Velocity<T>,
}

impl<T> Default for WayBack<T> {
    fn default() -> Self {
        Self {
            is_recording: false,
            recorded: Vec::new(),
            checkpoints: Vec::new(),
            cotangents: None,
        }
    }
}

pub(super) fn copy<T: Real>(coefficients: &mut SpectralField<T>) -> SpectralField<T> {
    let mut copy = SpectralField::zeros(coefficients.layout(), Parity::PAIR);
    copy.copy_from(coefficients);
    copy
}

impl<T: Real> WayBack<T> {
    pub fn note(&mut self, coefficients: &mut SpectralField<T>) {
        self.recorded.extend(self.is_recording.then(|| copy(coefficients)));
    }

    pub fn cotangents(&mut self, space: &Space<T>) -> &mut Cotangents<T> {
        self.cotangents.get_or_insert_with(|| {
            let [of_coefficients, of_old_load] = [Parity::PAIR; 2].map(|it| space.planes.modes(it));
            Cotangents { of_coefficients, of_old_load, of_load: space.at_rest() }
        })
    }
}
