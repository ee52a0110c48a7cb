//! Closures that give each mode the viscosity `shape(k/kc)·√(E(kc)/kc)`.
//!
//! The cutoff `kc` is the least, over the axes, of the wavenumber at which the kept modes end.
//! Beyond it the viscosity keeps its value at `kc`. `E(kc)` is the mean of the spectrum in the
//! shells `kc − 3` and `kc − 2`, which are complete, and is frozen over a step.

use crate::base::error::Result;
use crate::closures::description::Needs;
use crate::closures::interface::{Built, Closure, Resolved, Stateful};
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
        let decay = if square > 0.0 { square * shape(square.sqrt().min(1.0)) } else { 0.0 };
        fastest = f64::max(fastest, decay);
        decay
    });
    let fastest = space.layout.ranks.max(fastest);
    Built::Closure(Box::new(Damping { decay, fastest, weights: per_mode(space, share), rate: 0.0 }))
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

struct Damping<T> {
    /// Each mode's rate of decay, in units of `rate`.
    decay: SpectralField<T>,
    fastest: f64,
    /// What each mode's energy counts for in `E(kc)·dk`.
    weights: SpectralField<T>,
    /// `kc² √(E(kc)/kc)`
    rate: f64,
}

impl<T: Real> Damping<T> {
    fn damp<const N: usize>(&self, field: &SpectralField<T>, sink: Sink<T>)
    where
        [T; N]: Sample<T>,
    {
        let rate = T::of(-self.rate);
        field.layout().map(
            sources![&self.decay, field],
            sink,
            #[inline(always)]
            move |(decay, mode): (T, [T; N])| scaled(rate * decay, mode),
        );
    }
}

impl<T: Real> Stateful<T> for Damping<T> {}

impl<T: Real> Closure<T> for Damping<T> {
    fn prepare(&mut self, flow: &Resolved<T>) -> Result<()> {
        let [square] = flow.space.layout.sum(
            sources![&self.weights, flow.w],
            #[inline(always)]
            |(weight, w): (T, Vector<T>)| [weight * dot(w, w)],
        );
        let grid = flow.space.grid();
        let (spectrum, cutoff) =
            (square / 2.0 / grid.shell_width(), flow.space.kept.dealias.cutoff(grid));
        self.rate = cutoff * cutoff * (spectrum / cutoff).sqrt();
        Ok(())
    }

    fn force(&mut self, flow: &Resolved<T>, sink: Sink<T>) -> Result<f64> {
        self.damp::<3>(flow.w, sink);
        Ok(self.rate * self.fastest)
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
        let (space, factor) = (flow.space, T::of(2.0 * self.rate));
        let pass = space.on_grid().pass().with_strain(flow.w).with_map(
            sources![&self.decay, space.k(), flow.w],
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
