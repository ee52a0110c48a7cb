//! One axis of a transform, in one direction: an FFT, and the map between the stored modes and
//! the FFT's frequencies.

use super::butterfly::Lanes;
use super::plan::{Fft, Route};
use crate::engine::real::Real;
use crate::engine::simd::with_most_registers;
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

/// The pack at the offset `to` is the sum of one or two others, each with its offset and weight.
struct Mix<T> {
    to: usize,
    first: (usize, [T; 2]),
    second: Option<(usize, [T; 2])>,
}

/// Where the packs of a line are.
pub(in crate::engine) struct Places<'a> {
    /// The offset of each mode.
    pub modes: &'a dyn Fn(i64) -> usize,
    /// That of one more pack on the side of the modes, which is left as zeros. All frequencies that
    /// have no mode are routed there, so that the FFT needs no test for them.
    pub spare: usize,
    pub points: &'a [usize],
}

pub(in crate::engine) struct AxisTransform<T> {
    fft: Arc<Fft<T>>,
    to_points: bool,
    /// Between the modes and a line of frequencies in the scratch, unless the two are the same.
    mixes: Vec<Mix<T>>,
    inputs: Vec<usize>,
    outputs: Vec<usize>,
    spare: usize,
}

impl<T: Real> AxisTransform<T> {
    /// Those of the FFT, and two for mixing: a line and its spare pack.
    pub const SCRATCH_LINES: usize = Fft::<T>::SCRATCH_LINES + 2;

    /// From modes to points, or else the other way without the factor `1/n`.
    pub fn new(fft: &Arc<Fft<T>>, rule: &AxisRule, places: &Places, to_points: bool) -> Self {
        let (n, mode_at) = (places.points.len(), places.modes);
        let taps = if to_points { &rule.synthesis } else { &rule.analysis };
        let sign = if to_points && !fft.is_identity() { -1 } else { 1 };
        let slot = |tap: &Tap| (sign * tap.frequency).rem_euclid(n as i64) as usize;
        let link = |tap: &Tap| match to_points {
            true => (slot(tap) * T::PACK, mode_at(tap.mode), tap.weight),
            false => (mode_at(tap.mode), slot(tap) * T::PACK, tap.weight.conj()),
        };
        let is_mixed = needs_mixing(taps);
        let mixes = if is_mixed { mixes(taps.iter().map(link).collect()) } else { Vec::new() };
        let spare = if is_mixed { n * T::PACK } else { places.spare };
        let mut modes = vec![spare; n];
        for tap in taps {
            modes[slot(tap)] = if is_mixed { slot(tap) * T::PACK } else { mode_at(tap.mode) };
        }
        let (from, to) =
            if to_points { (&*modes, places.points) } else { (places.points, &*modes) };
        let inputs = fft.input_order.iter().map(|&i| from[i]).collect();
        let outputs = fft.output_order.iter().map(|&i| to[i]).collect();
        Self { fft: fft.clone(), to_points, mixes, inputs, outputs, spare }
    }

    /// Whether the modes are the points.
    pub fn is_copy(&self) -> bool {
        self.fft.is_identity() && self.mixes.is_empty()
    }

    /// Transforms the line at `ends[0]` to that at `ends[1]`, and prefetches the lines at `next`.
    ///
    /// # Safety
    /// The [`Places`] that this was made with must lead to valid packs from both `ends`, and
    /// `scratch` must hold [`Self::SCRATCH_LINES`] lines of packs apart from those.
    #[inline(never)]
    pub unsafe fn run(&self, ends: [*mut T; 2], next: [*mut T; 2], scratch: *mut T) {
        // SAFETY: the caller's promise.
        with_most_registers!(simd => unsafe { self.run_with(simd, ends, next, scratch) });
    }

    #[inline(always)]
    unsafe fn run_with<S: Simd>(
        &self,
        simd: S,
        ends: [*mut T; 2],
        next: [*mut T; 2],
        scratch: *mut T,
    ) {
        let input = Route { base: ends[0], offsets: &self.inputs, next: next[0] };
        let output = Route { base: ends[1], offsets: &self.outputs, next: next[1] };
        let line = scratch.wrapping_add(Fft::<T>::SCRATCH_LINES * self.inputs.len() * T::PACK);
        let (from, to) = match (self.mixes.is_empty(), self.to_points) {
            (true, _) => (input, output),
            (false, true) => (Route { base: line, next: line, ..input }, output),
            (false, false) => (input, Route { base: line, next: line, ..output }),
        };
        // SAFETY: the promise made to `run`.
        unsafe {
            if self.to_points {
                mix(simd, &self.mixes, input, from);
                from.base.wrapping_add(self.spare).write_bytes(0, T::PACK);
            }
            self.fft.run(simd, from, to, scratch);
            if !self.to_points {
                to.base.wrapping_add(self.spare).write_bytes(0, T::PACK);
                mix(simd, &self.mixes, to, output);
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
        [(to, a, u)] => Mix { to, first: (a, parts(u)), second: None },
        [(to, a, u), (_, b, v)] => Mix { to, first: (a, parts(u)), second: Some((b, parts(v))) },
        _ => unreachable!("more than two taps meet"),
    });
    groups.collect()
}

#[inline(always)]
unsafe fn mix<T: Real, S: Simd>(simd: S, mixes: &[Mix<T>], input: Route<T>, output: Route<T>) {
    for &Mix { to, first: (from, weight), second } in mixes {
        // SAFETY: the promise made to `AxisTransform::run`.
        unsafe {
            let mut sum = Lanes::load(simd, input.visit(from)).times(weight);
            if let Some((from, weight)) = second {
                sum = sum.plus_times(Lanes::load(simd, input.visit(from)), weight);
            }
            sum.store(output.visit(to));
        }
    }
}
