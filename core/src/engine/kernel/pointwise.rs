//! Runs a kernel that is written for one point over whole lines, in vector registers.

use super::sample::Sample;
use crate::engine::real::Real;
use crate::engine::simd::{SimdVector, load, prefetch, with_simd};
use crate::engine::storage::buffer::{Address, Fold, MAX_TOTALS, Totals};
use fearless_simd::{Simd, SimdBase, SimdFloat};
use std::mem::MaybeUninit;

const MAX_INPUTS: usize = 32;
const MAX_OUTPUTS: usize = 16;
const MAX_PACK: usize = f32::PACK;

/// Packs that are `stride` reals apart. A stride of zero repeats one pack.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Line<T> {
    pub start: *mut T,
    pub stride: usize,
}

impl<T: Real> Line<T> {
    pub fn contiguous(start: *mut T) -> Self {
        Self { start, stride: T::PACK }
    }

    #[inline(always)]
    fn at(&self, pack: usize) -> *mut T {
        self.start.wrapping_add(pack * self.stride)
    }
}

/// A short list of lines on the stack. Calls are many and short, so it is never cleared or moved.
pub(in crate::engine) struct Lines<T> {
    lines: [MaybeUninit<Line<T>>; MAX_INPUTS],
    len: usize,
}

impl<T> Lines<T> {
    #[inline]
    pub fn push(&mut self, line: Line<T>) {
        self.lines[self.len].write(line);
        self.len += 1;
    }

    #[inline(always)]
    fn as_slice(&self) -> &[Line<T>] {
        // SAFETY: `push` has written the first `len`.
        unsafe { std::slice::from_raw_parts(self.lines.as_ptr().cast(), self.len) }
    }
}

impl<T> Extend<Line<T>> for Lines<T> {
    #[inline]
    fn extend<I: IntoIterator<Item = Line<T>>>(&mut self, lines: I) {
        lines.into_iter().for_each(|line| self.push(line));
    }
}

/// The lines of one call of a kernel, each of `packs` packs.
pub(in crate::engine) struct KernelCall<T> {
    pub packs: usize,
    /// The lanes of each pack that are not padding. Whatever the kernel makes of the others, NaN
    /// included, is replaced by zero and left out of the totals.
    pub lanes: usize,
    pub inputs: Lines<T>,
    pub outputs: Lines<T>,
    /// Two lines whose product weights the sums.
    pub weights: Option<[Line<T>; 2]>,
    /// Lines that are wanted soon, and are prefetched while the kernel computes.
    pub ahead: Lines<T>,
}

impl<T: Real> KernelCall<T> {
    /// A call with no lines yet.
    #[inline(always)]
    pub fn new(packs: usize) -> Self {
        let empty = || Lines { lines: [const { MaybeUninit::uninit() }; MAX_INPUTS], len: 0 };
        let (inputs, outputs, ahead) = (empty(), empty(), empty());
        Self { packs, lanes: T::PACK, inputs, outputs, weights: None, ahead }
    }
}

/// A kernel with its types erased, so that the loops around it are compiled only once.
pub(in crate::engine) struct Kernel<'a, T> {
    pub outputs: usize,
    pub totals: usize,
    pub fold: Fold,
    run: Box<Run<'a, T>>,
}

type Run<'a, T> = dyn Fn(&KernelCall<T>) -> Totals + Sync + 'a;

impl<'a, T: Real> Kernel<'a, T> {
    /// A kernel that only writes.
    pub fn map<In: Sample<T>, Out: Sample<T>>(f: impl Fn(In) -> Out + Sync + 'a) -> Self {
        Self::reducing::<In, Out, 0, false>(f)
    }

    /// A kernel whose last `N` outputs are not written but summed, or maximised if `MAX`.
    pub fn reducing<In: Sample<T>, Out: Sample<T>, const N: usize, const MAX: bool>(
        f: impl Fn(In) -> Out + Sync + 'a,
    ) -> Self {
        let run = move |call: &KernelCall<T>| {
            assert_eq!(call.inputs.len, In::REALS, "the kernel's inputs");
            assert_eq!(call.outputs.len, Out::REALS - N, "the kernel's outputs");
            // SAFETY: `run` is only called through `Kernel::run`, whose caller vouches for `call`.
            with_simd!(simd => unsafe { run_lines::<T, _, In, Out, N, MAX>(simd, call, &f) })
        };
        let fold = if MAX { Fold::Max } else { Fold::Sum };
        Self { outputs: Out::REALS - N, totals: N, fold, run: Box::new(run) }
    }

    /// # Safety
    /// Every line must be valid for `call.packs` packs, and no other thread may write the inputs
    /// or touch the outputs. An output may be one of the inputs.
    pub unsafe fn run(&self, call: &KernelCall<T>) -> Totals {
        let totals = (self.run)(call);
        if call.lanes < T::PACK {
            for line in call.outputs.as_slice() {
                for start in (0..call.packs).map(|pack| pack * line.stride + call.lanes) {
                    // SAFETY: the caller's promise.
                    unsafe { line.start.add(start).write_bytes(0, T::PACK - call.lanes) };
                }
            }
        }
        totals
    }
}

