//! All that couples the points along y, done while a pencil is in the cache: from a load to the
//! change of the coefficients, and from the new coefficients to the profiles.

use super::basis::{Bands, Basis};
use crate::engine::{Pack, Pencil, PencilKernel, Real, Simd, SimdVector, inlined, per_lane};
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
    fn run<S: Simd>(&self, simd: S, pencil: &mut Pencil<T>, lines: [&mut [Pack<T, S>]; 18]) {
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
        let (Basis { values, slopes, integrals, .. }, waves) =
            (self.basis, Waves::<T, S>::new(simd, self.fundamentals, pencil.first));
        let Waves { k, cos, sin, .. } = waves;
        if let Some(update) = self.update {
            let (turn, parts) =
                (waves.turn(simd, update.shift), waves.parts(simd, update.holds_bulk));
            let lines = [(&mut *along, old_along), (&mut *across, old_across)];
            for (index, (coefficients, old)) in lines.into_iter().enumerate() {
                load.fill(Pack::zero(simd));
                let given = ([&*fx, fy, fz, gx, gz], update.has_flux);
                waves.add_load((simd, pencil), (self.basis, index), given, scratch[0], load);
                let lines = [coefficients, old, &mut *load];
                parts[index].advance(simd, &self.basis.bands, (update, turn), lines, &mut scratch);
            }
        }
        for (table, [x, z]) in [(values, [u, w]), (slopes, [du, dw])] {
            table.sum((simd, pencil), along, x);
            table.sum((simd, pencil), across, z);
            for (x, z) in x.iter_mut().zip(z) {
                (*x, *z) =
                    (x.scaled(cos).plus_scaled(*z, -sin), x.scaled(sin).plus_scaled(*z, cos));
            }
        }
        integrals.sum((simd, pencil), along, v);
        for v in v {
            *v = v.scaled(-k);
        }
    }
}

/// The adjoint of an [`Update`] with a given load.
///
/// The cotangents of the new coefficients and of the new old load become those of the present ones.
/// Its third pair of lines gets the cotangent of the stage's load, which is a velocity.
pub(super) struct SolveBack<'a, T>(pub Solve<'a, T>);

impl<T: Real> PencilKernel<T, 9> for SolveBack<'_, T> {
    const MARGIN: usize = 2 * REACH;

    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, pencil: &mut Pencil<T>, lines: [&mut [Pack<T, S>]; 9]) {
        let [c0, c1, old0, old1, load0, load1, mut scratch @ ..] = lines;
        let (update, bands) = (self.0.update.expect("one to go back through"), &self.0.basis.bands);
        let waves = Waves::<T, S>::new(simd, self.0.fundamentals, pencil.first);
        let (back, size) = (waves.turn(simd, update.shift.map(|it| -it)), bands.len() - REACH);
        let [of_new, of_old] = [update.new, update.old].map(|it| SimdBase::splat(simd, T::of(it)));
        let parts = waves.parts(simd, update.holds_bulk);
        for (part, [c, old, load]) in parts.iter().zip([[c0, old0, load0], [c1, old1, load1]]) {
            for c in c.iter_mut() {
                *c = c.times_each(back);
            }
            let right = inlined(
                #[inline(always)]
                |n| c[n],
            );
            part.solve(simd, bands, update.implicit, right, &mut scratch);
            let (change, viscous) = (&scratch[0][REACH..], part.mix(simd, 0.0, -update.viscous));
            for n in 0..size {
                c[n] = Part::plus_row(c[n], viscous, bands, change, n);
                load[n] = old[n].times_each(back).plus_scaled(change[n], of_new);
                old[n] = change[n].scaled(of_old);
            }
        }
    }
}

/// Adds a load, in the basis, to a pair of lines.
pub(super) struct AddLoad<'a, T>(pub Solve<'a, T>);

impl<T: Real> PencilKernel<T, 8> for AddLoad<'_, T> {
    const MARGIN: usize = 2 * REACH;

    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, pencil: &mut Pencil<T>, lines: [&mut [Pack<T, S>]; 8]) {
        let [along, across, fx, fy, fz, gx, gz, scratch] = lines;
        let waves = Waves::<T, S>::new(simd, self.0.fundamentals, pencil.first);
        for (index, sums) in [along, across].into_iter().enumerate() {
            waves.add_load(
                (simd, pencil),
                (self.0.basis, index),
                ([fx, fy, fz, gx, gz], true),
                scratch,
                sums,
            );
        }
    }
}

/// The wavevectors of a pencil's lanes.
#[derive(Clone, Copy)]
struct Waves<T: Real, S: Simd> {
    /// The first lane's mode along x, the wavenumber of one such mode, and `kz`.
    numbers: [f64; 3],
    k: SimdVector<T, S>,
    cos: SimdVector<T, S>,
    sin: SimdVector<T, S>,
    /// One in the lane of the mean flow, and else zero.
    mean: SimdVector<T, S>,
}

impl<T: Real, S: Simd> Waves<T, S> {
    #[inline(always)]
    fn new(simd: S, [first_x, first_z]: [f64; 2], [mx, mz]: [i64; 2]) -> Self {
        let (kx, kz) = (|lane: usize| (mx + lane as i64) as f64 * first_x, mz as f64 * first_z);
        let size = |lane| (kx(lane).powi(2) + kz * kz).sqrt();
        Self {
            numbers: [mx as f64, first_x, kz],
            k: per_lane::<T, S>(simd, size),
            // The mean flow counts as a wave along x.
            cos: per_lane::<T, S>(simd, |i| if size(i) > 0.0 { kx(i) / size(i) } else { 1.0 }),
            sin: per_lane::<T, S>(simd, |i| if size(i) > 0.0 { kz / size(i) } else { 0.0 }),
            mean: per_lane::<T, S>(simd, |lane| f64::from(size(lane) == 0.0)),
        }
    }

