//! Runs a kernel that is written for one point over whole lines, in vector registers.

use super::Real;
use super::buffer::{Address, Fold, MAX_TOTALS, Totals};
use super::simd::{prefetch_pack, with_simd};
use std::mem::MaybeUninit;

const MAX_INPUTS: usize = 32;
const MAX_OUTPUTS: usize = 16;
const MAX_PACK: usize = 32;

/// What a kernel takes or gives at one point: a real, or arrays and tuples of such.
pub(crate) trait Sample<T>: Copy {
    const REALS: usize;
    /// Builds a sample from `get(first)`, `get(first + 1)`, …
    fn read(first: usize, get: &impl Fn(usize) -> T) -> Self;
    fn write(self, first: usize, put: &mut impl FnMut(usize, T));
}

impl<T: Real> Sample<T> for T {
    const REALS: usize = 1;

    #[inline(always)]
    fn read(first: usize, get: &impl Fn(usize) -> T) -> Self {
        get(first)
    }

    #[inline(always)]
    fn write(self, first: usize, put: &mut impl FnMut(usize, T)) {
        put(first, self);
    }
}

/// Written out, since `array::from_fn` is not always inlined into vector code.
macro_rules! array_sample {
    ($len:literal: $($i:literal)*) => {
        impl<T: Real, A: Sample<T>> Sample<T> for [A; $len] {
            const REALS: usize = $len * A::REALS;

            #[inline(always)]
            fn read(_first: usize, _get: &impl Fn(usize) -> T) -> Self {
                [$(A::read(_first + $i * A::REALS, _get)),*]
            }

            #[inline(always)]
            fn write(self, _first: usize, _put: &mut impl FnMut(usize, T)) {
                $(self[$i].write(_first + $i * A::REALS, _put);)*
            }
        }
    };
}
array_sample!(0:);
array_sample!(1: 0);
array_sample!(2: 0 1);
array_sample!(3: 0 1 2);
array_sample!(4: 0 1 2 3);
array_sample!(5: 0 1 2 3 4);
array_sample!(6: 0 1 2 3 4 5);
array_sample!(8: 0 1 2 3 4 5 6 7);

macro_rules! tuple_sample {
    ($($part:ident $i:tt)+) => {
        impl<T: Real, $($part: Sample<T>),+> Sample<T> for ($($part,)+) {
            const REALS: usize = 0 $(+ $part::REALS)+;

            #[inline(always)]
            fn read(first: usize, get: &impl Fn(usize) -> T) -> Self {
                let mut end = first;
                ($({ end += $part::REALS; $part::read(end - $part::REALS, get) },)+)
            }

            #[inline(always)]
            fn write(self, first: usize, put: &mut impl FnMut(usize, T)) {
                let mut end = first;
                $(end += $part::REALS; self.$i.write(end - $part::REALS, put);)+
            }
        }
    };
}
tuple_sample!(A 0 B 1);
tuple_sample!(A 0 B 1 C 2);
tuple_sample!(A 0 B 1 C 2 D 3);
tuple_sample!(A 0 B 1 C 2 D 3 E 4);
tuple_sample!(A 0 B 1 C 2 D 3 E 4 F 5);

/// Packs that are `stride` reals apart. A stride of zero repeats one pack.
#[derive(Clone, Copy)]
pub(super) struct Line<T> {
    pub start: *mut T,
    pub stride: usize,
}

impl<T: Real> Line<T> {
    pub fn contiguous(start: *mut T) -> Self {
        Self { start, stride: T::PACK }
    }
}

/// A short list of lines on the stack.
pub(super) struct Lines<T> {
    lines: [Line<T>; MAX_INPUTS],
    len: usize,
}

impl<T: Real> FromIterator<Line<T>> for Lines<T> {
    #[inline]
    fn from_iter<I: IntoIterator<Item = Line<T>>>(source: I) -> Self {
        let mut list = Self { lines: [Line::contiguous(std::ptr::null_mut()); MAX_INPUTS], len: 0 };
        source.into_iter().for_each(|line| {
            list.lines[list.len] = line;
            list.len += 1;
        });
        list
    }
}

/// The lines of one call of a kernel, each of `packs` packs.
pub(super) struct Job<T> {
    pub packs: usize,
    pub inputs: Lines<T>,
    pub outputs: Lines<T>,
    /// Two lines whose product weights the sums.
    pub weights: Option<[Line<T>; 2]>,
    /// The inputs from this one on are columns of stored planes. The hardware does not see their
    /// next column coming, so it is prefetched.
    pub columns_from: Option<usize>,
}

impl<T: Real> Job<T> {
    /// A job with no outputs yet.
    pub fn reading(packs: usize, inputs: Lines<T>) -> Self {
        Self { packs, inputs, outputs: [].into_iter().collect(), weights: None, columns_from: None }
    }
}

