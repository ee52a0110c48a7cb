//! Telling an unstable run from one whose energy rightly grows.
//!
//! The equations let the energy rise only by the work of the forcing and the closures, and the
//! same holds for a scalar's variance. Both are watched without their box means, which could
//! hide any growth.

use crate::integrator::Level;
use serde::{Deserialize, Serialize};

/// A run has blown up once a quantity is this many times what the equations allow.
const BLOW_UP: f64 = 1.25;
/// Less growth than that, but more than this, puts the run in doubt.
const SUSPECT: f64 = 1.002;
/// The terms' work over a step is only an estimate, so this many times as much is allowed.
const MARGIN: f64 = 2.0;
const NAMES: [&str; 2] = ["energy", "scalar's variance"];

/// Growth that nothing explains, in words.
pub(super) enum Growth {
    BlowUp(String),
    Suspect(String),
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct BlowUpCheck {
    /// For each quantity, its least value so far plus what has been put in since.
    ceilings: [Option<f64>; 2],
}

impl BlowUpCheck {
    /// Takes the next level of the energy (0) or of the scalar's variance (1).
    pub fn watch(&mut self, index: usize, Level { value, floor }: Level) -> Option<Growth> {
        // A force that sets in at the very end of a step moves a fluid at rest without any work.
        let ceiling = self.ceilings[index].filter(|&ceiling| ceiling != 0.0);
        let (name, ceiling) = (NAMES[index], ceiling.unwrap_or(value).max(0.0));
        if !value.is_finite() {
            return Some(Growth::BlowUp(format!("the {name} is no longer finite")));
        }
        if value > BLOW_UP * ceiling + floor {
            return Some(Growth::BlowUp(format!(
                "the {name} grew from {ceiling:.3e} to {value:.3e}"
            )));
        }
        self.ceilings[index] = Some(ceiling.min(value));
        (value > SUSPECT * (ceiling + floor)).then(|| {
            let percent = 100.0 * (value / (ceiling + floor) - 1.0);
            Growth::Suspect(format!(
                "the {name} grew by {percent:.1} % more than the equations allow"
            ))
        })
    }

    /// Raises the ceilings by what a step of length `dt` may have put in.
    pub fn allow(&mut self, dt: f64, growth: [f64; 2]) {
        for (ceiling, growth) in self.ceilings.iter_mut().zip(growth) {
            let input = dt * MARGIN * growth.max(0.0);
            *ceiling = ceiling.map(|ceiling| ceiling + if input.is_finite() { input } else { 0.0 });
        }
    }
}
