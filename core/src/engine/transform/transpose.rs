//! Between the z and the y transforms: turns lanes of `ky` into lanes of `z`, and back.
//!
//! A block of a plane is stored `[chunk of ky][z]` and a line `[ky]`, both in packs. In the full box, two
//! real lines A and B, `LANES` apart in z, share the complex line `A + iB`. Its mode `+m` is at
//! position `m` and its mode `−m` at `half + m`. In the mirrored box all is real, and the step is
//! a plain transposition.

use crate::engine::real::Real;
use crate::engine::simd::{SimdVector, load, store, with_simd};
use crate::engine::storage::mode_layout::ModeLayout;
use crate::engine::storage::parity::Parity;
use fearless_simd::{Simd, SimdBase, SimdFloat};

/// Two squares of `LANES` reals a side, with their rows a pack apart. The transpose of
/// `weights[i][0]·from[0] + weights[i][1]·from[1]` goes to `to[i]`.
#[derive(Clone, Copy)]
struct Squares<T> {
    from: [usize; 2],
    weights: [[T; 2]; 2],
    to: [usize; 2],
}

/// The transposition of one block of `PACK` lines.
pub(in crate::engine) struct Transposition<T>(Vec<Squares<T>>);

impl<T: Real> Transposition<T> {
    /// From plane to line and from line to plane. The second is multiplied by `scale`.
    pub fn pair(layout: &ModeLayout<T>, parity: Parity, chunks: usize, scale: f64) -> (Self, Self) {
        let (lanes, square) = (T::LANES, T::LANES * T::PACK);
        let (mut to_line, mut to_plane) = (Vec::new(), Vec::new());
        let add = |list: &mut Vec<Squares<T>>, to, from, weights: [[f64; 2]; 2]| {
            list.push(Squares { from, weights: weights.map(|row| row.map(T::of)), to });
        };
        for chunk in 0..chunks {
            let (a, b) = (2 * chunk * square, (2 * chunk + 1) * square);
            if layout.is_mirrored() {
                // Each sine series drops a factor i, and a field of odd rank is stored with one.
                let sign = if parity.odd_axes() >= 2 { -1.0 } else { 1.0 };
                for (half, line) in [(0, 2 * chunk * square), (lanes, (2 * chunk + 1) * square)] {
                    let (plane, line) = ([a + half, b + half], [line, line + lanes]);
                    add(&mut to_line, line, plane, [[sign, 0.0], [0.0, sign]]);
                    add(&mut to_plane, plane, line, [[sign * scale, 0.0], [0.0, sign * scale]]);
                }
                continue;
            }
            // Where the true real and imaginary parts are: a field of odd rank is stored times i.
            let (re, im, sign) = if parity.is_odd() { (lanes, 0, -1.0) } else { (0, lanes, 1.0) };
            for (part, plane, sign) in
                [(0, [a + re, b + im], -sign), (lanes, [b + re, a + im], sign)]
            {
                let line = [chunk * square + part, (chunks + chunk) * square + part];
                let (half, signed) = (scale / 2.0, sign * scale / 2.0);
                add(&mut to_line, line, plane, [[1.0, sign], [1.0, -sign]]);
                add(&mut to_plane, plane, line, [[half, half], [signed, -signed]]);
            }
        }
        (Self(to_line), Self(to_plane))
    }

    /// # Safety
    /// `from` and `to` must be a block of a plane and a line of the sizes given to [`Self::pair`].
    pub unsafe fn run(&self, from: *const T, to: *mut T) {
        // SAFETY: the caller's promise.
        with_simd!(simd => unsafe { transpose(simd, &self.0, from, to) });
    }
}

/// Written out for the most lanes, so that a tile stays in registers.
macro_rules! each_below {
    ($limit:expr, |$i:ident| $body:expr) => {
        each_below!($limit, $i, $body, 0 1 2 3 4 5 6 7)
    };
    ($limit:expr, $i:ident, $body:expr, $($index:literal)+) => {
        $({ let $i: usize = $index; if $i < $limit { $body; } })+
    };
}

#[inline(always)]
unsafe fn transpose<T: Real, S: Simd>(simd: S, list: &[Squares<T>], from: *const T, to: *mut T) {
    // A tile has all the rows of a square, and this many columns.
    let columns = if is_halved(simd) { T::LANES / 2 } else { T::LANES };
    for &Squares { from: sources, weights, to: targets } in list {
        for column in (0..T::LANES / columns).map(|tile| tile * columns) {
            // SAFETY: the promise made to `run`; the tile lies inside its square.
            unsafe {
                let from = from.add(column);
                let (p, q) = (tile(simd, from.add(sources[0])), tile(simd, from.add(sources[1])));
                each_below!(columns, |i| each_below!(2, |side| {
                    let sum = p[i].mul_add(weights[side][0], q[i] * weights[side][1]);
                    store::<T, S>(sum, to.add(targets[side] + (column + i) * T::PACK));
                }));
            }
        }
    }
}

/// AVX2 is slow to move numbers between the halves of a vector, so its loads do that part.
#[inline(always)]
fn is_halved<S: Simd>(_: S) -> bool {
    cfg!(target_arch = "x86_64") && S::f64s::LEN == 4
}

/// The columns of the tile at `from`, as vectors.
#[inline(always)]
unsafe fn tile<T: Real, S: Simd>(simd: S, from: *const T) -> [SimdVector<T, S>; 8] {
    let width = T::LANES;
    let mut rows = [SimdVector::<T, S>::splat(simd, T::zero()); 8];
    #[cfg(target_arch = "x86_64")]
    if is_halved(simd) {
        use std::arch::x86_64::*;
        // SAFETY: only AVX2 has such vectors, and the caller vouches for the tile.
        unsafe {
            let mut halves = [_mm256_setzero_ps(); 4];
            for (i, half) in halves.iter_mut().enumerate().take(width / 2) {
                let (low, high) = (from.add(i * T::PACK), from.add((i + width / 2) * T::PACK));
                *half = _mm256_loadu2_m128(high.cast(), low.cast());
            }
            if width == 8 {
                let [a, b, c, d] = halves;
                halves = [
                    _mm256_unpacklo_ps(a, b),
                    _mm256_unpacklo_ps(c, d),
                    _mm256_unpackhi_ps(a, b),
                    _mm256_unpackhi_ps(c, d),
                ];
            }
            let [a, b, c, d] = std::mem::transmute::<[__m256; 4], [__m256d; 4]>(halves);
            let columns = [
                _mm256_unpacklo_pd(a, b),
                _mm256_unpackhi_pd(a, b),
                _mm256_unpacklo_pd(c, d),
                _mm256_unpackhi_pd(c, d),
            ];
            rows.as_mut_ptr().cast::<[__m256d; 4]>().write_unaligned(columns);
        }
        return rows;
    }
    // SAFETY: the caller's promise.
    each_below!(width, |i| rows[i] = unsafe { load(simd, from.add(i * T::PACK)) });
    each_below!(width.ilog2() as usize, |_round| {
        let old = rows;
        each_below!(width, |i| {
            let (a, b) = (old[i / 2], old[(i + width) / 2]);
            rows[i] = if i.is_multiple_of(2) { a.zip_low(b) } else { a.zip_high(b) }
        });
    });
    rows
}
