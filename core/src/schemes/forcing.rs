//! Constant power into the lowest shells: `f = P w_f / ⟨w_f·w_f⟩`, with `w_f` their part of `w`.

use crate::base::error::{Result, require};
use crate::engine::{Real, SpectralField};
use crate::operators::discretisation::Discretisation;
use rustfft::num_complex::Complex64;

pub(crate) struct Forcing {
    power: f64,
    /// Both of each pair `±m`, so that the reverse of the list is its negative.
    modes: Vec<[i64; 3]>,
}

impl Forcing {
    pub fn new<T: Real>(space: &Discretisation<T>, power: f64, last_shell: usize) -> Self {
        let grid = space.grid();
        let modes =
            grid.modes_in_shells(1..=last_shell).filter(|&mode| space.layout.band.contains(mode));
        Self { power, modes: modes.collect() }
    }

    /// The forced coefficients, made exactly those of a real field. Nothing else sees an
    /// imaginary part that round-off leaves, and so nothing would stop the force from feeding it.
    fn gather<T: Real>(&self, w: &SpectralField<T>) -> (Vec<[Complex64; 3]>, f64) {
        let mut parts: Vec<f64> = (self.modes.iter())
            .flat_map(|&mode| (0..3).map(move |component| w.coefficient(component, mode)))
            .flat_map(|value| [value.re, value.im])
            .collect();
        w.layout().ranks.sum(&mut parts);
        let real = parts.chunks(6).zip(parts.chunks(6).rev()).map(|(a, b)| {
            [0, 2, 4].map(|i| Complex64::new(a[i] + b[i], a[i + 1] - b[i + 1]) / 2.0)
        });
        let values: Vec<_> = real.collect();
        let square = values.iter().flatten().map(Complex64::norm_sqr).sum();
        (values, square)
    }

    pub fn check<T: Real>(&self, space: &Discretisation<T>, w: &SpectralField<T>) -> Result<()> {
        require!(
            self.gather(w).1 > 1e-10 * space.mean_squares(w)[0],
            "the forced shells hold no energy for the force to feed: raise --forced-shells, \
             or start from a field with large scales, such as hit-init makes"
        );
        Ok(())
    }

    /// Writes the force, on top of what is there if `add`. Returns a rate that keeps the step
    /// well below the time in which the forced modes grow.
    pub fn apply<T: Real>(
        &self,
        w: &SpectralField<T>,
        force: &mut SpectralField<T>,
        add: bool,
    ) -> f64 {
        let (values, square) = self.gather(w);
        let growth = self.power / square;
        for (&mode, vector) in self.modes.iter().zip(values).filter(|(mode, _)| mode[1] >= 0) {
            for (component, value) in vector.into_iter().enumerate() {
                let base = if add { force.coefficient(component, mode) } else { Complex64::ZERO };
                force.set(component, mode, base + growth * value);
            }
        }
        20.0 * growth
    }
}