/// A kernel with its types erased, so that the loops around it are compiled only once.
pub(super) struct Kernel<'a, T> {
    pub outputs: usize,
    pub totals: usize,
    pub fold: Fold,
    run: Box<Run<'a, T>>,
}

type Run<'a, T> = dyn Fn(&Job<T>) -> Totals + Sync + 'a;

impl<'a, T: Real> Kernel<'a, T> {
    /// A kernel that only writes.
    pub fn map<In: Sample<T>, Out: Sample<T>>(f: impl Fn(In) -> Out + Sync + 'a) -> Self {
        Self::reducing::<In, Out, 0, false>(f)
    }

    /// A kernel whose last `N` outputs are not written but summed, or maximised if `MAX`.
    pub fn reducing<In: Sample<T>, Out: Sample<T>, const N: usize, const MAX: bool>(
        f: impl Fn(In) -> Out + Sync + 'a,
    ) -> Self {
        let run = move |job: &Job<T>| {
            assert_eq!(job.inputs.len, In::REALS, "the kernel's inputs");
            assert_eq!(job.outputs.len, Out::REALS - N, "the kernel's outputs");
            // SAFETY: `run` is only called through `Kernel::run`, whose caller vouches for `job`.
            with_simd!(_simd => unsafe { sweep::<T, In, Out, N, MAX>(job, &f) })
        };
        let fold = if MAX { Fold::Max } else { Fold::Sum };
        Self { outputs: Out::REALS - N, totals: N, fold, run: Box::new(run) }
    }

    /// # Safety
    /// Every line must be valid for `job.packs` packs, and no other thread may write the inputs
    /// or touch the outputs. An output may be one of the inputs.
    pub unsafe fn run(&self, job: &Job<T>) -> Totals {
        (self.run)(job)
    }
}

#[inline(always)]
unsafe fn sweep<T: Real, In: Sample<T>, Out: Sample<T>, const N: usize, const MAX: bool>(
    job: &Job<T>,
    f: &impl Fn(In) -> Out,
) -> Totals {
    const { assert!(N <= MAX_TOTALS && In::REALS <= MAX_INPUTS && Out::REALS <= MAX_OUTPUTS) };
    let fold = if MAX { Fold::Max } else { Fold::Sum };
    let written = Out::REALS - N;
    let ones = [T::one(); MAX_PACK];
    let weights = job.weights.unwrap_or([Line { start: Address::of(&ones).0, stride: 0 }; 2]);
    let mut totals = [[0.0; MAX_PACK]; N];
    for pack in 0..job.packs {
        // Results wait here until the whole pack is read. So the compiler need not fear that
        // they overwrite an input, and makes vector code of the loop over lanes.
        let mut results = [[MaybeUninit::<T>::uninit(); MAX_PACK]; MAX_OUTPUTS];
        // SAFETY: the promise made to `Kernel::run`; `write` fills `Out::REALS` rows of `results`.
        unsafe {
            let at = |line: &Line<T>| line.start.add(pack * line.stride);
            for line in &job.inputs.lines[job.columns_from.unwrap_or(In::REALS)..In::REALS] {
                prefetch_pack(at(line).wrapping_add(T::PACK));
            }
            #[expect(clippy::needless_range_loop, reason = "`lane` is the second index")]
            for lane in 0..T::PACK {
                let get = inlined(
                    #[inline(always)]
                    |i| *at(&job.inputs.lines[i]).add(lane),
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
            for (line, result) in job.outputs.lines[..written].iter().zip(&results) {
                at(line).copy_from_nonoverlapping(result.as_ptr().cast(), T::PACK);
            }
            for (total, result) in totals.iter_mut().zip(&results[written..]) {
                for lane in 0..T::PACK {
                    let weight = *at(&weights[0]).add(lane) * *at(&weights[1]).add(lane);
                    let value = result[lane].assume_init();
                    let value = if MAX { value } else { value * weight };
                    total[lane] = fold.apply(total[lane], value.widen());
                }
            }
        }
        // Keeps the compiler from vectorising across packs instead, with gathers.
        std::hint::black_box(());
    }
    let mut merged = Totals::default();
    for (merged, lanes) in merged.iter_mut().zip(&totals) {
        *merged = lanes[..T::PACK].iter().fold(0.0, |total, &value| fold.apply(total, value));
    }
    merged
}

/// A closure can carry an attribute only as an argument.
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
    let job = Job {
        packs: len / T::PACK,
        inputs: inputs.iter().map(|line| Line::contiguous(Address::of(&line[..len]).0)).collect(),
        outputs: outputs.iter_mut().map(|line| Line::contiguous(line.as_mut_ptr())).collect(),
        weights: None,
        columns_from: None,
    };
    // SAFETY: every slice has `len` reals, and the outputs are borrowed exclusively.
    unsafe { Kernel::map(f).run(&job) };
}
