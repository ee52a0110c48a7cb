//! The error of a step in following an external stress or force, which the CFL rule cannot see.

use super::derivatives::Profile;
use super::space::Space;
use crate::engine::{Real, Sink, SpectralField, sources};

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
