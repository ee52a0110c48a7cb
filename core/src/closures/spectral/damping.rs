//! Closures that give each mode the viscosity `shape(k/kc)·√(E(kc)/kc)`.
//!
//! The cutoff `kc` is the least, over the axes, of the wavenumber at which the kept modes end.
//! Beyond it the viscosity keeps its value at `kc`. `E(kc)` is the mean of the spectrum in the
//! shells `kc − 3` and `kc − 2`, which are complete, and is frozen over a step.

use crate::base::error::Result;
use crate::closures::description::Needs;
use crate::closures::interface::{Built, Closure, Damping, Resolved, Stateful};
use crate::engine::{GridField, Parity, Real, Sample, Sink, SpectralField, sources};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;
use rustfft::num_complex::Complex64;

pub(crate) const SPECTRAL_NEEDS: Needs = Needs { modes: 2, ..Needs::NOTHING };

/// The closure whose viscosity has this shape, for `k/kc` above 0 and up to 1.
pub(crate) fn spectral_viscosity<T: Real>(
    space: &Discretisation<T>,
    shape: impl Fn(f64) -> f64,
) -> Built<T> {
    let (grid, cutoff) = (space.grid(), space.kept.dealias.cutoff(space.grid()));
    let last = (cutoff / grid.shell_width() + 1e-9) as usize;
    // On a tiny grid the two shells would reach the mean flow, which must not count.
    let shells = [3, 2].map(|below| last.saturating_sub(below).max(1));
    let shell = grid.shells();
    let share = |mode| shells.iter().filter(|&&wanted| wanted == shell(mode)).count() as f64 / 2.0;
    let mut fastest = 0.0;
    let decay = per_mode(space, |mode| {
        let k = grid.wavevector(mode).map(|k| k / cutoff);
        let square = dot(k, k);
        let decay = if square > 0.0 && space.layout.band.contains(mode) {
            square * shape(square.sqrt().min(1.0))
        } else {
            0.0
        };
        fastest = f64::max(fastest, decay);
        decay
    });
    let largest_decay = space.layout.ranks.max(fastest);
    let damping = Damping { decay, largest_decay, rate: 0.0, dissipation: 0.0 };
    Built::Closure(Box::new(SpectralViscosity { damping, weights: per_mode(space, share) }))
}

/// A number for each mode, which a kernel meets beside both the real and the imaginary part.
fn per_mode<T: Real>(
    space: &Discretisation<T>,
    mut f: impl FnMut([i64; 3]) -> f64,
) -> SpectralField<T> {
    let mut field = space.modes(Parity::SCALAR);
    field.fill(|_, mode| f(mode) * Complex64::new(1.0, 1.0));
    field
}

struct SpectralViscosity<T> {
    /// Its rate is `kc² √(E(kc)/kc)`.
    damping: Damping<T>,
    /// What each mode's energy counts for in `E(kc)·dk`.
    weights: SpectralField<T>,
}

impl<T: Real> SpectralViscosity<T> {
    fn damp<const N: usize>(&self, field: &SpectralField<T>, sink: Sink<T>)
    where
        [T; N]: Sample<T>,
    {
        let rate = T::of(-self.damping.rate);
        field.layout().map(
            sources![&self.damping.decay, field],
            sink,
            #[inline(always)]
            move |(decay, mode): (T, [T; N])| scaled(rate * decay, mode),
        );
    }
}

impl<T: Real> Stateful<T> for SpectralViscosity<T> {}

impl<T: Real> Closure<T> for SpectralViscosity<T> {
    fn prepare(&mut self, flow: &Resolved<T>) -> Result<()> {
        let [square, decay] = flow.space.layout.sum(
            sources![&self.weights, &self.damping.decay, flow.w],
            #[inline(always)]
            |(weights, w): ([T; 2], Vector<T>)| scaled(dot(w, w), weights),
        );
        let grid = flow.space.grid();
        let (spectrum, cutoff) =
            (square / 2.0 / grid.shell_width(), flow.space.kept.dealias.cutoff(grid));
        self.damping.rate = cutoff * cutoff * (spectrum / cutoff).sqrt();
        self.damping.dissipation = self.damping.rate * decay;
        Ok(())
    }

    fn force(&mut self, flow: &Resolved<T>, sink: Sink<T>) -> Result<f64> {
        self.damp::<3>(flow.w, sink);
        Ok(self.damping.rate * self.damping.largest_decay)
    }

    fn damping(&self) -> Option<&Damping<T>> {
        Some(&self.damping)
    }

    /// With a turbulent Schmidt number of one.
    fn add_scalar_force(
        &self,
        _: &Resolved<T>,
        theta: &SpectralField<T>,
        force: &SpectralField<T>,
    ) {
        self.damp::<1>(theta, Sink::add(force));
    }

    /// `2 S':S`, where `S'` is the strain with each mode multiplied by its viscosity.
    fn local_dissipation(&mut self, flow: &Resolved<T>, rate: &mut GridField<T>) {
        let (space, factor) = (flow.space, T::of(2.0 * self.damping.rate));
        let pass = space.on_grid().pass().with_strain(flow.w).with_map(
            sources![&self.damping.decay, space.k(), flow.w],
            #[inline(always)]
            move |(decay, k, w): (T, _, _)| {
                scaled(ratio(factor * decay, dot(k, k)), deviator(gradient((k, w))))
            },
        );
        pass.store(
            &[],
            rate,
            #[inline(always)]
            |(strain, flux)| contract::<T>(strain, flux),
        );
    }
}
