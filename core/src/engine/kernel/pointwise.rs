//! Runs a kernel that is written for one point over whole lines, in vector registers.

use super::sample::Sample;
use crate::engine::real::Real;
use crate::engine::simd::{SimdVector, inlined, load, prefetch, with_simd};
use crate::engine::storage::buffer::{Address, Fold, MAX_TOTALS, Totals};
use fearless_simd::{Simd, SimdBase, SimdFloat};
use std::hint::black_box;
use std::mem::MaybeUninit;

const MAX_INPUTS: usize = 54;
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

    pub fn repeated(start: *mut T) -> Self {
        Self { start, stride: 0 }
    }

    #[inline(always)]
    pub fn at(&self, pack: usize) -> *mut T {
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
        Self::reducing::<In, Out, 0, 0>(f)
    }

    /// A kernel whose last `N` outputs are not written but summed, or maximised if they are among the
    /// first `MAXIMA` of those.
    pub fn reducing<In: Sample<T>, Out: Sample<T>, const N: usize, const MAXIMA: usize>(
        f: impl Fn(In) -> Out + Sync + 'a,
    ) -> Self {
        let run = move |call: &KernelCall<T>| {
            assert_eq!(call.inputs.len, In::REALS, "the kernel's inputs");
            assert_eq!(call.outputs.len, Out::REALS - N, "the kernel's outputs");
            let inputs = call.inputs.as_slice();
            assert!(!In::IS_ALIKE || inputs.iter().all(|line| line.stride == inputs[0].stride));
            // SAFETY: `run` is only called through `Kernel::run`, whose caller vouches for `call`.
            with_simd!(simd beside &f => unsafe { run_lines::<T, _, In, Out, N, MAXIMA>(simd, call, &f) })
        };
        let fold = Fold { maxima: MAXIMA };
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
    const MAXIMA: usize,
>(
    simd: S,
    call: &KernelCall<T>,
    f: &impl Fn(In) -> Out,
) -> Totals {
    const { assert!(N <= MAX_TOTALS && In::REALS <= MAX_INPUTS && Out::REALS <= MAX_OUTPUTS) };
    let (inputs, outputs) = (call.inputs.as_slice(), call.outputs.as_slice());
    let written = Out::REALS - N;
    // SAFETY: `Kernel::reducing` has checked both lengths.
    unsafe { std::hint::assert_unchecked(inputs.len() == In::REALS && outputs.len() == written) };
    let mut totals = [[SimdVector::<T, S>::splat(simd, T::zero()); 2]; N];
    let mut terms = [[MaybeUninit::uninit(); MAX_PACK]; N];
    // Hiding the count keeps the portable loop from being unrolled, which is slow to compile.
    let lanes = if simd.level().is_fallback() { black_box(usize::MAX) & T::PACK } else { T::PACK };
    for pack in 0..call.packs {
        for line in call.ahead.as_slice() {
            prefetch(line.at(pack));
        }
        // Results wait here until the whole pack is read. So the compiler need not fear that
        // they overwrite an input, and makes vector code of the loop over lanes.
        let mut results = [[MaybeUninit::<T>::uninit(); MAX_PACK]; MAX_OUTPUTS];
        // SAFETY: the promise made to `Kernel::run`; `write` fills `Out::REALS` rows of `results`.
        unsafe {
            #[expect(clippy::needless_range_loop, reason = "`lane` is the second index")]
            for lane in 0..lanes {
                let get = inlined(
                    #[inline(always)]
                    |i| {
                        let stride = inputs[if In::IS_ALIKE { 0 } else { i }].stride;
                        *Line { stride, ..inputs[i] }.at(pack).add(lane)
                    },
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
            for i in 0..Out::REALS {
                let to = if i < written {
                    outputs[i].at(pack)
                } else {
                    terms[i - written].as_mut_ptr().cast()
                };
                to.copy_from_nonoverlapping(results[i].as_ptr().cast(), T::PACK);
            }
            // Without this, the compiler vectorises across packs with gathers, or leaves a short
            // kernel scalar because its terms are never stored.
            black_box(&mut terms);
            if N > 0 {
                accumulate::<T, S, N, MAXIMA>(simd, &mut totals, &terms, call.weights, pack);
            }
        }
    }
    let mut merged = Totals::default();
    if N > 0 {
        for (index, [low, high]) in totals.into_iter().enumerate() {
            let mut pack = [T::zero(); MAX_PACK];
            low.store_slice(&mut pack[..T::LANES]);
            high.store_slice(&mut pack[T::LANES..T::PACK]);
            merged[index] = Fold { maxima: MAXIMA }.over(index, &pack[..call.lanes]);
        }
    }
    merged
}

/// Takes one pack of `terms` into the `totals`, lane by lane.
#[inline(always)]
unsafe fn accumulate<T: Real, S: Simd, const N: usize, const MAXIMA: usize>(
    simd: S,
    totals: &mut [[SimdVector<T, S>; 2]; N],
    terms: &[[MaybeUninit<T>; MAX_PACK]; N],
    weights: Option<[Line<T>; 2]>,
    pack: usize,
) {
    for (index, (total, term)) in totals.iter_mut().zip(terms).enumerate() {
        for (total, lane) in total.iter_mut().zip([0, T::LANES]) {
            // SAFETY: `run_lines` has written the terms, and the weights are lines of its call.
            unsafe {
                let term = load(simd, term.as_ptr().cast::<T>().add(lane));
                *total = match weights {
                    _ if index < MAXIMA => term.max_precise(*total),
                    None => term + *total,
                    Some([x, y]) => {
                        let weight =
                            load(simd, x.at(pack).add(lane)) * load(simd, y.at(pack).add(lane));
                        term.mul_add(weight, *total)
                    }
                };
            }
        }
    }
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
