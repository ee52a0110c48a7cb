//! One axis of a transform, in one direction: an FFT, and the map between the stored modes and
//! the FFT's frequencies.

use super::butterfly::Lanes;
use super::plan::{ABSENT, Fft, Route};
use crate::engine::real::Real;
use crate::engine::simd::{prefetch_pack, with_simd};
use fearless_simd::Simd;
use rustfft::num_complex::Complex64;
use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

/// The stored `mode` stands for `weight · e^(2πi·frequency·j/n)` at point `j`.
#[derive(Clone, Copy)]
pub(crate) struct Tap {
    pub mode: i64,
    pub frequency: i64,
    pub weight: Complex64,
}

/// What the modes along one axis mean. No mode or frequency may have more than two taps.
pub(crate) struct AxisRule {
    /// From modes to points.
    pub synthesis: Vec<Tap>,
    /// From points to modes, with the weights conjugated.
    pub analysis: Vec<Tap>,
}

impl AxisRule {
    /// Fourier modes, each multiplied by `weight`, and back by the adjoint.
    pub fn weighted(modes: &[i64], weight: impl Fn(i64) -> Complex64) -> Self {
        let taps: Vec<Tap> =
            modes.iter().map(|&mode| Tap { mode, frequency: mode, weight: weight(mode) }).collect();
        Self { synthesis: taps.clone(), analysis: taps }
    }

    /// Plain Fourier modes.
    pub fn fourier(modes: &[i64]) -> Self {
        Self::weighted(modes, |_| Complex64::ONE)
    }

    /// A cosine series, or a sine series if `odd`, at the `n` points `2π(j + ¼)/n`. These and
    /// their mirror images make a uniform grid of `2n` points, so one FFT of length `n` does it.
    pub(in crate::engine) fn mirrored(modes: &[i64], odd: bool, n: usize) -> Self {
        let tap = |frequency: i64| {
            let shift = Complex64::cis(FRAC_PI_2 * frequency as f64 / n as f64);
            let sine = Complex64::new(0.0, -frequency.signum() as f64);
            Tap { mode: frequency.abs(), frequency, weight: if odd { shift * sine } else { shift } }
        };
        let waves = modes.iter().filter(|&&m| m > 0).flat_map(|&m| [tap(m), tap(-m)]);
        let halved = waves.clone().map(|tap| Tap { weight: tap.weight / 2.0, ..tap });
        Self {
            synthesis: waves.chain([tap(0)]).collect(),
            analysis: halved.chain([tap(0)]).collect(),
        }
    }
}

/// `to = weights[0]·from[0] + weights[1]·from[1]`, on packs at these offsets.
struct Mix<T> {
    to: usize,
    from: [usize; 2],
    weights: [[T; 2]; 2],
}

/// Which memory is not yet cached, and the offset of the next call's data, for prefetching.
#[derive(Clone, Copy)]
pub(in crate::engine) enum Ahead {
    Nowhere,
    Input(isize),
    Output(isize),
    Both(isize, isize),
}

pub(in crate::engine) struct AxisTransform<T> {
    fft: Arc<Fft<T>>,
    before: Vec<Mix<T>>,
    inputs: Vec<usize>,
    outputs: Vec<usize>,
    after: Vec<Mix<T>>,
}

impl<T: Real> AxisTransform<T> {
    /// Those of the FFT, and one for mixing.
    pub const SCRATCH_LINES: usize = Fft::<T>::SCRATCH_LINES + 1;

    /// From modes at the offsets `mode_at(m)` to points at `points`.
    pub fn synthesis(
        fft: &Arc<Fft<T>>,
        taps: &[Tap],
        mode_at: &dyn Fn(i64) -> usize,
        points: &[usize],
    ) -> Self {
        let n = points.len();
        let slot = |tap: &Tap| (-tap.frequency).rem_euclid(n as i64) as usize;
        let links = taps.iter().map(|tap| (slot(tap) * T::PACK, mode_at(tap.mode), tap.weight));
        let before = if needs_mixing(taps) { mixes(links.collect()) } else { Vec::new() };
        let mut sources = vec![ABSENT; n];
        for tap in taps {
            sources[slot(tap)] =
                if before.is_empty() { mode_at(tap.mode) } else { slot(tap) * T::PACK };
        }
        let inputs = fft.input_order.iter().map(|&i| sources[i]).collect();
        let outputs = fft.output_order.iter().map(|&i| points[i]).collect();
        Self { fft: fft.clone(), before, inputs, outputs, after: Vec::new() }
    }

