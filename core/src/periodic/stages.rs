//! The velocities that a way back through a run needs.

use super::unknown::Unknown;
use crate::engine::{Real, Sink, SpectralField};

pub(super) struct Stages<T> {
    /// Whether the velocity of every stage is being kept.
    pub is_recording: bool,
    /// Four for each step that has been recorded and not yet gone back through.
    pub recorded: Vec<SpectralField<T>>,
    /// The starts of the stretches that must be run again.
    pub checkpoints: Vec<SpectralField<T>>,
    /// Fields that can be used again.
    pub spare: Vec<SpectralField<T>>,
    pub cotangent: Option<Unknown<T>>,
}

impl<T: Real> Stages<T> {
    pub fn new() -> Self {
        let [recorded, checkpoints, spare] = [(); 3].map(|()| Vec::new());
        Self { is_recording: false, recorded, checkpoints, spare, cotangent: None }
    }

    pub fn note(&mut self, w_hat: &SpectralField<T>) {
        if self.is_recording {
            let copy = self.copy(w_hat);
            self.recorded.push(copy);
        }
    }

    pub fn copy(&mut self, w_hat: &SpectralField<T>) -> SpectralField<T> {
        let zeros = || SpectralField::zeros(w_hat.layout(), w_hat.parities());
        let copy = self.spare.pop().unwrap_or_else(zeros);
        w_hat.send(Sink::store(&copy));
        copy
    }
}
