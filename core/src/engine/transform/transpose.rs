//! Between the z and the y transforms: turns lanes of `ky` into lanes of `z`, and back.
//!
//! A plane is stored `[chunk of ky][z]` and a line `[ky]`, both in packs. In the full box, two
//! real lines A and B, `LANES` apart in z, share the complex line `A + iB`. Its mode `+m` is at
//! position `m` and its mode `−m` at `half + m`. In the mirrored box all is real, and the step is
//! a plain transposition.

use crate::engine::real::Real;
use crate::engine::simd::{SimdVector, load, store, with_simd};
use crate::engine::storage::mode_layout::ModeLayout;
use crate::engine::storage::spectral_field::Parity;
use fearless_simd::{Simd, SimdBase, SimdFloat};

/// The transpose of `weights[0]·from[0] + weights[1]·from[1]` goes to `to`. Each is a square of
/// `LANES` reals a side, with its rows a pack apart.
#[derive(Clone, Copy)]
struct Square<T> {
    from: [usize; 2],
    weights: [T; 2],
    to: usize,
}

/// The transposition of one block of `PACK` lines.
pub(in crate::engine) struct Transposition<T>(Vec<Square<T>>);

impl<T: Real> Transposition<T> {
    /// From plane to line and from line to plane, for `chunks` that are `chunk_len` reals apart.
    /// The second is multiplied by `scale`.
    pub fn pair(
        layout: &ModeLayout<T>,
        parity: Parity,
        chunks: usize,
        chunk_len: usize,
        scale: f64,
    ) -> (Self, Self) {
        let (lanes, square) = (T::LANES, T::LANES * T::PACK);
        let (mut to_line, mut to_plane) = (Vec::new(), Vec::new());
        let add = |list: &mut Vec<Square<T>>, to, from, weights: [f64; 2]| {
            list.push(Square { from, weights: weights.map(T::of), to });
        };
        for chunk in 0..chunks {
            let (a, b) = (chunk * chunk_len, chunk * chunk_len + square);
            if layout.is_mirrored() {
                // Each sine series drops a factor i, and a field of odd rank is stored with one.
                let sign = if parity.odd_axes() >= 2 { -1.0 } else { 1.0 };
                let (low, high) = (2 * chunk * square, (2 * chunk + 1) * square);
                let pairs =
                    [(a, low), (b, low + lanes), (a + lanes, high), (b + lanes, high + lanes)];
                for (plane, line) in pairs {
                    add(&mut to_line, line, [plane; 2], [sign, 0.0]);
                    add(&mut to_plane, plane, [line; 2], [sign * scale, 0.0]);
                }
                continue;
            }
            // Where the true real and imaginary parts are: a field of odd rank is stored times i.
            let (re, im, sign) = if parity.is_odd() { (lanes, 0, -1.0) } else { (0, lanes, 1.0) };
            let (plus, minus) = (chunk * square, (chunks + chunk) * square);
            add(&mut to_line, plus, [a + re, b + im], [1.0, -sign]);
            add(&mut to_line, minus, [a + re, b + im], [1.0, sign]);
            add(&mut to_line, plus + lanes, [b + re, a + im], [1.0, sign]);
            add(&mut to_line, minus + lanes, [b + re, a + im], [1.0, -sign]);
            let (half, signed) = (scale / 2.0, sign * scale / 2.0);
            add(&mut to_plane, a + re, [plus, minus], [half, half]);
            add(&mut to_plane, b + im, [plus, minus], [-signed, signed]);
            add(&mut to_plane, a + im, [plus + lanes, minus + lanes], [signed, -signed]);
            add(&mut to_plane, b + re, [plus + lanes, minus + lanes], [half, half]);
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

#[inline(always)]
unsafe fn transpose<T: Real, S: Simd>(simd: S, squares: &[Square<T>], from: *const T, to: *mut T) {
    // Written out for the widest vector, so that the tile stays in registers.
    macro_rules! each_below {
        ($limit:expr, |$i:ident| $body:expr) => {
            each_below!($limit, $i, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
        };
        ($limit:expr, $i:ident, $body:expr, $($index:literal)+) => {
            $({ let $i: usize = $index; if $i < $limit { $body; } })+
        };
    }
    let width = SimdVector::<T, S>::LEN;
    let tiles = T::LANES / width;
    for &Square { from: [p, q], weights: [u, v], to: target } in squares {
        for tile in 0..tiles * tiles {
            let (row, column) = (tile / tiles * width, tile % tiles * width);
            let mut rows = [SimdVector::<T, S>::splat(simd, T::zero()); 16];
            // SAFETY: the promise made to `run`; the tile lies inside its square.
            unsafe {
                let (from, to) = (from.add(row * T::PACK + column), to.add(column * T::PACK + row));
                each_below!(width, |i| {
                    let at = from.add(i * T::PACK);
                    rows[i] = load(simd, at.add(p)).mul_add(u, load(simd, at.add(q)) * v)
                });
                each_below!(width.ilog2() as usize, |_round| {
                    let old = rows;
                    each_below!(width, |i| {
                        let (a, b) = (old[i / 2], old[(i + width) / 2]);
                        rows[i] = if i.is_multiple_of(2) { a.zip_low(b) } else { a.zip_high(b) }
                    });
                });
                each_below!(width, |i| store::<T, S>(rows[i], to.add(target + i * T::PACK)));
            }
        }
    }
}
