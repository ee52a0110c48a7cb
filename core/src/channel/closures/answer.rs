//! What a closure gives at the points, and how each kind of it enters the equations.

use crate::base::error::Result;
use crate::base::field::Field;
use crate::channel::derivatives::{as_load, divergence};
use crate::channel::flow::Resolved;
use crate::channel::space::Space;
use crate::closures::interface::Stateful;
use crate::closures::kinds::ClosureKind;
use crate::closures::variance::choices::Drift;
use crate::closures::variance::diffusion::flux;
use crate::engine::{GridField, KernelResults, Real, Sink, SpectralField, sources};
use crate::integrator::Rates;
use crate::operators::calculus::*;

/// The closures' loads of one stage. The first is stored, so nothing has to be cleared.
pub(in crate::channel) struct LoadSum<'a, T> {
    pub load: &'a SpectralField<T>,
    pub is_empty: bool,
}

impl<T: Real> LoadSum<'_, T> {
    /// The sink to which the next load must be sent.
    pub fn sink(&mut self) -> Sink<'_, T> {
        if std::mem::take(&mut self.is_empty) {
            Sink::store(self.load)
        } else {
            Sink::add(self.load)
        }
    }
}

/// A closure, as the channel sees it. Each stage calls one of its two methods once.
pub(in crate::channel) trait Closure<T: Real>: Stateful<T> {
    /// The closure's field for this flow.
    fn answer(&mut self, flow: &Resolved<T>) -> Result<&mut Answer<T>>;

    /// The same for the flow of the latest stage, which a user's closure is not shown again.
    fn latest_answer(&mut self, flow: &Resolved<T>) -> Result<&mut Answer<T>> {
        self.answer(flow)
    }

    /// Adds its load to the sum, and returns how fast that acts.
    fn force(&mut self, flow: &Resolved<T>, sum: &mut LoadSum<T>) -> Result<Rates> {
        Ok(self.answer(flow)?.force(flow, sum))
    }

    /// Gets ready for a run that will be gone back through, or refuses.
    fn begin_tape(&mut self) -> Result<()> {
        Ok(())
    }

    /// On the way back, finds again an answer that was frozen at the `start` of the step.
    fn recall_frozen(&mut self, _start: &Resolved<T>) -> Result<()> {
        Ok(())
    }

    /// Adds to `sum` what `m`, the cotangent of its load, gives to that of the velocity.
    fn adjoint(
        &mut self,
        _flow: &Resolved<T>,
        _m: &Resolved<T>,
        _sum: &mut LoadSum<T>,
    ) -> Result<()> {
        unreachable!("a tape refuses the built-in closures at a wall")
    }

    /// The gradient with respect to a fixed tensor.
    fn take_gradient(&mut self) -> Option<Result<Field>> {
        None
    }
}

pub(in crate::channel) struct Answer<T> {
    pub kind: ClosureKind,
    values: GridField<T>,
    /// The profiles of a variance tensor's drift, if it is to have one.
    pub(super) drift: Option<SpectralField<T>>,
    /// How fast it diffuses, unless it has changed since that and its drift were found.
    rate: Option<f64>,
}

impl<T: Real> Answer<T> {
    pub fn new(space: &Space<T>, kind: ClosureKind, drift: Drift) -> Self {
        let values = space.planes.values(kind.answers()[0].components());
        let has_drift = kind == ClosureKind::Variance && drift != Drift::None;
        Self { kind, values, drift: has_drift.then(|| space.load()), rate: None }
    }

    pub fn values(&self) -> &GridField<T> {
        &self.values
    }

    pub fn values_mut(&mut self) -> &mut GridField<T> {
        self.rate = None;
        &mut self.values
    }

    pub fn force(&mut self, flow: &Resolved<T>, sum: &mut LoadSum<T>) -> Rates {
        let sink = sum.sink();
        let diffusion = match self.kind {
            ClosureKind::Viscosity => {
                let pass = flow.space.pass().with_strain_of(flow);
                let flux = pass.with_plane_values(|j| [flow.space.k_squared(j)]).map_with_max(
                    &[&self.values],
                    #[inline(always)]
                    |(strain, viscosity, k_squared)| {
                        viscous_flux::<T>(viscosity, strain, k_squared)
                    },
                );
                deliver(flow.space, flux, sink)
            }
            ClosureKind::Variance => self.diffuse(flow, sink),
            ClosureKind::Stress => self.stress(flow, sink),
            ClosureKind::Force => self.push(flow.space, sink),
        };
        let advection =
            self.drift.as_ref().map_or(0.0, |drift| carry(flow, drift, 1.0, sum.sink()));
        Rates { advection, ..Rates::of_decay(diffusion) }
    }

