//! Closures that give each mode a viscosity, which is frozen over a step.
//!
//! Most have the form `shape(k/kc)·√(E/kc)`, where `E` is the spectrum at or near the cutoff `kc`.
//! They keep their value at the cutoff beyond it.

use crate::base::error::{Error, Result};
use crate::closures::cotangent::{Backward, Parameters};
use crate::closures::description::Needs;
use crate::closures::high_pass::HighPass;
use crate::closures::interface::{Built, Closure, Column, Damping, Resolved, Stateful};
use crate::engine::{GridField, Real, Sample, Sink, SpectralField, sources};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;
use crate::operators::force_sum::ForceSum;

pub(crate) const SPECTRAL_NEEDS: Needs =
    Needs { modes: 2, is_frozen: true, cutoff_spectrum: true, ..Needs::NOTHING };

/// `(k/kc)²` times the shape of a viscosity, for each mode, and the largest of those.
pub(crate) struct Shape<T> {
    pub decay: SpectralField<T>,
    pub largest: f64,
}

impl<T: Real> Shape<T> {
    /// The `shape` is a function of `k/kc`, above 0 and up to 1.
    pub fn new(space: &Discretisation<T>, shape: impl Fn(f64) -> f64) -> Self {
        let mut largest = 0.0;
        let decay = space.radial(|k| {
            let decay = k * k * shape(k.min(1.0));
            largest = f64::max(largest, decay);
            decay
        });
        Self { decay, largest: space.layout.ranks.max(largest) }
    }
}

/// How a viscosity follows the flow.
pub(crate) trait Profile<T>: Send {
    /// Sets the rate, and perhaps the decay of each mode and the largest one, for a step.
    fn update(&mut self, flow: &Resolved<T>, damping: &mut Damping<T>);

    fn columns(&self) -> Vec<Column> {
        Vec::new()
    }

    /// As [`Closure::adjoint`], for the change of the viscosity with the flow.
    fn adjoint(&mut self, _: &Resolved<T>, _: &Backward<T>, _: &mut ForceSum<T>) -> Result<()> {
        Err(Error::Input("this spectral viscosity has no adjoint: use trained".into()))
    }

    fn take_gradients(&mut self, _parameters: &mut Parameters) {}
}

/// The profile of a fixed shape. It holds the weights that give `E`.
struct AtCutoff<T>(SpectralField<T>);

impl<T: Real> Profile<T> for AtCutoff<T> {
    fn update(&mut self, flow: &Resolved<T>, damping: &mut Damping<T>) {
        damping.rate =
            flow.space.cutoff().powi(2) * flow.space.cutoff_viscosity(&self.0, flow.w_hat);
    }
}

/// The closure whose viscosity has this fixed [shape](Shape::new), and whose `E` has these `weights`.
pub(crate) fn spectral_viscosity<T: Real>(
    space: &Discretisation<T>,
    weights: SpectralField<T>,
    shape: impl Fn(f64) -> f64,
) -> Built<T> {
    build(Shape::new(space, shape), Box::new(AtCutoff(weights)))
}

pub(crate) fn varying_viscosity<T: Real>(
    space: &Discretisation<T>,
    profile: impl Profile<T> + 'static,
) -> Built<T> {
    build(Shape::new(space, |_| 0.0), Box::new(profile))
}

/// The profile whose rate is this many times the rms of the velocity gradient.
struct Relaxing(f64);

impl<T> Profile<T> for Relaxing {
    fn update(&mut self, flow: &Resolved<T>, damping: &mut Damping<T>) {
        damping.rate = self.0 * flow.mean_squares.gradient.sqrt();
    }
}

pub(crate) fn relaxation<T: Real>(space: &Discretisation<T>, c: f64, filter: HighPass) -> Built<T> {
    build(Shape { decay: filter.of_modes(space), largest: 1.0 }, Box::new(Relaxing(c)))
}

fn build<T: Real>(Shape { decay, largest }: Shape<T>, profile: Box<dyn Profile<T>>) -> Built<T> {
    let damping = Damping { decay, largest_decay: largest, rate: 0.0, dissipation: 0.0 };
    Built::Closure(Box::new(SpectralViscosity { damping, profile }))
}

struct SpectralViscosity<T> {
    damping: Damping<T>,
    profile: Box<dyn Profile<T>>,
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

impl<T: Real> Stateful<T> for SpectralViscosity<T> {
    fn columns(&self) -> Vec<Column> {
        self.profile.columns()
    }
}

impl<T: Real> Closure<T> for SpectralViscosity<T> {
    fn prepare(&mut self, flow: &Resolved<T>) -> Result<()> {
        self.profile.update(flow, &mut self.damping);
        self.damping.dissipation =
            self.damping.rate * flow.space.weighted_square(&self.damping.decay, flow.w_hat);
        Ok(())
    }

    fn force(&mut self, flow: &Resolved<T>, sink: Sink<T>) -> Result<f64> {
        self.damp::<3>(flow.w_hat, sink);
        Ok(self.damping.rate * self.damping.largest_decay)
    }

    fn recall(&mut self, flow: &Resolved<T>, start: &Resolved<T>) -> Result<()> {
        if flow.moment.stage == 3 {
            self.profile.update(start, &mut self.damping);
        }
        Ok(())
    }

    fn adjoint(
        &mut self,
        flow: &Resolved<T>,
        back: &Backward<T>,
        force: &mut ForceSum<T>,
    ) -> Result<()> {
        self.damp::<3>(back.m_hat, force.sink());
        self.profile.adjoint(flow, back, force)
    }

    fn take_gradients(&mut self, parameters: &mut Parameters) {
        self.profile.take_gradients(parameters);
    }

    fn damping(&self) -> Option<&Damping<T>> {
        Some(&self.damping)
    }

    fn add_scalar_force(
        &self,
        _: &Resolved<T>,
        theta: &SpectralField<T>,
        force: &SpectralField<T>,
    ) {
        self.damp::<1>(theta, Sink::add(force));
    }

    /// `−2 S'`, where `S'` is the strain with each mode multiplied by its viscosity.
    fn local_stress(&mut self, flow: &Resolved<T>, tau: &mut GridField<T>) -> bool {
        let (space, factor) = (flow.space, T::of(-2.0 * self.damping.rate));
        let pass = space.on_grid().pass().with_map(
            sources![&self.damping.decay, space.k(), flow.w_hat],
            #[inline(always)]
            move |(decay, k, w): (T, _, _)| {
                scaled(safe_div(factor * decay, dot(k, k)), deviator(gradient((k, w))))
            },
        );
        pass.store(
            &[],
            tau,
            #[inline(always)]
            |stress| symmetric::<T>(expand(stress)),
        );
        true
    }
}
