//! The wavelet scheme's quadrature: `w × ω` of a spline at two Gauss points per cell and axis,
//! tested against every B-spline.
//!
//! The stencils are separable. For one x Gauss point and a band of rows, the x stencil fills a
//! tile that fits the second-level cache. Then, one vector of z at a time, the z stencil fills a
//! column that fits the first, and a march along y does the y stencil, the product and the
//! transposed y stencil in registers. The transposed z and x stencils follow.

use crate::engine::real::Real;
use crate::engine::simd::{SimdVector, load, store, with_most_registers};
use crate::engine::storage::buffer::{Address, Totals};
use crate::engine::storage::grid_field::GridField;
use crate::engine::storage::mode_layout::ModeLayout;
use fearless_simd::{Simd, SimdBase, SimdFloat};
use std::ops::Range;

/// How far a stencil reaches back.
const REACH: usize = 3;
const MAX_BAND: usize = 64;

/// At one Gauss point of cell `c`, the weights of the coefficients `c, c − 1, …` along one axis.
#[derive(Clone, Copy)]
pub(crate) struct GaussStencil<T> {
    /// For the component along this axis, which has the higher degree.
    pub high: [T; 4],
    /// For the other two components.
    pub low: [T; 3],
    /// For their derivatives.
    pub slope: [T; 3],
}

/// The stencils of both Gauss points of each axis.
pub(crate) struct GaussStencils<T> {
    pub along: [[GaussStencil<T>; 2]; 3],
    /// The weights of the speed, `Σ wavenumber·|w|`.
    pub wavenumbers: [T; 3],
}

impl<T: Real> GaussStencils<T> {
    /// Sets `tested` to the sum over Gauss points of `w × ω` times each B-spline, and returns the
    /// largest speed.
    pub fn test_rotation(
        &self,
        layout: &ModeLayout<T>,
        spline: &GridField<T>,
        tested: &mut GridField<T>,
    ) -> f64 {
        assert_eq!(layout.ranks.count(), 1, "the stencils need every plane");
        let points @ [nx, ny, _] = layout.grid.points();
        let row_len = spline.row_len();
        let len = 3 * nx * ny * row_len;
        assert!(spline.as_slice().len() == len && tested.as_slice().len() == len);
        // The order of the sums depends on the band, so the band must not depend on the machine.
        let band = (8192 / row_len).clamp(16, MAX_BAND).min(ny);
        let (spline, target) =
            (Address::of(spline.as_slice()), Address(tested.as_slice_mut().as_mut_ptr()));
        let stride = row_len + T::LANES;
        let tile_len = (band + REACH) * stride;
        // Each thread owns some planes and redoes the few cells that it shares with the next.
        let threads = layout.threads().min(nx.div_ceil(4));
        let work = |part: usize, scratch: &mut [T]| {
            let tiles = scratch.as_mut_ptr();
            let job = StencilCall {
                stencils: self,
                points,
                row_len,
                stride,
                tile_len,
                spline,
                target,
                tiles,
            };
            let planes = nx * part / threads..nx * (part + 1) / threads;
            // SAFETY: both fields have `len` reals, `scratch` has eleven tiles, and `planes` of
            // the target are this thread's alone.
            let speed = with_most_registers!(simd => unsafe { job.run(simd, planes, band) });
            Totals::from([speed, 0.0, 0.0, 0.0])
        };
        let speeds = layout.workspace().get().scratch.run(threads, threads, 11 * tile_len, &work);
        speeds.iter().map(|totals| totals[0]).fold(0.0, f64::max)
    }
}

struct StencilCall<'a, T> {
    stencils: &'a GaussStencils<T>,
    points: [usize; 3],
    row_len: usize,
    /// A tile's rows have room for the wrap along z.
    stride: usize,
    tile_len: usize,
    spline: Address<T>,
    target: Address<T>,
    /// Five tiles after the x stencil, then three of products for each z Gauss point.
    tiles: *mut T,
}

/// `Σ weights[t]·value(t)`
#[inline(always)]
fn weigh<T: Real, S: Simd, const N: usize>(
    weights: &[T; N],
    values: &[SimdVector<T, S>; N],
) -> SimdVector<T, S> {
    let mut sum = values[0] * weights[0];
    for t in 1..N {
        sum = values[t].mul_add(weights[t], sum);
    }
    sum
}

/// `N` vectors that are `step` reals apart.
#[inline(always)]
unsafe fn taps<T: Real, S: Simd, const N: usize>(
    simd: S,
    first: *const T,
    step: isize,
) -> [SimdVector<T, S>; N] {
    let mut values = [SimdVector::<T, S>::splat(simd, T::zero()); N];
    for (t, value) in values.iter_mut().enumerate() {
        // SAFETY: the caller's promise that all `N` are readable.
        *value = unsafe { load(simd, first.offset(t as isize * step)) };
    }
    values
}