    /// The mean over each plane of its stress's xx, yy, zz and xy. A force has none.
    pub fn mean_stress(&self, flow: &Resolved<T>) -> Vec<[f64; 4]> {
        let (pass, values) = (flow.space.pass().with_gradient_of(flow), &[&self.values]);
        match self.kind {
            ClosureKind::Viscosity => pass.plane_means(
                values,
                #[inline(always)]
                |(gradient, nu): (_, T)| {
                    let [xx, yy, zz, xy, ..] = symmetric(traceless(gradient));
                    scaled(-(nu + nu), [xx, yy, zz, xy])
                },
            ),
            ClosureKind::Variance => pass.plane_means(
                values,
                #[inline(always)]
                |(gradient, a)| {
                    let [x, y, z] = flux::<T>(traceless(gradient), a);
                    [-x[0], -y[1], -z[2], -x[1]]
                },
            ),
            ClosureKind::Stress => pass.plane_means(
                values,
                #[inline(always)]
                |(_, [xx, yy, zz, xy, ..]): ([T; 8], Symmetric<T>)| [xx, yy, zz, xy],
            ),
            ClosureKind::Force => Vec::new(),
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
    pub(super) fn push(&self, space: &Space<T>, sink: Sink<T>) -> f64 {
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
            |force| as_load::<T>(force),
        );
        space.acceleration_rate(force.max.sqrt())
    }

    /// Sends `½ ∂j (a_jl ∂l w)`.
    pub(super) fn diffuse(&mut self, flow: &Resolved<T>, sink: Sink<T>) -> f64 {
        let rate = self.rate.unwrap_or_else(|| self.find_drift(flow.space));
        let mut flux = flow.space.pass().with_gradient_of(flow).map(
            &[&self.values],
            #[inline(always)]
            |(gradient, a)| less_zz::<T>(flux(traceless(gradient), a)),
        );
        flux.finish(
            8,
            sources![&flow.space.k],
            sink,
            #[inline(always)]
            |(flux, k)| divergence(k, with_zz(flux, T::zero())),
        );
        *self.rate.insert(rate)
    }

    /// Stores `P(−½ ∇·a)`, and returns how fast `a` diffuses.
    fn find_drift(&mut self, space: &Space<T>) -> f64 {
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
        let rate = 0.5 * deliver(space, flux, Sink::store(&load));
        if let Some(drift) = &mut self.drift {
            *drift = space.project(&mut load).profiles;
        }
        rate
    }
}

/// Sends advection by `sign` times the `drift`, as `−½ (v·∇) w − ½ ∇·(w ⊗ v)`, which does no work. Returns its rate.
pub(super) fn carry<T: Real>(
    flow: &Resolved<T>,
    drift: &SpectralField<T>,
    sign: f64,
    sink: Sink<T>,
) -> f64 {
    let (space, factor) = (flow.space, T::of(-0.5 * sign));
    let pass = space.planes.dealiased_pass().with_velocity_of(space, flow.profiles);
    let pass = pass.with_velocity_of(space, drift).with_gradient_of(flow);
    let mut terms = pass.with_plane_values(|plane| space.wavenumbers(plane)).map_with_max(
        &[],
        #[inline(always)]
        move |(w, drift, gradient, top): (Vector<T>, Vector<T>, [T; 8], Vector<T>)| {
            let half = scaled(factor, drift);
            let terms = (less_zz(outer(w, half)), apply(traceless(gradient), half));
            (terms, advection_rate(top, drift))
        },
    );
    terms.finish(
        11,
        sources![&space.k],
        sink,
        #[inline(always)]
        |(flux, force, k)| axpy(T::one(), as_load(force), divergence(k, with_zz(flux, T::zero()))),
    );
    terms.max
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
