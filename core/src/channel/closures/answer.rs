//! What a closure gives at the points, and how each kind of it enters the equations.

use crate::base::error::Result;
use crate::channel::derivatives::divergence;
use crate::channel::flow::Resolved;
use crate::channel::space::Space;
use crate::closures::interface::Stateful;
use crate::closures::kinds::ClosureKind;
use crate::closures::variance::choices::Drift;
use crate::closures::variance::diffusion::flux;
use crate::engine::{GridField, KernelResults, Real, Sink, sources};
use crate::integrator::Rates;
use crate::operators::calculus::*;

/// A closure, as the channel sees it. Each stage calls one of its two methods once.
pub(in crate::channel) trait Closure<T: Real>: Stateful<T> {
    /// The closure's field for this flow.
    fn answer(&mut self, flow: &Resolved<T>) -> Result<&mut Answer<T>>;

    /// Sends its load to `sink`, and returns how fast that acts.
    fn force(&mut self, flow: &Resolved<T>, sink: Sink<T>) -> Result<Rates> {
        Ok(self.answer(flow)?.force(flow, sink))
    }
}

pub(in crate::channel) struct Answer<T> {
    pub kind: ClosureKind,
    values: GridField<T>,
    /// That of a variance tensor, at the points.
    drift: GridField<T>,
    has_drift: bool,
    /// Those of a variance tensor, unless it has changed since they and its drift were found.
    rates: Option<Rates>,
}

impl<T: Real> Answer<T> {
    pub fn new(space: &Space<T>, kind: ClosureKind, drift: Drift) -> Self {
        let values = space.planes.values(kind.answers()[0].components());
        Self {
            kind,
            values,
            drift: space.planes.values(3),
            has_drift: drift != Drift::None,
            rates: None,
        }
    }

    pub fn values(&self) -> &GridField<T> {
        &self.values
    }

    pub fn values_mut(&mut self) -> &mut GridField<T> {
        self.rates = None;
        &mut self.values
    }

    pub fn force(&mut self, flow: &Resolved<T>, sink: Sink<T>) -> Rates {
        match self.kind {
            ClosureKind::Viscosity => {
                let pass = flow.space.pass().with_strain_of(flow);
                let flux = pass.with_plane_values(|j| [flow.space.k_squared(j)]).map_with_max(
                    &[&self.values],
                    #[inline(always)]
                    |(strain, viscosity, k_squared)| {
                        viscous_flux::<T>(viscosity, strain, k_squared)
                    },
                );
                Rates::of_decay(deliver(flow.space, flux, sink))
            }
            ClosureKind::Variance => self.diffuse(flow, sink),
            ClosureKind::Stress => Rates::of_decay(self.stress(flow, sink)),
            ClosureKind::Force => Rates::of_decay(self.push(flow.space, sink)),
        }
    }

    /// Sends `−∂j τ_ij`. Its rate is that of the viscosity which would remove as much from each plane.
    fn stress(&self, flow: &Resolved<T>, sink: Sink<T>) -> f64 {
        let space = flow.space;
        let flux = space.pass().map(
            &[&self.values],
            #[inline(always)]
            |tau: Symmetric<T>| scaled(-T::one(), deviator(matrix(tau))),
        );
        deliver(space, flux, sink);
        let means = space.pass().with_strain_of(flow).plane_means(
            &[&self.values],
            #[inline(always)]
            |(strain, tau): (Deviator<T>, Symmetric<T>)| {
                [contract(strain, deviator(matrix(tau))).abs(), contract(strain, strain)]
            },
        );
        // A plane may have no strain at all.
        let least = 1e-3 * flow.mean_squares.gradient;
        let rate = |(j, [work, square]): (usize, [f64; 2])| {
            1.5 * safe_div(work, square + least) * space.k_squared(j)
        };
        means.into_iter().enumerate().map(rate).fold(0.0, f64::max)
    }

    /// Sends a force as it is.
    fn push(&self, space: &Space<T>, sink: Sink<T>) -> f64 {
        let mut force = space.pass().map_with_max(
            &[&self.values],
            #[inline(always)]
            |force: Vector<T>| (force, dot(force, force)),
        );
        force.finish(
            3,
            &[],
            sink,
            #[inline(always)]
            |[x, y, z]: Vector<T>| [x, y, z, T::zero(), T::zero()],
        );
        space.acceleration_rate(force.max.sqrt())
    }

    /// Sends `½ ∂j (a_jl ∂l w)`, and advection by the drift in the form that does no work.
    fn diffuse(&mut self, flow: &Resolved<T>, sink: Sink<T>) -> Rates {
        let rates = self.rates.unwrap_or_else(|| self.find_drift(flow.space));
        self.rates = Some(rates);
        let pass = flow.space.pass().with_velocity_of(flow).with_gradient_of(flow);
        let mut terms = pass.map(
            &[&self.values, &self.drift],
            #[inline(always)]
            |(w, gradient, a, drift): (Vector<T>, [T; 8], Symmetric<T>, Vector<T>)| {
                let (gradient, half) = (traceless(gradient), scaled(T::of(-0.5), drift));
                let [x, y, z] = flux(gradient, a);
                let flux = [axpy(w[0], half, x), axpy(w[1], half, y), axpy(w[2], half, z)];
                (less_zz(flux), apply(gradient, half))
            },
        );
        terms.finish(
            11,
            sources![&flow.space.k],
            sink,
            #[inline(always)]
            |(flux, [x, y, z], k): ([T; 8], Vector<T>, _)| {
                let force = [x, y, z, T::zero(), T::zero()];
                axpy(T::one(), force, divergence(k, with_zz(flux, T::zero())))
            },
        );
        rates
    }

    /// Stores `P(−½ ∇·a)`, and returns how fast that and `a` act.
    fn find_drift(&mut self, space: &Space<T>) -> Rates {
        let pass = space.pass().with_plane_values(|j| space.wavenumbers(j));
        let (flux, mut load) = (
            pass.map_with_max(
                &[&self.values],
                #[inline(always)]
                |(a, top): (Symmetric<T>, Vector<T>)| {
                    let size = [a[0], a[1], a[2], a[3].abs(), a[4].abs(), a[5].abs()];
                    (scaled(T::of(-0.5), deviator(matrix(a))), dot(top, apply(matrix(size), top)))
                },
            ),
            space.load(),
        );
        let rates = Rates::of_decay(0.5 * deliver(space, flux, Sink::store(&load)));
        if !self.has_drift {
            return rates;
        }
        let drift = space.project(&mut load).profiles;
        space.store_velocity(&drift, &mut self.drift);
        Rates { advection: space.advection_rate(&self.drift, 0.0), ..rates }
    }
}

/// `2 ν_t S`, and the fastest decay. `ν_t` grows with the strain, which doubles that.
#[inline(always)]
pub(super) fn viscous_flux<T: Real>(
    viscosity: T,
    strain: Deviator<T>,
    k_squared: T,
) -> (Deviator<T>, T) {
    let twice = viscosity + viscosity;
    (scaled(twice, strain), twice.abs() * k_squared)
}

/// Sends the divergence of a [`Deviator`] to `sink`, and returns the kernel's maximum.
pub(super) fn deliver<T: Real>(space: &Space<T>, mut flux: KernelResults<T>, sink: Sink<T>) -> f64 {
    flux.finish(
        5,
        sources![&space.k],
        sink,
        #[inline(always)]
        |(flux, k)| divergence::<T>(k, expand(flux)),
    );
    flux.max
}