/// Adds `weights[t]·value` to each `sums[t]`.
#[inline(always)]
fn spread<T: Real, S: Simd, const N: usize>(
    weights: &[T; N],
    value: SimdVector<T, S>,
    sums: &mut [SimdVector<T, S>; 4],
) {
    for t in 0..N {
        sums[t] = value.mul_add(weights[t], sums[t]);
    }
}

/// Every method needs the promises that `test_rotation` makes.
impl<T: Real> StencilCall<'_, T> {
    #[inline(always)]
    unsafe fn run<S: Simd>(&self, simd: S, planes: Range<usize>, band: usize) -> f64 {
        let ny = self.points[1];
        let mut speed = SimdVector::<T, S>::splat(simd, T::zero());
        for cell in planes.start..planes.end + REACH {
            // SAFETY: see the impl.
            unsafe {
                for component in (0..3).filter(|_| planes.contains(&cell)) {
                    self.target.at(self.row(component, cell, 0)).write_bytes(0, ny * self.row_len);
                }
                for first in (0..ny).step_by(band) {
                    let rows = first + ny - REACH..ny + ny.min(first + band);
                    for stencil in &self.stencils.along[0] {
                        self.evaluate_along_x(simd, stencil, cell, rows.clone());
                        speed = speed.max(self.multiply(simd, rows.len()));
                        self.test_along_z_and_x(simd, stencil, cell, rows.clone(), &planes);
                    }
                }
            }
        }
        speed.reduce_max().widen()
    }

    #[inline(always)]
    fn row(&self, component: usize, x: usize, y: usize) -> usize {
        let [nx, ny, _] = self.points;
        ((component * nx + x % nx) * ny + y % ny) * self.row_len
    }

    #[inline(always)]
    fn tile(&self, tile: usize, row: usize) -> *mut T {
        self.tiles.wrapping_add(tile * self.tile_len + row * self.stride)
    }

    /// Fills the tiles `u, v, ∂x v, w, ∂x w`, each row after a copy of its end.
    #[inline(always)]
    unsafe fn evaluate_along_x<S: Simd>(
        &self,
        simd: S,
        x: &GaussStencil<T>,
        cell: usize,
        rows: Range<usize>,
    ) {
        let [nx, _, nz] = self.points;
        for (r, y) in rows.enumerate() {
            let back = |component, t| self.spline.at(self.row(component, cell + nx - t, y));
            let u = [back(0, 0), back(0, 1), back(0, 2), back(0, 3)];
            let others =
                [[back(1, 0), back(1, 1), back(1, 2)], [back(2, 0), back(2, 1), back(2, 2)]];
            // SAFETY: see the impl.
            unsafe {
                for z in (0..self.row_len).step_by(T::LANES) {
                    let to = |tile| self.tile(tile, r).add(T::LANES + z);
                    let u = [
                        load(simd, u[0].add(z)),
                        load(simd, u[1].add(z)),
                        load(simd, u[2].add(z)),
                        load(simd, u[3].add(z)),
                    ];
                    store::<T, S>(weigh::<T, S, 4>(&x.high, &u), to(0));
                    for (i, v) in others.iter().enumerate() {
                        let v = [
                            load(simd, v[0].add(z)),
                            load(simd, v[1].add(z)),
                            load(simd, v[2].add(z)),
                        ];
                        store::<T, S>(weigh::<T, S, 3>(&x.low, &v), to(1 + 2 * i));
                        store::<T, S>(weigh::<T, S, 3>(&x.slope, &v), to(2 + 2 * i));
                    }
                }
                for tile in 0..5 {
                    let wrap = self.tile(tile, r).add(T::LANES - REACH);
                    wrap.copy_from_nonoverlapping(wrap.add(nz), REACH);
                }
            }
        }
    }

    /// From the first five tiles to the last six. Returns the largest speeds.
    #[inline(always)]
    unsafe fn multiply<S: Simd>(&self, simd: S, rows: usize) -> SimdVector<T, S> {
        let zero = SimdVector::<T, S>::splat(simd, T::zero());
        let ([kx, ky, kz], [_, along_y, along_z]) =
            (self.stencils.wavenumbers, self.stencils.along);
        let (mut speed, mut column) = (zero, [[zero; 6]; MAX_BAND + REACH]);
        for z in (0..self.points[2]).step_by(T::LANES) {
            for (point, s) in along_z.iter().enumerate() {
                for (r, entry) in column[..rows].iter_mut().enumerate() {
                    let at = |tile| self.tile(tile, r).wrapping_add(T::LANES + z);
                    // SAFETY: see the impl.
                    let (u, v, v_x, w, w_x) = unsafe {
                        (
                            taps(simd, at(0), -1),
                            taps(simd, at(1), -1),
                            taps(simd, at(2), -1),
                            taps(simd, at(3), -1),
                            taps(simd, at(4), -1),
                        )
                    };
                    *entry = [
                        weigh::<T, S, 3>(&s.low, &u),
                        weigh::<T, S, 3>(&s.low, &v),
                        weigh::<T, S, 4>(&s.high, &w),
                        weigh::<T, S, 3>(&s.slope, &v),
                        weigh::<T, S, 3>(&s.slope, &u) - weigh::<T, S, 4>(&s.high, &w_x),
                        weigh::<T, S, 3>(&s.low, &v_x),
                    ];
                }
                // `sums[component][t]` belongs to the row `t` before the cell.
                let mut sums = [[zero; 4]; 3];
                for r in REACH..rows + REACH {
                    for s in along_y.iter().filter(|_| r < rows) {
                        let (a, b, c, d) =
                            (&column[r], &column[r - 1], &column[r - 2], &column[r - 3]);
                        let (us, ws) = ([a[0], b[0], c[0]], [a[2], b[2], c[2]]);
                        let u = weigh::<T, S, 3>(&s.low, &us);
                        let v = weigh::<T, S, 4>(&s.high, &[a[1], b[1], c[1], d[1]]);
                        let w = weigh::<T, S, 3>(&s.low, &ws);
                        let v_z = weigh::<T, S, 4>(&s.high, &[a[3], b[3], c[3], d[3]]);
                        let v_x = weigh::<T, S, 4>(&s.high, &[a[5], b[5], c[5], d[5]]);
                        let omega_x = weigh::<T, S, 3>(&s.slope, &ws) - v_z;
                        let omega_y = weigh::<T, S, 3>(&s.low, &[a[4], b[4], c[4]]);
                        let omega_z = v_x - weigh::<T, S, 3>(&s.slope, &us);
                        spread::<T, S, 3>(&s.low, v.mul_sub(omega_z, w * omega_y), &mut sums[0]);
                        spread::<T, S, 4>(&s.high, w.mul_sub(omega_x, u * omega_z), &mut sums[1]);
                        spread::<T, S, 3>(&s.low, u.mul_sub(omega_y, v * omega_x), &mut sums[2]);
                        speed = speed.max(u.abs().mul_add(kx, v.abs().mul_add(ky, w.abs() * kz)));
                    }
                    for (component, sums) in sums.iter_mut().enumerate() {
                        // SAFETY: see the impl.
                        unsafe {
                            store::<T, S>(
                                sums[3],
                                self.tile(5 + 3 * point + component, r - REACH).add(z),
                            )
                        };
                        *sums = [zero, sums[0], sums[1], sums[2]];
                    }
                }
            }
        }
        speed
    }

    /// Adds the last six tiles to those of the cell's planes that are among `planes`.
    #[inline(always)]
    unsafe fn test_along_z_and_x<S: Simd>(
        &self,
        simd: S,
        x: &GaussStencil<T>,
        cell: usize,
        rows: Range<usize>,
        planes: &Range<usize>,
    ) {
        let ([p, q], nz) = (&self.stencils.along[2], self.points[2]);
        for tile in 5..11 {
            for r in 0..rows.len() {
                // SAFETY: see the impl.
                unsafe {
                    self.tile(tile, r).add(nz).copy_from_nonoverlapping(self.tile(tile, r), REACH)
                };
            }
        }
        for (r, y) in rows.enumerate() {
            for component in 0..3 {
                let weights: &[T] = if component == 0 { &x.high } else { &x.low };
                let mut targets = [None; 4];
                for (t, &weight) in weights.iter().enumerate() {
                    let plane = cell.checked_sub(t).filter(|plane| planes.contains(plane));
                    targets[t] =
                        plane.map(|plane| (self.target.at(self.row(component, plane, y)), weight));
                }
                for z in (0..nz).step_by(T::LANES) {
                    // SAFETY: see the impl.
                    unsafe {
                        let (a, b) = (
                            self.tile(5 + component, r).add(z),
                            self.tile(8 + component, r).add(z),
                        );
                        let value = if component == 2 {
                            weigh::<T, S, 4>(&p.high, &taps(simd, a, 1))
                                + weigh::<T, S, 4>(&q.high, &taps(simd, b, 1))
                        } else {
                            weigh::<T, S, 3>(&p.low, &taps(simd, a, 1))
                                + weigh::<T, S, 3>(&q.low, &taps(simd, b, 1))
                        };
                        for &(row, weight) in targets.iter().flatten() {
                            store::<T, S>(
                                value.mul_add(weight, load(simd, row.add(z))),
                                row.add(z),
                            );
                        }
                    }
                }
            }
        }
    }
}
