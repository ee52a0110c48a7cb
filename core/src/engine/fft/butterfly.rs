//! Discrete Fourier transforms of up to 16 points, held in registers, on many lines at once.

use crate::engine::real::Real;
use crate::engine::simd::{SimdVector, load, store};
use fearless_simd::{Simd, SimdBase, SimdFloat};
use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::{Add, Sub};

/// One complex number of each of several lines.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Lanes<T: Real, S: Simd> {
    pub re: SimdVector<T, S>,
    pub im: SimdVector<T, S>,
}

impl<T: Real, S: Simd> Lanes<T, S> {
    /// # Safety
    /// `from` must be a readable pack.
    #[inline(always)]
    pub unsafe fn load(simd: S, from: *const T) -> Self {
        // SAFETY: the caller's promise.
        unsafe { Self { re: load(simd, from), im: load(simd, from.add(T::LANES)) } }
    }

    /// # Safety
    /// As for [`Self::load`], and writable.
    #[inline(always)]
    pub unsafe fn store(self, to: *mut T) {
        // SAFETY: the caller's promise.
        unsafe {
            store::<T, S>(self.re, to);
            store::<T, S>(self.im, to.add(T::LANES));
        }
    }

    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        let zero = SimdBase::splat(simd, T::zero());
        Self { re: zero, im: zero }
    }

    /// `self` plus each lane of `other` times its own real factor.
    #[inline(always)]
    pub fn plus_scaled(self, other: Self, factors: SimdVector<T, S>) -> Self {
        Self { re: other.re.mul_add(factors, self.re), im: other.im.mul_add(factors, self.im) }
    }

    /// `self · (re + i·im)`
    #[inline(always)]
    pub fn times(self, [re, im]: [T; 2]) -> Self {
        Self { re: self.re.mul_sub(re, self.im * im), im: self.re.mul_add(im, self.im * re) }
    }

    /// Each lane times its own real factor.
    #[inline(always)]
    pub fn scaled(self, factors: SimdVector<T, S>) -> Self {
        Self { re: self.re * factors, im: self.im * factors }
    }

    /// The product, lane by lane.
    #[inline(always)]
    pub fn times_each(self, Self { re, im }: Self) -> Self {
        Self { re: self.re.mul_sub(re, self.im * im), im: self.re.mul_add(im, self.im * re) }
    }

    /// `self + other · (re + i·im)`
    #[inline(always)]
    pub fn plus_times(self, other: Self, [re, im]: [T; 2]) -> Self {
        Self {
            re: (-other.im).mul_add(im, other.re.mul_add(re, self.re)),
            im: other.re.mul_add(im, other.im.mul_add(re, self.im)),
        }
    }

    /// `self + factor · other`
    #[inline(always)]
    fn plus(self, factor: f64, other: Self) -> Self {
        let factor = T::of(factor);
        Self { re: other.re.mul_add(factor, self.re), im: other.im.mul_add(factor, self.im) }
    }

    /// `−i · self`. The compiler folds the sign into the next operation.
    #[inline(always)]
    fn turned(self) -> Self {
        Self { re: self.im, im: -self.re }
    }
}

impl<T: Real, S: Simd> Add for Lanes<T, S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<T: Real, S: Simd> Sub for Lanes<T, S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