    /// The other way, without the factor `1/n`.
    pub fn analysis(
        fft: &Arc<Fft<T>>,
        taps: &[Tap],
        mode_at: &dyn Fn(i64) -> usize,
        points: &[usize],
    ) -> Self {
        let n = points.len();
        let slot = |tap: &Tap| tap.frequency.rem_euclid(n as i64) as usize;
        let links = taps.iter().map(|t| (mode_at(t.mode), slot(t) * T::PACK, t.weight.conj()));
        let after = if needs_mixing(taps) { mixes(links.collect()) } else { Vec::new() };
        let mut targets = vec![ABSENT; n];
        for tap in taps {
            targets[slot(tap)] =
                if after.is_empty() { mode_at(tap.mode) } else { slot(tap) * T::PACK };
        }
        let inputs = fft.input_order.iter().map(|&i| points[i]).collect();
        let outputs = fft.output_order.iter().map(|&i| targets[i]).collect();
        Self { fft: fft.clone(), before: Vec::new(), inputs, outputs, after }
    }

    /// # Safety
    /// The offsets that this was made with must lead to valid packs from `from` and `to`, and
    /// `scratch` must hold [`Self::SCRATCH_LINES`] lines of packs apart from those.
    pub unsafe fn run(&self, from: *mut T, to: *mut T, scratch: *mut T, ahead: Ahead) {
        let (input_ahead, output_ahead) = match ahead {
            Ahead::Nowhere => (0, 0),
            Ahead::Input(distance) => (distance, 0),
            Ahead::Output(distance) => (0, distance),
            Ahead::Both(input, output) => (input, output),
        };
        let input = Route { base: from, offsets: &self.inputs, ahead: input_ahead };
        let output = Route { base: to, offsets: &self.outputs, ahead: output_ahead };
        // SAFETY: the caller's promise.
        unsafe {
            let line = scratch.add(Fft::<T>::SCRATCH_LINES * self.inputs.len() * T::PACK);
            if !self.before.is_empty() {
                let mixed = Route { base: line, ahead: 0, ..input };
                with_simd!(simd => mix(simd, &self.before, input, mixed));
                self.fft.run(&mixed, &output, scratch);
            } else if !self.after.is_empty() {
                let unmixed = Route { base: line, ahead: 0, ..output };
                self.fft.run(&input, &unmixed, scratch);
                with_simd!(simd => mix(simd, &self.after, unmixed, output));
            } else {
                self.fft.run(&input, &output, scratch);
            }
        }
    }
}

fn needs_mixing(taps: &[Tap]) -> bool {
    taps.iter().any(|tap| tap.weight != Complex64::ONE || tap.mode != tap.frequency)
}

/// Groups links `(to, from, weight)` by where they lead.
fn mixes<T: Real>(mut links: Vec<(usize, usize, Complex64)>) -> Vec<Mix<T>> {
    links.sort_by_key(|link| link.0);
    let parts = |weight: Complex64| [T::of(weight.re), T::of(weight.im)];
    let groups = links.chunk_by(|a, b| a.0 == b.0).map(|group| match *group {
        [(to, a, u)] => Mix { to, from: [a, ABSENT], weights: [parts(u); 2] },
        [(to, a, u), (_, b, v)] => Mix { to, from: [a, b], weights: [parts(u), parts(v)] },
        _ => unreachable!("more than two taps meet"),
    });
    groups.collect()
}

#[inline(always)]
unsafe fn mix<T: Real, S: Simd>(simd: S, mixes: &[Mix<T>], input: Route<T>, output: Route<T>) {
    for &Mix { to, from, weights } in mixes {
        for (route, offset) in [(input, from[0]), (output, to)] {
            if route.ahead != 0 {
                prefetch_pack(route.base.wrapping_offset(route.ahead).wrapping_add(offset));
            }
        }
        for lane in Lanes::<T, S>::parts() {
            // SAFETY: the promise made to `AxisTransform::run`.
            unsafe {
                let mut sum = Lanes::load(simd, input.base.add(from[0] + lane)).times(weights[0]);
                if from[1] != ABSENT {
                    sum = sum
                        .plus_times(Lanes::load(simd, input.base.add(from[1] + lane)), weights[1]);
                }
                sum.store(output.base.add(to + lane));
            }
        }
    }
}
