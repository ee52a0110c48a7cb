//! All that couples the points along y, done while a pencil is in the cache: from a load to the
//! change of the coefficients, and from the new coefficients to the profiles.

use super::basis::{Bands, Basis};
use crate::engine::{Pack, PencilKernel, Real, Simd, SimdVector, per_lane};
use fearless_simd::{SimdBase, SimdFloat};

/// One stage of the time step. With `M` the mass matrix, `K` that of `−Δ` and `N` the load, the
/// coefficients `c` change by `δ`, where `(M + implicit·K) δ = new·N + old·N_before − viscous·K c`.
#[derive(Clone, Copy, Default)]
pub(super) struct Update {
    pub new: f64,
    pub old: f64,
    pub viscous: f64,
    pub implicit: f64,
    /// How far the result and the load are then moved.
    pub shift: [f64; 3],
    pub holds_bulk: bool,
    /// Whether the load has its two parts that act on the shear.
    pub has_flux: bool,
}

pub(super) struct Solve<'a, T> {
    pub basis: &'a Basis<T>,
    /// The wavenumbers of the first modes along x and z.
    pub fundamentals: [f64; 2],
    /// With none, only the profiles are found.
    pub update: Option<Update>,
}

/// The rows of scratch before the first and after the last, which the bands reach into.
const REACH: usize = 4;

impl<T: Real> PencilKernel<T, 18> for Solve<'_, T> {
    const MARGIN: usize = 2 * REACH;

    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, [mx, mz]: [i64; 2], lines: [&mut [Pack<T, S>]; 18]) {
        let [
            along,
            across,
            u,
            v,
            w,
            du,
            dw,
            fx,
            fy,
            fz,
            gx,
            gz,
            old_along,
            old_across,
            scratch @ ..,
        ] = lines;
        let [load, mut scratch @ ..] = scratch;
        let (Basis { values, slopes, integrals, .. }, last) = (self.basis, u.len() - 1);
        let (kx, kz) = (
            |lane: usize| (mx + lane as i64) as f64 * self.fundamentals[0],
            mz as f64 * self.fundamentals[1],
        );
        let size = |lane| (kx(lane).powi(2) + kz * kz).sqrt();
        let k = per_lane::<T, S>(simd, size);
        // The mean flow counts as a wave along x.
        let cos = per_lane::<T, S>(simd, |i| if size(i) > 0.0 { kx(i) / size(i) } else { 1.0 });
        let sin = per_lane::<T, S>(simd, |i| if size(i) > 0.0 { kz / size(i) } else { 0.0 });
        if let Some(update) = self.update {
            let angle = |lane| kx(lane) * update.shift[0] + kz * update.shift[2];
            let turn = Pack {
                re: per_lane::<T, S>(simd, |lane| angle(lane).cos()),
                im: per_lane::<T, S>(simd, |lane| -angle(lane).sin()),
            };
            let [none, all] = [0.0, 1.0].map(|it| SimdBase::splat(simd, T::of(it)));
            let mean = per_lane::<T, S>(simd, |lane| f64::from(size(lane) == 0.0));
            // Only the mean flow has a flux, which is its first coefficient.
            let ends = [if update.holds_bulk { none } else { mean }, mean];
            let parts = [
                (&mut *along, old_along, [cos, sin], Part { k, normal: k, ends }),
                (&mut *across, old_across, [-sin, cos], Part { k, normal: none, ends: [all; 2] }),
            ];
            for (index, (coefficients, old, [x, z], part)) in parts.into_iter().enumerate() {
                load.fill(Pack::zero(simd));
                let force = inlined(
                    #[inline(always)]
                    |j| fx[j].scaled(x).plus_scaled(fz[j], z),
                );
                values.add_products(simd, (last, force), scratch[0], load);
                if update.has_flux {
                    let flux = inlined(
                        #[inline(always)]
                        |j| gx[j].scaled(x).plus_scaled(gz[j], z),
                    );
                    slopes.add_products(simd, (last, flux), scratch[0], load);
                }
                if index == 0 {
                    let force = inlined(
                        #[inline(always)]
                        |j| fy[j].scaled(-k),
                    );
                    integrals.add_products(simd, (last, force), scratch[0], load);
                }
                let lines = [coefficients, old, &mut *load];
                part.advance(simd, &self.basis.bands, (update, turn), lines, &mut scratch);
            }
        }
        for (table, [x, z]) in [(values, [u, w]), (slopes, [du, dw])] {
            table.sum(simd, along, x);
            table.sum(simd, across, z);
            for (x, z) in x.iter_mut().zip(z) {
                (*x, *z) =
                    (x.scaled(cos).plus_scaled(*z, -sin), x.scaled(sin).plus_scaled(*z, cos));
            }
        }
        integrals.sum(simd, along, v);
        for v in v {
            *v = v.scaled(-k);
        }
    }
}