/// Calls `put(k, Σ_j get(j) · e^(−2πi·jk/RADIX))` for each `k`, after every `get`.
#[inline(always)]
pub(in crate::engine) fn butterfly<T: Real, S: Simd, const RADIX: usize>(
    get: impl Fn(usize) -> Lanes<T, S>,
    put: impl Fn(usize, Lanes<T, S>),
) {
    // Macros, because the compiler must see every index as a constant.
    macro_rules! gather {
        ($($j:literal)+) => { [$(get($j)),+] };
    }
    macro_rules! scatter {
        ($values:expr => $($k:literal)+) => {{
            let (values, mut next) = ($values, 0);
            $(next += 1; put($k, values[next - 1]);)+
        }};
    }
    match RADIX {
        1 => put(0, get(0)),
        2 => scatter!(dft2(gather!(0 1)) => 0 1),
        3 => scatter!(dft3(gather!(0 1 2)) => 0 1 2),
        4 => scatter!(dft4(gather!(0 1 2 3)) => 0 1 2 3),
        5 => scatter!(dft5(gather!(0 1 2 3 4)) => 0 1 2 3 4),
        // Coprime factors need no twiddles (Good and Thomas), only these orders.
        6 => {
            let (a, b) = (dft3(gather!(0 2 4)), dft3(gather!(3 5 1)));
            scatter!(dft2([a[0], b[0]]) => 0 3);
            scatter!(dft2([a[1], b[1]]) => 4 1);
            scatter!(dft2([a[2], b[2]]) => 2 5);
        }
        10 => {
            let (a, b) = (dft5(gather!(0 2 4 6 8)), dft5(gather!(5 7 9 1 3)));
            scatter!(dft2([a[0], b[0]]) => 0 5);
            scatter!(dft2([a[1], b[1]]) => 6 1);
            scatter!(dft2([a[2], b[2]]) => 2 7);
            scatter!(dft2([a[3], b[3]]) => 8 3);
            scatter!(dft2([a[4], b[4]]) => 4 9);
        }
        12 => {
            let a = dft4(gather!(0 3 6 9));
            let b = dft4(gather!(4 7 10 1));
            let c = dft4(gather!(8 11 2 5));
            scatter!(dft3([a[0], b[0], c[0]]) => 0 4 8);
            scatter!(dft3([a[1], b[1], c[1]]) => 9 1 5);
            scatter!(dft3([a[2], b[2], c[2]]) => 6 10 2);
            scatter!(dft3([a[3], b[3], c[3]]) => 3 7 11);
        }
        8 => {
            let (a, b) = (dft4(gather!(0 2 4 6)), dft4(gather!(1 3 5 7)));
            scatter!(dft2([a[0], b[0]]) => 0 4);
            scatter!(dft2_eighth(a[1], b[1]) => 1 5);
            scatter!(dft2([a[2], b[2].turned()]) => 2 6);
            scatter!(dft2_eighth(a[3], b[3].turned()) => 3 7);
        }
        16 => {
            let (cos, sin) = (T::of(0.923_879_532_511_286_7), T::of(0.382_683_432_365_089_8));
            let root = T::of(FRAC_1_SQRT_2);
            let (w1, w2, w3) = ([cos, -sin], [root, -root], [sin, -cos]);
            let a = dft4(gather!(0 4 8 12));
            let b = dft4(gather!(1 5 9 13));
            let c = dft4(gather!(2 6 10 14));
            let d = dft4(gather!(3 7 11 15));
            scatter!(dft4([a[0], b[0], c[0], d[0]]) => 0 4 8 12);
            scatter!(dft4([a[1], b[1].times(w1), c[1].times(w2), d[1].times(w3)]) => 1 5 9 13);
            let (c2, d2) = (c[2].turned(), d[2].times(w2).turned());
            scatter!(dft4([a[2], b[2].times(w2), c2, d2]) => 2 6 10 14);
            let (c3, d3) = (c[3].times(w2).turned(), d[3].times([-cos, sin]));
            scatter!(dft4([a[3], b[3].times(w3), c3, d3]) => 3 7 11 15);
        }
        _ => unreachable!("no butterfly of radix {RADIX}"),
    }
}

#[inline(always)]
fn dft2<T: Real, S: Simd>([a, b]: [Lanes<T, S>; 2]) -> [Lanes<T, S>; 2] {
    [a + b, a - b]
}

/// `a ± e^(−iπ/4)·b`
#[inline(always)]
fn dft2_eighth<T: Real, S: Simd>(a: Lanes<T, S>, b: Lanes<T, S>) -> [Lanes<T, S>; 2] {
    let diagonal = b + b.turned();
    [a.plus(FRAC_1_SQRT_2, diagonal), a.plus(-FRAC_1_SQRT_2, diagonal)]
}

#[inline(always)]
fn dft3<T: Real, S: Simd>([a, b, c]: [Lanes<T, S>; 3]) -> [Lanes<T, S>; 3] {
    const SIN: f64 = 0.866_025_403_784_438_6;
    let (sum, difference) = (b + c, (b - c).turned());
    let middle = a.plus(-0.5, sum);
    [a + sum, middle.plus(SIN, difference), middle.plus(-SIN, difference)]
}

#[inline(always)]
fn dft4<T: Real, S: Simd>([a, b, c, d]: [Lanes<T, S>; 4]) -> [Lanes<T, S>; 4] {
    let ([p, q], [r, s]) = (dft2([a, c]), dft2([b, d]));
    [p + r, q + s.turned(), p - r, q - s.turned()]
}

#[inline(always)]
fn dft5<T: Real, S: Simd>([a, b, c, d, e]: [Lanes<T, S>; 5]) -> [Lanes<T, S>; 5] {
    const COS: [f64; 2] = [0.309_016_994_374_947_45, -0.809_016_994_374_947_5];
    const SIN: f64 = 0.951_056_516_295_153_5;
    /// `sin(4π/5) / sin(2π/5)`
    const RATIO: f64 = 0.618_033_988_749_894_9;
    let ([p, q], [r, s]) = (dft2([b, e]), dft2([c, d]));
    let (near, far) = (a.plus(COS[0], p).plus(COS[1], r), a.plus(COS[1], p).plus(COS[0], r));
    let (u, v) = (q.plus(RATIO, s).turned(), s.plus(-RATIO, q).turned());
    [a + p + r, near.plus(SIN, u), far.plus(-SIN, v), far.plus(SIN, v), near.plus(-SIN, u)]
}
