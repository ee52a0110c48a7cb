//! The forward FFT of a line of packs, with its inputs and outputs routed through tables.
//!
//! The tables do the pruning, the strides and the digit reversal, and an inverse transform is a
//! forward one with its inputs routed backwards. Lengths with a prime factor above 5 go to
//! rustfft, lane by lane.

use super::butterfly::{Lanes, butterfly};
use crate::engine::real::Real;
use crate::engine::simd::prefetch;
use fearless_simd::Simd;
use rustfft::num_complex::Complex64;
use std::cell::Cell;
use std::f64::consts::TAU;
use std::sync::{Arc, LazyLock};

/// Each radix with the cost of a pass. The largest do not quite fit in the registers.
const RADICES: [(usize, u32); 9] =
    [(16, 14), (12, 12), (10, 11), (8, 10), (6, 10), (5, 10), (4, 9), (3, 9), (2, 9)];

/// `EDDYKIT_FFT=rustfft` sends every length to rustfft, to test and to time ours against it.
static ONLY_RUSTFFT: LazyLock<bool> =
    LazyLock::new(|| std::env::var("EDDYKIT_FFT").is_ok_and(|name| name == "rustfft"));

/// The shortest length of at least `n` with no prime factor above 5.
pub(crate) fn fast_length(n: usize) -> usize {
    (n..).find(|&length| cheapest_radices(length, 0).is_some()).expect("powers of two go on")
}

/// The cheapest factors of `n` among `RADICES[first..]`, largest first, with their cost.
fn cheapest_radices(n: usize, first: usize) -> Option<(u32, Vec<usize>)> {
    if n == 1 {
        return Some((0, Vec::new()));
    }
    let candidates = RADICES.iter().enumerate().skip(first).filter(|(_, r)| n.is_multiple_of(r.0));
    let plans = candidates.filter_map(|(index, &(radix, cost))| {
        let (rest, mut radices) = cheapest_radices(n / radix, index)?;
        radices.insert(0, radix);
        Some((cost + rest, radices))
    });
    plans.min()
}

/// Not generic, so that rustfft's many algorithms are compiled only once.
#[inline(never)]
fn rustfft_plan(n: usize) -> Arc<dyn rustfft::Fft<f64>> {
    rustfft::FftPlanner::new().plan_fft_forward(n)
}

/// One end of a transform: the packs at `base + offsets[i]`.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Route<'a, T> {
    pub base: *mut T,
    pub offsets: &'a [usize],
    /// The base of a later call, whose packs are fetched as these are visited.
    pub next: *mut T,
}

impl<T> Route<'_, T> {
    /// The pack at one of the `offsets`.
    #[inline(always)]
    pub fn visit(&self, offset: usize) -> *mut T {
        prefetch(self.next.wrapping_add(offset));
        self.base.wrapping_add(offset)
    }
}

/// A decimation-in-time pass. It finds the inputs of each butterfly side by side in the scratch,
/// so that their addresses cost no registers.
struct RadixStage<T> {
    radix: usize,
    /// `radix − 1` for each butterfly.
    twiddles: Vec<[T; 2]>,
    /// Where the pass before puts its outputs, in the order in which it finds them.
    slots: Vec<usize>,
}

enum Method<T> {
    Radices { first: usize, rest: Vec<RadixStage<T>> },
    Rustfft(Arc<dyn rustfft::Fft<f64>>),
    Copy,
}

pub(in crate::engine) struct Fft<T> {
    method: Method<T>,
    /// Which input each entry of an input route stands for.
    pub input_order: Vec<usize>,
    /// The same for an output route.
    pub output_order: Vec<usize>,
}

