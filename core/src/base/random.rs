//! Random numbers that are the same in every release and on every machine.

use super::field::Field;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};
use std::f64::consts::TAU;

/// The seed of a run that starts from `field` at `time`, and was given none. Another start gives
/// another seed, so a run that goes on from another never repeats its draws. This is collective.
pub fn own_seed(field: &Field, time: f64) -> u64 {
    let [_, ny, nz] = field.grid().points();
    // The first plane is with the first rank, however many there are.
    let planes = (0..field.kind().components()).map(|index| &field.component(index)[..ny * nz]);
    let sample = planes.flat_map(|plane| plane.iter().step_by(ny * nz / 251 + 1));
    let peak = sample.clone().fold(0.0, |peak, value| value.abs().max(peak));
    let mut hasher = crc32fast::Hasher::new();
    // The rounding keeps a CPU's own round-off out of the seed.
    sample.for_each(|value| hasher.update(&((1e9 * value / peak).round() as i64).to_le_bytes()));
    hasher.update(&(time + 0.0).to_le_bytes());
    field.ranks().broadcast(0, hasher.finalize().into())
}

/// Standard normal draws. Distribution crates may change their algorithms, so this is Box and
/// Muller's formula on ChaCha's fixed stream.
pub(crate) struct Normal(ChaCha8Rng);

impl Normal {
    /// One of the independent streams of `seed`.
    pub fn new(seed: u64, stream: u64) -> Self {
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        generator.set_stream(stream);
        Self(generator)
    }

    pub fn draw(&mut self) -> f64 {
        (-2.0 * self.uniform().ln()).sqrt() * (TAU * self.uniform()).cos()
    }

    /// Fills `target` by tossing a coin between two values.
    pub fn fill_either<T: Copy>(&mut self, values: [T; 2], target: &mut [T]) {
        for part in target.chunks_mut(32) {
            let bits = self.0.next_u32();
            part.iter_mut().enumerate().for_each(|(i, to)| *to = values[(bits >> i & 1) as usize]);
        }
    }

    /// A uniform draw from the interval (0, 1].
    pub fn uniform(&mut self) -> f64 {
        ((self.0.next_u64() >> 11) + 1) as f64 / (1u64 << 53) as f64
    }
}