#[inline(always)]
unsafe fn run_lines<
    T: Real,
    S: Simd,
    In: Sample<T>,
    Out: Sample<T>,
    const N: usize,
    const MAX: bool,
>(
    simd: S,
    call: &KernelCall<T>,
    f: &impl Fn(In) -> Out,
) -> Totals {
    const { assert!(N <= MAX_TOTALS && In::REALS <= MAX_INPUTS && Out::REALS <= MAX_OUTPUTS) };
    let written = Out::REALS - N;
    let ones = [T::one(); MAX_PACK];
    let weights = call.weights.unwrap_or([Line { start: Address::of(&ones).0, stride: 0 }; 2]);
    let (inputs, outputs) = (call.inputs.as_slice(), call.outputs.as_slice());
    // SAFETY: `Kernel::reducing` has checked both lengths.
    unsafe { std::hint::assert_unchecked(inputs.len() == In::REALS && outputs.len() == written) };
    let mut totals = [[SimdVector::<T, S>::splat(simd, T::zero()); 2]; N];
    let mut terms = [[T::zero(); MAX_PACK]; N];
    for pack in 0..call.packs {
        // Results wait here until the whole pack is read. So the compiler need not fear that
        // they overwrite an input, and makes vector code of the loop over lanes.
        let mut results = [[MaybeUninit::<T>::uninit(); MAX_PACK]; MAX_OUTPUTS];
        // SAFETY: the promise made to `Kernel::run`; `write` fills `Out::REALS` rows of `results`.
        unsafe {
            let at = |line: &Line<T>| line.start.add(pack * line.stride);
            call.ahead.as_slice().iter().for_each(|line| prefetch(line.at(pack)));
            #[expect(clippy::needless_range_loop, reason = "`lane` is the second index")]
            for lane in 0..T::PACK {
                let get = inlined(
                    #[inline(always)]
                    |i| *at(&inputs[i]).add(lane),
                );
                let result = f(In::read(0, &get));
                result.write(
                    0,
                    &mut inlined_mut(
                        #[inline(always)]
                        |i, value| results[i][lane] = MaybeUninit::new(value),
                    ),
                );
            }
            for (line, result) in outputs.iter().zip(&results) {
                at(line).copy_from_nonoverlapping(result.as_ptr().cast(), T::PACK);
            }
            for (term, result) in terms.iter_mut().zip(&results[written..]) {
                term.as_mut_ptr().copy_from_nonoverlapping(result.as_ptr().cast(), T::PACK);
            }
            // Without this, the compiler vectorises across packs with gathers, or leaves a short
            // kernel scalar because its terms are never stored.
            std::hint::black_box(&mut terms);
            for (total, term) in totals.iter_mut().zip(&terms) {
                for (total, lane) in total.iter_mut().zip([0, T::LANES]) {
                    let value = load(simd, term.as_ptr().add(lane));
                    *total = if MAX {
                        value.max_precise(*total)
                    } else {
                        let (x, y) = (at(&weights[0]).add(lane), at(&weights[1]).add(lane));
                        value.mul_add(load(simd, x) * load(simd, y), *total)
                    };
                }
            }
        }
    }
    let mut merged = Totals::default();
    for (merged, [low, high]) in merged.iter_mut().zip(totals) {
        let mut pack = [T::zero(); MAX_PACK];
        low.store_slice(&mut pack[..T::LANES]);
        high.store_slice(&mut pack[T::LANES..T::PACK]);
        *merged = if MAX { Fold::Max } else { Fold::Sum }.over(&pack[..call.lanes]);
    }
    merged
}

/// Returns its argument. Rust allows an attribute on a closure only in a function call.
#[inline(always)]
fn inlined<T, F: Fn(usize) -> T>(f: F) -> F {
    f
}

#[inline(always)]
fn inlined_mut<T, F: FnMut(usize, T)>(f: F) -> F {
    f
}

/// Applies `f` along slices. The outputs' common length must be a whole number of packs.
pub(crate) fn map_slices<T: Real, In: Sample<T>, Out: Sample<T>>(
    inputs: &[&[T]],
    outputs: &mut [&mut [T]],
    f: impl Fn(In) -> Out + Sync,
) {
    let len = outputs[0].len();
    assert!(len.is_multiple_of(T::PACK) && outputs.iter().all(|output| output.len() == len));
    let mut call = KernelCall::new(len / T::PACK);
    call.inputs.extend(inputs.iter().map(|line| Line::contiguous(Address::of(&line[..len]).0)));
    call.outputs.extend(outputs.iter_mut().map(|line| Line::contiguous(line.as_mut_ptr())));
    // SAFETY: every slice has `len` reals, and the outputs are borrowed exclusively.
    unsafe { Kernel::map(f).run(&call) };
}