macro_rules! for_radix {
    ($simd:ident, $radix:expr, $pass:ident $arguments:tt) => {
        for_radix!($simd, $radix, $pass $arguments, 1 2 3 4 5 6 8 10 12 16)
    };
    ($simd:ident, $radix:expr, $pass:ident $arguments:tt, $($case:literal)+) => {
        match $radix {
            $($case => run_pass($simd, #[inline(always)] || $pass::<T, S, $case> $arguments),)+
            _ => unreachable!("not one of RADICES"),
        }
    };
}

/// All passes share one function, which saves their calls. With debug assertions that function
/// would take very long to compile, so there each pass has its own.
#[cfg_attr(debug_assertions, inline(never))]
#[cfg_attr(not(debug_assertions), inline(always))]
fn run_pass<S: Simd>(simd: S, pass: impl FnOnce()) {
    if cfg!(debug_assertions) { simd.vectorize(pass) } else { pass() }
}

/// The packs from one butterfly's inputs to the next's. An odd number spreads over the whole cache.
const fn pitch(radix: usize) -> usize {
    radix | 1
}

impl<T: Real> Fft<T> {
    /// The lines of packs that [`Self::run`] needs as scratch.
    pub const SCRATCH_LINES: usize = 3;

    /// No transform at all, for an axis along which the modes are the points.
    pub fn identity(n: usize) -> Self {
        Self { method: Method::Copy, input_order: (0..n).collect(), output_order: (0..n).collect() }
    }

    pub fn is_identity(&self) -> bool {
        matches!(self.method, Method::Copy)
    }

    pub fn new(n: usize) -> Self {
        let mut output_order: Vec<usize> = (0..n).collect();
        let Some((_, mut radices)) = cheapest_radices(n, 0).filter(|_| !*ONLY_RUSTFFT) else {
            let method = Method::Rustfft(rustfft_plan(n));
            return Self { method, input_order: output_order.clone(), output_order };
        };
        // The first pass reads the input route and a later one writes the output route.
        radices.resize(radices.len().max(2), 1);
        let mut input_order: Vec<usize> = (0..radices[0]).collect();
        let mut rest = Vec::new();
        for &radix in &radices[1..] {
            // This pass joins `radix` transforms of length `span`, in each block of the line.
            let span = input_order.len();
            let (block, butterflies) = (span * radix, 0..n / radix);
            // The passes take turns with the two halves of the scratch.
            let half = rest.len() % 2 * (Self::SCRATCH_LINES * n / 2);
            let slot = |i: &usize| {
                (half + (i / block * span + i % span) * pitch(radix) + i / span % radix) * T::PACK
            };
            let turns = butterflies.clone().flat_map(|b| (1..radix).map(move |j| j * (b % span)));
            let angles = turns.map(|turn| -TAU * turn as f64 / block as f64);
            let twiddles = angles.map(|angle| [T::of(angle.cos()), T::of(angle.sin())]).collect();
            rest.push(RadixStage {
                radix,
                twiddles,
                slots: output_order.iter().map(slot).collect(),
            });
            input_order =
                (0..radix).flat_map(|j| input_order.iter().map(move |i| i * radix + j)).collect();
            let outputs =
                |b: usize| (0..radix).map(move |j| b / span * block + j * span + b % span);
            output_order = butterflies.flat_map(outputs).collect();
        }
        Self { method: Method::Radices { first: radices[0], rest }, input_order, output_order }
    }

    /// # Safety
    /// Both routes must have one entry a point, and each must lead to a valid pack. `scratch` must
    /// hold [`Self::SCRATCH_LINES`] lines of packs, apart from those.
    #[inline(always)]
    pub unsafe fn run<S: Simd>(&self, simd: S, input: Route<T>, output: Route<T>, scratch: *mut T) {
        // SAFETY: the caller's promise. A pitch is at most 3/2 of its radix, so each half fits.
        unsafe {
            match &self.method {
                Method::Radices { first, rest } => {
                    for_radix!(simd, *first, first_pass(simd, input, &rest[0].slots, scratch));
                    for (index, stage) in rest.iter().enumerate() {
                        let to = match rest.get(index + 1) {
                            Some(next) => {
                                Route { base: scratch, offsets: &next.slots, next: scratch }
                            }
                            None => output,
                        };
                        for_radix!(simd, stage.radix, later_pass(simd, stage, scratch, to));
                    }
                }
                Method::Copy => {
                    for (&from, &to) in input.offsets.iter().zip(output.offsets) {
                        Lanes::load(simd, input.visit(from)).store(output.visit(to));
                    }
                }
                Method::Rustfft(plan) => lane_by_lane(plan.as_ref(), input, output),
            }
        }
    }
}

#[inline(always)]
unsafe fn first_pass<T: Real, S: Simd, const RADIX: usize>(
    simd: S,
    input: Route<T>,
    slots: &[usize],
    scratch: *mut T,
) {
    for (from, to) in input.offsets.as_chunks::<RADIX>().0.iter().zip(slots.as_chunks::<RADIX>().0)
    {
        // SAFETY: the promise made to `Fft::run`.
        unsafe {
            butterfly::<T, S, RADIX>(
                #[inline(always)]
                |j| Lanes::load(simd, input.visit(from[j])),
                #[inline(always)]
                |k, value| value.store(scratch.add(to[k])),
            );
        }
    }
}

#[inline(always)]
unsafe fn later_pass<T: Real, S: Simd, const RADIX: usize>(
    simd: S,
    stage: &RadixStage<T>,
    scratch: *mut T,
    output: Route<T>,
) {
    let (first, twiddles) = (scratch.wrapping_add(stage.slots[0]), stage.twiddles.as_ptr());
    for (index, to) in output.offsets.as_chunks::<RADIX>().0.iter().enumerate() {
        // SAFETY: the promise made to `Fft::run`, and each butterfly has its twiddles.
        unsafe {
            let from = first.add(index * pitch(RADIX) * T::PACK);
            let twiddles = twiddles.add(index * (RADIX - 1));
            butterfly::<T, S, RADIX>(
                #[inline(always)]
                |j| {
                    let value = Lanes::load(simd, from.add(j * T::PACK));
                    if j == 0 { value } else { value.times(*twiddles.add(j - 1)) }
                },
                #[inline(always)]
                |k, value| value.store(output.visit(to[k])),
            );
        }
    }
}

#[inline(never)]
unsafe fn lane_by_lane<T: Real>(plan: &dyn rustfft::Fft<f64>, input: Route<T>, output: Route<T>) {
    thread_local! {
        /// The lines, and then the plan's scratch. It is reused, since allocating it for each small
        /// block would be slow.
        static BUFFER: Cell<Vec<Complex64>> = const { Cell::new(Vec::new()) };
    }
    let (n, mut buffer) = (plan.len(), BUFFER.take());
    buffer.resize(buffer.len().max(n * T::LANES + plan.get_inplace_scratch_len()), Complex64::ZERO);
    let (lines, scratch) = buffer.split_at_mut(n * T::LANES);
    for (i, &offset) in input.offsets.iter().enumerate() {
        // SAFETY: the promise made to `Fft::run`.
        let pack = unsafe { std::slice::from_raw_parts(input.base.wrapping_add(offset), T::PACK) };
        for lane in 0..T::LANES {
            lines[lane * n + i] = Complex64::new(pack[lane].widen(), pack[T::LANES + lane].widen());
        }
    }
    plan.process_with_scratch(lines, scratch);
    for (i, &offset) in output.offsets.iter().enumerate() {
        // SAFETY: the promise made to `Fft::run`.
        let pack =
            unsafe { std::slice::from_raw_parts_mut(output.base.wrapping_add(offset), T::PACK) };
        for lane in 0..T::LANES {
            pack[lane] = T::of(lines[lane * n + i].re);
            pack[T::LANES + lane] = T::of(lines[lane * n + i].im);
        }
    }
    BUFFER.set(buffer);
}
