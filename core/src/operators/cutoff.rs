//! The spectrum at the cutoff, from which a closure or a noise takes its strength.
//!
//! The cutoff `kc` is the least, over the axes, of the wavenumber at which the kept modes end.
//! The spectrum there is estimated in [two ways](Discretisation::cutoff_weights).
//!
//! In a long box the spectrum's own shells are so thin that some hold only waves along the box, or
//! none at all. These shells are therefore as wide as the box's shortest side would make them.

use super::calculus::{Vector, dot};
use super::discretisation::Discretisation;
use crate::engine::{Parity, Real, SpectralField, sources};
use rustfft::num_complex::Complex64;

impl<T: Real> Discretisation<T> {
    pub fn cutoff(&self) -> f64 {
        self.kept.dealias.cutoff(self.grid())
    }

    fn cutoff_shell_width(&self) -> f64 {
        self.grid().shell_width() * self.kept.dealias.shell_widening(self.grid())
    }

    /// A real factor for each kept mode. It is stored as both the real and the imaginary part,
    /// because a kernel handles those two separately.
    pub fn per_mode(&self, mut f: impl FnMut([i64; 3]) -> f64) -> SpectralField<T> {
        let mut field = self.modes(Parity::SCALAR);
        field.fill(|_, mode| match self.layout.band.contains(mode) {
            true => f(mode) * Complex64::new(1.0, 1.0),
            false => Complex64::ZERO,
        });
        field
    }

    /// `f(k/kc)` for each kept mode, and zero for the mean.
    pub fn radial(&self, mut f: impl FnMut(f64) -> f64) -> SpectralField<T> {
        let (grid, cutoff) = (self.grid(), self.cutoff());
        self.per_mode(|mode| {
            let k = grid.wavevector(mode).map(|k| k / cutoff);
            if mode == [0; 3] { 0.0 } else { f(dot(k, k).sqrt()) }
        })
    }

    /// The weight of each mode's `w·w` in the sum that gives `2 E(kc) dk`. The shell `kc` is not
    /// complete, so the one before it is continued by Kolmogorov's law.
    pub fn cutoff_weights(&self) -> SpectralField<T> {
        let step = self.cutoff_shell_width() / self.cutoff();
        self.shell_weights([1], |shell| (shell as f64 * step).powf(5.0 / 3.0))
    }

    /// The same for `E*`, the mean of the spectrum in the shells `kc − 3` and `kc − 2`. A steep cusp
    /// hardly changes that.
    pub fn inner_weights(&self) -> SpectralField<T> {
        self.shell_weights([3, 2], |_| 0.5)
    }

    fn shell_weights<const N: usize>(
        &self,
        below_cutoff: [usize; N],
        weight: impl Fn(usize) -> f64,
    ) -> SpectralField<T> {
        let width = self.cutoff_shell_width();
        let last = (self.cutoff() / width + 1e-9) as usize;
        // On a tiny grid the shells would reach the mean flow, which must not count.
        let shells = below_cutoff.map(|below| last.saturating_sub(below).max(1));
        let shell = self.grid().shells_of_width(width);
        self.per_mode(|mode| shells.into_iter().filter(|&it| it == shell(mode)).map(&weight).sum())
    }

    /// `√(E/kc)`, for the `E` that these `weights` give.
    pub fn cutoff_viscosity(&self, weights: &SpectralField<T>, w_hat: &SpectralField<T>) -> f64 {
        let width = self.cutoff_shell_width();
        (self.weighted_square(weights, w_hat) / 2.0 / width / self.cutoff()).sqrt()
    }

    /// `⟨w·w⟩`, with a weight for each mode.
    pub fn weighted_square(&self, weights: &SpectralField<T>, w_hat: &SpectralField<T>) -> f64 {
        self.layout.sum(
            sources![weights, w_hat],
            #[inline(always)]
            |(weight, w): (T, Vector<T>)| [weight * dot(w, w)],
        )[0]
    }
}
