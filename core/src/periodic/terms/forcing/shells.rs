//! The few modes in the lowest shells, on which a large-scale force acts.

use crate::base::error::{Result, require};
use crate::closures::interface::Resolved;
use crate::engine::{Real, SpectralField};
use crate::operators::discretisation::Discretisation;
use crate::settings::Settings;
use rustfft::num_complex::Complex64;

/// The step stays this many times shorter than the time in which the forced modes grow.
pub(super) const MARGIN: f64 = 20.0;

type Coefficients = Vec<[Complex64; 3]>;

pub(super) struct ForcedShells {
    /// Both modes of each pair `±m`. Reversing the list turns each `m` into `−m`.
    modes: Vec<[i64; 3]>,
    /// The shell of each of those modes.
    pub of_modes: Vec<usize>,
    last: usize,
}

impl ForcedShells {
    pub fn new<T: Real>(space: &Discretisation<T>, settings: &Settings) -> Self {
        let (grid, last) = (space.grid(), settings.resolved_forced_shells(space.grid()) as usize);
        let modes = grid.modes_in_shells(1..=last).filter(|&mode| space.layout.band.contains(mode));
        let modes: Vec<_> = modes.collect();
        Self { of_modes: modes.iter().copied().map(grid.shells()).collect(), modes, last }
    }

    /// The forced coefficients, with their conjugate symmetry made exact. Otherwise the force would
    /// amplify the imaginary part that round-off gives the field, on which advection does not act.
    pub fn gather<T: Real>(&self, w_hat: &SpectralField<T>) -> Coefficients {
        let mut parts: Vec<f64> = (self.modes.iter())
            .flat_map(|&mode| (0..3).map(move |component| w_hat.coefficient(component, mode)))
            .flat_map(|value| [value.re, value.im])
            .collect();
        w_hat.layout().ranks.sum(&mut parts);
        let real = parts.chunks(6).zip(parts.chunks(6).rev()).map(|(a, b)| {
            [0, 2, 4].map(|i| Complex64::new(a[i] + b[i], a[i + 1] - b[i + 1]) / 2.0)
        });
        real.collect()
    }

    /// `⟨a·b⟩` within each of the groups that `groups` puts the modes in.
    pub fn products(&self, groups: &[usize], a: &Coefficients, b: &Coefficients) -> Vec<f64> {
        let mut sums = vec![0.0; self.last + 1];
        for (&group, (a, b)) in groups.iter().zip(a.iter().zip(b)) {
            sums[group] += (0..3).map(|i| (a[i] * b[i].conj()).re).sum::<f64>();
        }
        sums
    }

    /// Adds `factor(index)` times each of the `values` to `target`, or stores it unless `add`.
    pub fn scatter<T: Real>(
        &self,
        values: &Coefficients,
        factor: impl Fn(usize) -> f64,
        target: &mut SpectralField<T>,
        add: bool,
    ) {
        for (index, &mode) in self.modes.iter().enumerate().filter(|(_, mode)| mode[1] >= 0) {
            for (component, value) in values[index].into_iter().enumerate() {
                let base = if add { target.coefficient(component, mode) } else { Complex64::ZERO };
                target.set(component, mode, base + factor(index) * value);
            }
        }
    }

    /// The mean square of each shell. Fails if they are empty, as the force is a multiple of them.
    pub fn squares<T: Real>(&self, flow: &Resolved<T>) -> Result<Vec<f64>> {
        let values = self.gather(flow.w_hat);
        let squares = self.products(&self.of_modes, &values, &values);
        require!(
            squares.iter().sum::<f64>() > 1e-10 * flow.mean_squares.velocity,
            "the forced shells hold no energy for the force to feed: raise `forced_shells`, \
             or start from a field with large scales, such as hit-init makes"
        );
        Ok(squares)
    }
}
