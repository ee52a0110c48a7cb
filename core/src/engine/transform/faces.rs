//! Between the modes of a vector and those of its components on the faces of a staggered grid.
//!
//! Each mode is reflected, as `calculus::reflect` does, and each component is moved half a cell along its
//! own axis. Done here, the real and the imaginary parts share one square root.

use super::phases::Place;
use crate::engine::fft::butterfly::Lanes;
use crate::engine::real::Real;
use crate::engine::simd::{SimdVector, load, with_simd};
use crate::engine::storage::mode_layout::{AxisTable, ModeLayout};
use fearless_simd::{Simd, SimdBase, SimdFloat};

/// Takes the three pencils `from` to those of `to`, which may be the same, or else the way `back`.
///
/// # Safety
/// All pencils must be valid for `place.packs` packs, and those of `to` this thread's alone.
pub(super) unsafe fn apply<T: Real>(
    layout: &ModeLayout<T>,
    place: Place,
    [from, to]: [&[*mut T]; 2],
    back: bool,
) {
    let [from, to] = [from, to].map(|pencils| <[_; 3]>::try_from(pencils).expect("a vector"));
    // SAFETY: the caller's promise.
    with_simd!(simd => unsafe {
        match back {
            true => turn::<T, _, true>(simd, layout, place, from, to),
            false => turn::<T, _, false>(simd, layout, place, from, to),
        }
    });
}

/// `[$value(0), $value(1), $value(2)]`, written out so that it stays in registers.
macro_rules! each {
    (|$i:ident| $value:expr) => {
        [
            {
                let $i = 0;
                $value
            },
            {
                let $i = 1;
                $value
            },
            {
                let $i = 2;
                $value
            },
        ]
    };
}

#[inline(always)]
unsafe fn turn<T: Real, S: Simd, const BACK: bool>(
    simd: S,
    layout: &ModeLayout<T>,
    place: Place,
    from: [*mut T; 3],
    to: [*mut T; 3],
) {
    let [difference, mean] = layout.staggering.as_ref().expect("a staggered layout");
    let tables = [&layout.k, difference, mean]
        .map(|table| AxisTable::lines(table.addresses_for(layout), place.row, place.chunk));
    let to_sine = layout.grid.spacing().map(|width| T::of(width * if BACK { -0.5 } else { 0.5 }));
    // It keeps the mean flow, whose normal is zero, from a division by zero.
    let least = SimdVector::<T, S>::splat(simd, T::min_positive_value() * T::of(4.0));
    for pack in 0..place.packs {
        // SAFETY: the promise made to `apply`. The tables are those of the pencil.
        unsafe {
            let [k, difference, cosine] = each!(|table| each!(|i| {
                load(simd, tables[table][i].start.add(if i == 0 { pack * T::PACK } else { 0 }))
            }));
            let ratio = (square::<T, S>(k) / square::<T, S>(difference).max(least)).sqrt();
            let normal = each!(|i| difference[i].mul_add(ratio, k[i]));
            let factor =
                SimdVector::<T, S>::splat(simd, T::of(-2.0)) / square::<T, S>(normal).max(least);
            let phase = each!(|i| Lanes::<T, S> { re: cosine[i], im: difference[i] * to_sine[i] });
            let mut w = each!(|i| Lanes::load(simd, from[i].add(pack * T::PACK)));
            if BACK {
                w = each!(|i| w[i].times_each(phase[i]));
            }
            let along =
                w[0].scaled(normal[0]).plus_scaled(w[1], normal[1]).plus_scaled(w[2], normal[2]);
            w = each!(|i| w[i].plus_scaled(along.scaled(factor), normal[i]));
            if !BACK {
                w = each!(|i| w[i].times_each(phase[i]));
            }
            each!(|i| w[i].store(to[i].add(pack * T::PACK)));
        }
    }
}

#[inline(always)]
fn square<T: Real, S: Simd>([x, y, z]: [SimdVector<T, S>; 3]) -> SimdVector<T, S> {
    x.mul_add(x, y.mul_add(y, z * z))
}
