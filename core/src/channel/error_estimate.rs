//! The errors of a step that the CFL rule cannot see: the damping of the eddies, and that in following
//! an external stress or force.

use super::derivatives::{self, Profile};
use super::flow::Resolved;
use super::space::Space;
use crate::engine::{Real, Sink, SpectralField, sources};
use crate::operators::calculus::*;

/// A step may always turn the eddies by this angle, which takes under 10⁻⁵ of their energy.
const HARMLESS_TURN: f64 = 0.1;

/// It may be longer if it then takes no more than this part of what they dissipate.
const HARMLESS_LOSS: f64 = 1e-3;

/// The longest step that does not damp the eddies as a whole. Three stages take `θ⁴/12` of the energy of
/// a wave that turns by `θ`. That is little in turbulence, whose short waves are weak. But a small
/// disturbance, or the flow on a grid that is too coarse, may consist of waves that turn quickly.
pub(super) fn gentle_step<T: Real>(
    flow: &Resolved<T>,
    frame: Vector<f64>,
    nu: f64,
    eps_sgs: f64,
) -> f64 {
    let (space, speed) = (flow.space, flow.mean_squares.velocity.sqrt());
    let unit = speed * space.k_squared(space.cells.len() / 2).sqrt();
    let of_planes = |value: &dyn Fn(usize) -> f64| {
        space.planes.layout.table(|axis, m| if axis == 0 { value(m as usize) / unit } else { 0.0 })
    };
    let [along_x, along_z] = [0, 2].map(|i| of_planes(&|j| flow.means[j][i] - frame[i]));
    let length = T::of(speed / unit);
    let [square, gradient, by_mean, by_eddies] = space.planes.layout.sum(
        sources![&space.k, flow.profiles, &along_x, &along_z],
        #[inline(always)]
        move |(k @ [weight, kx, kz], w, [u, ..], [span, ..]): (
            Vector<T>,
            Profile<T>,
            Vector<T>,
            Vector<T>,
        )| {
            let w = without_mean([T::zero(), kx, kz], w);
            let (velocity, gradient) =
                (derivatives::velocity((k, w)), derivatives::gradient((k, w)));
            let (square, k_squared) =
                (dot(velocity, velocity), (kx * kx + kz * kz) * length * length);
            let turn = u * kx + span * kz;
            let fourth = [turn * turn * turn * turn, k_squared * k_squared];
            scaled(
                weight,
                [
                    square,
                    contract_matrices(gradient, gradient),
                    square * fourth[0],
                    square * fourth[1],
                ],
            )
        },
    );
    if square <= (1e3 * T::epsilon().widen() * speed).powi(2) {
        return f64::INFINITY;
    }
    // The mean flow and the eddies themselves both sweep the waves.
    let by_eddies = square / speed.powi(2) * (by_eddies / square).sqrt();
    let rate = unit * ((by_mean / square).sqrt() + by_eddies).sqrt();
    let decay = 2.0 * (nu * gradient + eps_sgs.max(0.0)) / square;
    (12.0 * HARMLESS_LOSS * decay / rate).cbrt().max(HARMLESS_TURN) / rate
}

/// The first and the second divided difference of the closures' load over the stages of a step.
pub(super) struct Variation<T>([SpectralField<T>; 2]);

impl<T: Real> Variation<T> {
    pub fn new(space: &Space<T>) -> Self {
        Self([space.load(), space.load()])
    }

    /// Takes in the `load` of a stage. The stages lie at these `nodes`.
    pub fn add(&mut self, load: &SpectralField<T>, nodes: [f64; 3], stage: usize) {
        if stage == 0 {
            self.0.iter_mut().for_each(SpectralField::clear);
        }
        let others = nodes.iter().filter(|&&node| node != nodes[stage]);
        let second: f64 = others.map(|node| (nodes[stage] - node).recip()).product();
        let first = [-1.0, 0.0, 1.0][stage] / nodes[2];
        let [a, b] = &self.0;
        load.layout().map(
            sources![load],
            Sink::combine(&[(a, a, first), (b, b, second)]),
            #[inline(always)]
            |load: Profile<T>| load,
        );
    }

    /// The size of the error of a step of `dt`. Only the projected part of a load moves the fluid.
    pub fn error(&mut self, space: &Space<T>, dt: f64) -> f64 {
        let [first, second] = self.0.each_mut().map(|load| {
            let projected = space.project(load).profiles;
            space.work(&projected, load).abs().sqrt()
        });
        // The trapezoidal rule misses by a sixth of the second difference. Where the step resolves the
        // force, the stages do better by about the ratio of the two differences.
        dt / 6.0 * second * (second / first).min(1.0)
    }
}
