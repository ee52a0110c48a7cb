//! Harlow and Welch's scheme (Phys. Fluids 8, 1965): second-order finite volumes on a staggered grid.
//!
//! The state is the file's modes, so forces and checkpoints need nothing new. A pass [reflects](reflect)
//! them and moves each component to its faces. Advection there is the divergence of products of
//! averages, which does no work. On the way back, the reflection turns the scheme's pressure gradient
//! into a multiple of `k`, so the usual projection removes it.

use super::pass::Momentum;
use crate::engine::{Alike, PaddedField, Pass, Real, Sink, SpectralField, sources, step};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;
use crate::operators::force_sum::ForceSum;

/// What a kernel reads of a vector's component `c` around one of its faces: its neighbours `up` and `down`
/// each axis, and `across`, which is up each axis and down the axis `c`. So `across[c]` is itself.
type Star<T> = [Vector<T>; 3];
type Stars<T> = [Star<T>; 3];

fn with_stars<'a, T: Real>(pass: Pass<'a, T>, field: &'a PaddedField<T>) -> Pass<'a, T> {
    let star = |c: usize| {
        let ways = [(1, 0), (-1, 0), (1, -1)].into_iter();
        ways.flat_map(move |(along, back)| each(|i| (c, step(&[(along, i), (back, c)]))))
    };
    pass.with_neighbours(field, (0..3).flat_map(star))
}

/// `−∇·(w ⊗ carrier)` on the three faces of a cell. The `factors` are `1/4Δ` along each axis.
#[inline(always)]
fn advection<T: Real>(factors: Vector<T>, w: Stars<T>, carrier: Stars<T>) -> Vector<T> {
    let mut term = [T::zero(); 3];
    for (i, [up, down, across]) in w.into_iter().enumerate() {
        for (j, [v_up, v_down, v_across]) in carrier.into_iter().enumerate() {
            let inflow = (v_down[j] + v_across[i]) * (across[i] + down[j]);
            term[i] += factors[j] * (inflow - (v_across[j] + v_up[i]) * (across[i] + up[j]));
        }
    }
    term
}

/// The carrier's cotangent `w_i ∂j m_i`, from the two places where each product is formed.
#[inline(always)]
fn of_carrier<T: Real>(factors: Vector<T>, w: Stars<T>, m: Stars<T>) -> Vector<T> {
    let mut term = [T::zero(); 3];
    for (i, ([up, down, across], [m_up, m_down, m_across])) in w.into_iter().zip(m).enumerate() {
        for j in 0..3 {
            let lower = (down[i] + across[j]) * (m_across[j] - m_down[i]);
            term[j] += factors[j] * (lower + (across[i] + up[j]) * (m_up[j] - m_across[i]));
        }
    }
    term
}

#[inline(always)]
fn centres<T: Real>([u, v, w]: Stars<T>) -> Vector<T> {
    [u[2][0], v[2][1], w[2][2]]
}

/// Fields on the faces.
pub(crate) struct Staggered<T> {
    w: PaddedField<T>,
    /// `w + v`, if there is a drift.
    carrier: PaddedField<T>,
    cotangent: PaddedField<T>,
    factors: Vector<T>,
}

fn faces<T: Real>(space: &Discretisation<T>) -> Pass<'_, T> {
    space.on_grid().pass().on_faces()
}

fn store<T: Real>(pass: Pass<T>, target: &mut PaddedField<T>) {
    pass.store_padded(
        &[],
        target,
        #[inline(always)]
        |w: Vector<T>| w,
    );
}

impl<T: Real> Staggered<T> {
    pub fn new(space: &Discretisation<T>) -> Self {
        let [w, carrier, cotangent] = [3; 3].map(|it| PaddedField::zeros(&space.layout, it));
        Self { w, carrier, cotangent, factors: space.grid().spacing().map(|it| T::of(0.25 / it)) }
    }

    fn load(
        &mut self,
        space: &Discretisation<T>,
        w_hat: &SpectralField<T>,
        drift: Option<&SpectralField<T>>,
    ) {
        store(faces(space).with(w_hat), &mut self.w);
        if let Some(drift) = drift {
            let sum = faces(space).with_map(
                sources![w_hat, drift],
                #[inline(always)]
                |[w, v]: [Vector<T>; 2]| axpy(T::one(), v, w),
            );
            store(sum, &mut self.carrier);
        }
    }

    /// Sends `∂t w` to the sink, and returns the fastest rate of advection.
    pub fn tendency(
        &mut self,
        space: &Discretisation<T>,
        momentum: Momentum<T>,
        drift: Option<&SpectralField<T>>,
    ) -> f64 {
        let Momentum { w_hat, force, decay, damping, nu, sink, .. } = momentum;
        self.load(space, w_hat, drift);
        let (pass, top, factors) =
            (with_stars(faces(space), &self.w), space.largest_wavenumbers(), self.factors);
        let mut term = match drift {
            None => pass.map_with_max(
                &[],
                #[inline(always)]
                move |Alike(w)| (advection(factors, w, w), advection_rate(top, centres(w))),
            ),
            Some(_) => with_stars(pass, &self.carrier).map_with_max(
                &[],
                #[inline(always)]
                move |Alike((w, v))| (advection(factors, w, v), advection_rate(top, centres(v))),
            ),
        };
        let [nu, damping] = [nu, damping].map(T::of);
        term.finish(
            3,
            sources![space.k(), space.slopes(), w_hat, force, decay],
            sink,
            #[inline(always)]
            move |([term, k, slopes, w, force], decay): ([Vector<T>; 5], T)| {
                let free = project(k, axpy(T::one(), term, force));
                axpy(-nu * dot(slopes, slopes) - damping * decay, w, free)
            },
        );
        term.max
    }

    /// Adds to `force` what the cotangent `m` of the advection gives to that of the velocity, and
    /// stores that of the drift.
    pub fn adjoint(
        &mut self,
        space: &Discretisation<T>,
        ([w_hat, m_hat], drift): ([&SpectralField<T>; 2], Option<&SpectralField<T>>),
        force: &mut ForceSum<T>,
        of_drift: &SpectralField<T>,
    ) {
        self.load(space, w_hat, drift);
        store(faces(space).with(m_hat), &mut self.cotangent);
        let (carrier, factors) =
            (if drift.is_some() { &self.carrier } else { &self.w }, self.factors);
        let beside = |field| with_stars(with_stars(faces(space), field), &self.cotangent);
        // Advection does no work, so its adjoint is its negative.
        beside(carrier)
            .map(
                &[],
                #[inline(always)]
                move |Alike((v, m))| advection(scaled(-T::one(), factors), m, v),
            )
            .deliver_vector(force.sink());
        beside(&self.w)
            .map(
                &[],
                #[inline(always)]
                move |Alike((w, m))| of_carrier(factors, w, m),
            )
            .deliver_vector(Sink::store(of_drift));
        of_drift.send(force.sink());
    }
}