/// Returns its argument. Rust allows an attribute on a closure only in a function call.
#[inline(always)]
fn inlined<R, F: Fn(usize) -> R>(f: F) -> F {
    f
}

/// The part of a pencil's velocity along its wavevectors, or the part across them.
struct Part<T: Real, S: Simd> {
    k: SimdVector<T, S>,
    /// The size of `v` over the integral of this part.
    normal: SimdVector<T, S>,
    /// One in the lanes whose first coefficient may change, and else zero. The same for the last.
    ends: [SimdVector<T, S>; 2],
}

impl<T: Real, S: Simd> Part<T, S> {
    /// One entry of `of_mass·M + of_stiffness·K`, from the three factors that [`Self::mix`] gives.
    #[inline(always)]
    fn entry(factors: [SimdVector<T, S>; 3], row: &Bands<T>, band: usize) -> SimdVector<T, S> {
        let mut sum = factors[2] * row.integrals[band];
        if band < 2 {
            sum = factors[0].mul_add(row.values[band], sum);
        }
        if band < 1 { factors[1].mul_add(row.slopes[band], sum) } else { sum }
    }

    #[inline(always)]
    fn mix(&self, simd: S, of_mass: f64, of_stiffness: f64) -> [SimdVector<T, S>; 3] {
        let stiffness = SimdVector::<T, S>::splat(simd, T::of(of_stiffness));
        let (mass, normal) =
            (stiffness * self.k * self.k + T::of(of_mass), self.normal * self.normal);
        [mass + stiffness * normal, stiffness, mass * normal]
    }

    /// Solves by the factors `L D Lᵀ`, which are found on the way since they change with the step.
    /// A coefficient that may not change has zero for its `1/D`.
    #[inline(always)]
    fn advance(
        &self,
        simd: S,
        bands: &[Bands<T>],
        (update, turn): (Update, Pack<T, S>),
        [c, old, load]: [&mut [Pack<T, S>]; 3],
        [change, lower, pivots]: &mut [&mut [Pack<T, S>]; 3],
    ) {
        let (size, zero) = (bands.len() - REACH, Pack::zero(simd));
        let (left, right) =
            (self.mix(simd, 1.0, update.implicit), self.mix(simd, 0.0, -update.viscous));
        let [of_new, of_old, one] =
            [update.new, update.old, 1.0].map(|it| SimdVector::<T, S>::splat(simd, T::of(it)));
        for line in [&mut **change, lower, pivots] {
            line[..REACH].fill(zero);
            line[REACH + size..].fill(zero);
        }
        for n in 0..size {
            let (row, at) = (&bands[n], REACH + n);
            let mut sum = load[n].scaled(of_new).plus_scaled(c[n], Self::entry(right, row, 0));
            // What a rejected step has left may not be finite.
            if update.old != 0.0 {
                sum = sum.plus_scaled(old[n], of_old);
            }
            old[n] = load[n].times_each(turn);
            for band in 1..3 {
                let (below, above) = (n.saturating_sub(2 * band), (n + 2 * band).min(size - 1));
                sum = sum.plus_scaled(c[below], Self::entry(right, row, band));
                sum = sum.plus_scaled(c[above], Self::entry(right, &bands[n + 2 * band], band));
            }
            // The two entries of a row of `L` share a pack.
            let far = Self::entry(left, row, 2);
            let near = Self::entry(left, row, 1) - far * lower[at - 2].re;
            let l = Pack::<T, S> { re: near * pivots[at - 2].re, im: far * pivots[at - 4].re };
            let is_free = if n == 0 {
                self.ends[0]
            } else if n == size - 1 {
                self.ends[1]
            } else {
                one
            };
            pivots[at].re = is_free / (Self::entry(left, row, 0) - l.im * far - l.re * near);
            change[at] = sum.plus_scaled(change[at - 4], -l.im).plus_scaled(change[at - 2], -l.re);
            lower[at] = l;
        }
        for n in (0..size).rev() {
            let at = REACH + n;
            let sum =
                change[at].scaled(pivots[at].re).plus_scaled(change[at + 4], -lower[at + 4].im);
            change[at] = sum.plus_scaled(change[at + 2], -lower[at + 2].re);
            c[n] = (c[n] + change[at]).times_each(turn);
        }
    }
}
