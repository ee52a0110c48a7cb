//! Harlow and Welch's scheme (Phys. Fluids 8, 1965): second-order finite volumes on a staggered grid.
//!
//! The state is the file's modes, so forces and checkpoints need nothing new. A pass [reflects](reflect)
//! them and moves each component to its faces. Advection there is the divergence of products of
//! averages, which does no work. On the way back, the reflection turns the scheme's pressure gradient
//! into a multiple of `k`, so the usual projection removes it.

use super::pass::Momentum;
use crate::engine::{GridField, KernelResults, Real, Sink, Source, SpectralField, sources};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;
use crate::operators::force_sum::ForceSum;
use crate::operators::stencil::{self, step};

/// Fields on the faces.
pub(crate) struct Staggered<T> {
    w: GridField<T>,
    /// `w + v`, if there is a drift.
    carrier: GridField<T>,
    cotangent: GridField<T>,
    term: GridField<T>,
}

/// Stores the sum of a velocity and a drift on the faces.
fn store<T: Real>(space: &Discretisation<T>, [w, v]: [Source<T>; 2], faces: &mut GridField<T>) {
    let pass = space.staggered_pass().with_map(
        sources![space.k(), space.slopes(), w, v],
        #[inline(always)]
        |[k, slopes, w, v]: [Vector<T>; 4]| reflect([k, slopes], axpy(T::one(), v, w)),
    );
    pass.store(
        &[],
        faces,
        #[inline(always)]
        |w: Vector<T>| w,
    );
}

/// Stores `−sign·∇·(w ⊗ carrier)`. The last of the `fields` is the carrier, and the first is `w`.
fn advect<T: Real>(
    space: &Discretisation<T>,
    fields: &[&GridField<T>],
    sign: f64,
    term: &mut GridField<T>,
) {
    let factors = space.grid().spacing().map(|width| T::of(sign * 0.25 / width));
    // For each axis: the carrier on the upper and on the lower side of the face's cell, and `w` beyond.
    let sides = |i: usize, j: usize| {
        let carrier = [(0, 0), (0, 1), (-1, 0), (-1, 1)]
            .map(|(a, b)| (3 * (fields.len() - 1) + j, step(&[(a, j), (b, i)])));
        carrier.into_iter().chain([1, -1].map(|side| (i, step(&[(side, j)]))))
    };
    stencil::apply(
        space,
        (fields, term),
        |i| (0..3).flat_map(|j| sides(i, j)).chain([(i, [0; 3])]).collect(),
        |_| {
            #[inline(always)]
            move |(sides, w): ([[T; 6]; 3], T)| {
                let net = |[a, b, c, d, upper, lower]: [T; 6]| {
                    (c + d) * (w + lower) - (a + b) * (w + upper)
                };
                dot(factors, [net(sides[0]), net(sides[1]), net(sides[2])])
            }
        },
    );
}

/// Starts the way from the faces back to modes.
fn from_faces<'a, T: Real>(
    space: &'a Discretisation<T>,
    term: &GridField<T>,
    carrier: &GridField<T>,
) -> KernelResults<'a, T> {
    let top = space.largest_wavenumbers();
    space.staggered_pass().map_with_max(
        &[term, carrier],
        #[inline(always)]
        move |[term, carrier]: [Vector<T>; 2]| (term, advection_rate(top, carrier)),
    )
}

impl<T: Real> Staggered<T> {
    pub fn new(space: &Discretisation<T>) -> Self {
        let [w, carrier, cotangent, term] = [3; 4].map(|components| space.values(components));
        Self { w, carrier, cotangent, term }
    }

    fn load(
        &mut self,
        space: &Discretisation<T>,
        w_hat: &SpectralField<T>,
        drift: Option<&SpectralField<T>>,
    ) {
        store(space, [w_hat.into(), Source::Zeros(3)], &mut self.w);
        drift.inspect(|&drift| store(space, [w_hat.into(), drift.into()], &mut self.carrier));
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
        let fields = &[&self.w, &self.carrier][..1 + usize::from(drift.is_some())];
        advect(space, fields, 1.0, &mut self.term);
        let carrier = fields[fields.len() - 1];
        let (mut term, [nu, damping]) =
            (from_faces(space, &self.term, carrier), [nu, damping].map(T::of));
        term.finish(
            3,
            sources![space.k(), space.slopes(), w_hat, force, decay],
            sink,
            #[inline(always)]
            move |([term, k, slopes, w, force], decay): ([Vector<T>; 5], T)| {
                let free = axpy(T::one(), reflect([k, slopes], term), force);
                axpy(-nu * dot(slopes, slopes) - damping * decay, w, project(k, free))
            },
        );
        term.max
    }

    /// Adds to `force` what the cotangent `m` of the advection gives to that of the velocity, and
    /// stores that of the carrier.
    pub fn adjoint(
        &mut self,
        space: &Discretisation<T>,
        ([w_hat, m_hat], drift): ([&SpectralField<T>; 2], Option<&SpectralField<T>>),
        force: &mut ForceSum<T>,
        of_carrier: &SpectralField<T>,
    ) {
        self.load(space, w_hat, drift);
        store(space, [m_hat.into(), Source::Zeros(3)], &mut self.cotangent);
        let Self { w, carrier, cotangent: m, term } = self;
        let carrier = if drift.is_some() { &*carrier } else { &*w };
        let deliver = |term: &GridField<T>, sink: Sink<T>| {
            from_faces(space, term, carrier).finish(
                3,
                sources![space.k(), space.slopes()],
                sink,
                #[inline(always)]
                |[term, k, slopes]: [Vector<T>; 3]| reflect([k, slopes], term),
            );
        };
        // Advection does no work, so its adjoint is its negative.
        advect(space, &[m, carrier], -1.0, term);
        deliver(term, force.sink());
        // The carrier's cotangent is `w_i ∂j m_i`, from the two places where each product is formed.
        let pair = |i: usize, j: usize, back: isize| {
            [(i, 0), (i, 1), (3 + i, 0), (3 + i, 1)]
                .map(|(of, on)| (of, step(&[(back, i), (on, j)])))
        };
        let widths = space.grid().spacing();
        stencil::apply(
            space,
            (&[w, m], term),
            |j| (0..3).flat_map(|i| [pair(i, j, 0), pair(i, j, -1)].concat()).collect(),
            |j| {
                let factor = T::of(0.25 / widths[j]);
                #[inline(always)]
                move |places: [[T; 4]; 6]| {
                    let product = |[w, next_w, m, next_m]: [T; 4]| (w + next_w) * (next_m - m);
                    factor * places.into_iter().fold(T::zero(), |sum, place| sum + product(place))
                }
            },
        );
        deliver(term, Sink::store(of_carrier));
        of_carrier.send(force.sink());
    }
}