    /// The factor that moves a field by `shift`.
    #[inline(always)]
    fn turn(&self, simd: S, shift: [f64; 3]) -> Pack<T, S> {
        let [mx, first_x, kz] = self.numbers;
        let angle = |lane: usize| (mx + lane as f64) * first_x * shift[0] + kz * shift[2];
        Pack {
            re: per_lane::<T, S>(simd, |lane| angle(lane).cos()),
            im: per_lane::<T, S>(simd, |lane| -angle(lane).sin()),
        }
    }

    /// The part along the wavevectors, and the part across them.
    #[inline(always)]
    fn parts(&self, simd: S, holds_bulk: bool) -> [Part<T, S>; 2] {
        let (k, [none, all]) = (self.k, [0.0, 1.0].map(|it| SimdBase::splat(simd, T::of(it))));
        // Only the mean flow has a flux, which is its first coefficient.
        let ends = [if holds_bulk { none } else { self.mean }, self.mean];
        [Part { k, normal: k, ends }, Part { k, normal: none, ends: [all; 2] }]
    }

    /// Adds to `sums` the work of a load on each function of one of those two parts.
    #[inline(always)]
    fn add_load(
        &self,
        (simd, pencil): (S, &mut Pencil<T>),
        (basis, part): (&Basis<T>, usize),
        ([fx, fy, fz, gx, gz], has_flux): ([&[Pack<T, S>]; 5], bool),
        scratch: &mut [Pack<T, S>],
        sums: &mut [Pack<T, S>],
    ) {
        let ([x, z], last) = ([[self.cos, self.sin], [-self.sin, self.cos]][part], fx.len() - 1);
        let force = inlined(
            #[inline(always)]
            |j| fx[j].scaled(x).plus_scaled(fz[j], z),
        );
        basis.values.add_products((simd, pencil), (last, force), scratch, sums);
        if has_flux {
            let flux = inlined(
                #[inline(always)]
                |j| gx[j].scaled(x).plus_scaled(gz[j], z),
            );
            basis.slopes.add_products((simd, pencil), (last, flux), scratch, sums);
        }
        if part == 0 {
            let force = inlined(
                #[inline(always)]
                |j| fy[j].scaled(-self.k),
            );
            basis.integrals.add_products((simd, pencil), (last, force), scratch, sums);
        }
    }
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

    /// `sum` plus the row `n` of the matrix with these `factors`, times `c`.
    #[inline(always)]
    fn plus_row(
        mut sum: Pack<T, S>,
        factors: [SimdVector<T, S>; 3],
        bands: &[Bands<T>],
        c: &[Pack<T, S>],
        n: usize,
    ) -> Pack<T, S> {
        sum = sum.plus_scaled(c[n], Self::entry(factors, &bands[n], 0));
        for band in 1..3 {
            let (below, above) =
                (n.saturating_sub(2 * band), (n + 2 * band).min(bands.len() - REACH - 1));
            sum = sum.plus_scaled(c[below], Self::entry(factors, &bands[n], band));
            sum = sum.plus_scaled(c[above], Self::entry(factors, &bands[n + 2 * band], band));
        }
        sum
    }

    #[inline(always)]
    fn advance(
        &self,
        simd: S,
        bands: &[Bands<T>],
        (update, turn): (Update, Pack<T, S>),
        [c, old, load]: [&mut [Pack<T, S>]; 3],
        scratch: &mut [&mut [Pack<T, S>]; 3],
    ) {
        let viscous = self.mix(simd, 0.0, -update.viscous);
        let [of_new, of_old] = [update.new, update.old].map(|it| SimdBase::splat(simd, T::of(it)));
        let right = inlined(
            #[inline(always)]
            |n| {
                let sum = Self::plus_row(load[n].scaled(of_new), viscous, bands, c, n);
                // What a rejected step has left may not be finite.
                if update.old != 0.0 { sum.plus_scaled(old[n], of_old) } else { sum }
            },
        );
        self.solve(simd, bands, update.implicit, right, scratch);
        for n in 0..bands.len() - REACH {
            c[n] = (c[n] + scratch[0][REACH + n]).times_each(turn);
            old[n] = load[n].times_each(turn);
        }
    }

    /// Solves `(M + implicit·K) change = right`, by the factors `L D Lᵀ`. They are found on the way,
    /// since they change with the step. A coefficient that may not change has zero for its `1/D`.
    #[inline(always)]
    fn solve(
        &self,
        simd: S,
        bands: &[Bands<T>],
        implicit: f64,
        right: impl Fn(usize) -> Pack<T, S>,
        [change, lower, pivots]: &mut [&mut [Pack<T, S>]; 3],
    ) {
        let (size, zero) = (bands.len() - REACH, Pack::zero(simd));
        let (left, one) = (self.mix(simd, 1.0, implicit), SimdBase::splat(simd, T::one()));
        for line in [&mut **change, lower, pivots] {
            line[..REACH].fill(zero);
            line[REACH + size..].fill(zero);
        }
        for (n, row) in bands[..size].iter().enumerate() {
            let (at, sum) = (REACH + n, right(n));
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
        }
    }
}
