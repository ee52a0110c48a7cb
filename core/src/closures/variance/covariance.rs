//! Local covariances of the velocity, over three times or over a 3×3×3 window.
//!
//! They are built from differences, never as `⟨ww⟩ − ⟨w⟩⟨w⟩`. So they ignore a mean flow, and
//! round-off cannot make them indefinite.

use crate::engine::{GridField, Real, map_slices};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;
use rayon::prelude::*;

/// The mean and the covariance of some samples.
type Moments<T> = (Vector<T>, Symmetric<T>);

/// The covariance, with divisor 2, of two vectors with this difference.
#[inline(always)]
pub(crate) fn of_one_change<T: Real>(change: Vector<T>) -> Symmetric<T> {
    let half = scaled(T::of(0.5), change);
    each_pair(|i, j| half[i] * half[j])
}

/// The covariance, with divisor 3, of three vectors with these two differences.
#[inline(always)]
pub(crate) fn of_two_changes<T: Real>(first: Vector<T>, second: Vector<T>) -> Symmetric<T> {
    // Two orthogonal contrasts hold all of the spread.
    let p = scaled(T::of((1.0f64 / 6.0).sqrt()), axpy(T::one(), second, first));
    let q = scaled(T::of((1.0f64 / 18.0).sqrt()), minus(first, second));
    each_pair(|i, j| p[i] * p[j] + q[i] * q[j])
}

#[inline(always)]
fn of_three<T: Real>([a, b, c]: [Vector<T>; 3]) -> Symmetric<T> {
    of_two_changes(minus(a, b), minus(b, c))
}

#[inline(always)]
fn mean<T: Real, const N: usize>([a, b, c]: [[T; N]; 3]) -> [T; N] {
    scaled(T::of(1.0 / 3.0), axpy(T::one(), b, axpy(T::one(), c, a)))
}

/// The moments of three equal groups together: the law of total covariance.
#[inline(always)]
fn pooled<T: Real>([a, b, c]: [Moments<T>; 3]) -> Moments<T> {
    let means = [a.0, b.0, c.0];
    (mean(means), axpy(T::one(), of_three(means), mean([a.1, b.1, c.1])))
}

/// Sets `result` to `factor` times the covariance over the periodic 3×3×3 window whose points
/// are `spacing` apart. It pools along x, y and z in turn, on a few rows at a time.
///
/// Layers end at a wall, whose zero is the neighbour of the first. The window always spans three.
pub(crate) fn over_window<T: Real>(
    space: &Discretisation<T>,
    w: &GridField<T>,
    spacing: usize,
    factor: f64,
    result: &mut GridField<T>,
) {
    let [nx, ny, nz] = space.grid().points();
    let (first_plane, row_len, factor) =
        (space.layout.ranks.share(nx).start, w.row_len(), T::of(factor));
    // A padded row holds the points `−spacing..nz + spacing`.
    let stride = (nz + 2 * spacing).next_multiple_of(T::LANES);
    let band = (1536 / stride).clamp(8, ny.max(8));
    let len = ((band + 2 * spacing) * stride + 2 * T::PACK).next_multiple_of(T::PACK);
    let is_layered = space.layout.is_layered();
    let (reach, wall) = (if is_layered { 1 } else { spacing }, vec![T::zero(); w.plane_len()]);
    let w = w.with_neighbours(reach);
    let scratch = || vec![T::zero(); 18 * len];
    let planes = result.planes_mut().into_par_iter().enumerate().with_min_len(4);
    planes.for_each_init(scratch, |scratch, (index, mut targets)| {
        let (here, there) = scratch.split_at_mut(9 * len);
        for first_row in (0..ny).step_by(band) {
            let rows = band.min(ny - first_row);
            for (i, padded) in here.chunks_mut(len).enumerate() {
                let x = first_plane + index + nx + i / 3 * reach - reach;
                let is_wall = is_layered && !(nx..2 * nx).contains(&x);
                let plane = if is_wall { &wall } else { w.plane(i % 3, x % nx) };
                for (r, padded) in padded.chunks_mut(stride).take(rows + 2 * spacing).enumerate() {
                    let row = &plane[(first_row + r + ny - spacing) % ny * row_len..][..nz];
                    padded[spacing..][..nz].copy_from_slice(row);
                    for z in 0..spacing {
                        padded[z] = row[nz - spacing + z];
                        padded[spacing + nz + z] = row[z];
                    }
                }
            }
            let (tall, short) = ((rows + 2 * spacing) * stride, rows * stride);
            map_slices(
                &shifted(here, len, &[0]),
                &mut heads(there, len, tall),
                #[inline(always)]
                |w: [Vector<T>; 3]| (mean(w), of_three(w)),
            );
            let along_y = shifted(there, len, &[0, spacing * stride, 2 * spacing * stride]);
            map_slices(
                &along_y,
                &mut heads(here, len, short),
                #[inline(always)]
                |groups| pooled::<T>(groups),
            );
            let along_z = shifted(here, len, &[0, spacing, 2 * spacing]);
            map_slices(
                &along_z,
                &mut heads(&mut there[..6 * len], len, short),
                #[inline(always)]
                |groups| scaled(factor, pooled(groups).1),
            );
            for (target, padded) in targets.iter_mut().zip(there.chunks(len)) {
                let target_rows = target[first_row * row_len..].chunks_mut(row_len).take(rows);
                target_rows
                    .zip(padded.chunks(stride))
                    .for_each(|(to, from)| to[..nz].copy_from_slice(&from[..nz]));
            }
        }
    });
}

/// Each array of `len` in `arrays`, from each of the `offsets` on.
fn shifted<'a, T>(arrays: &'a [T], len: usize, offsets: &[usize]) -> Vec<&'a [T]> {
    offsets
        .iter()
        .flat_map(|&offset| arrays.chunks(len).map(move |array| &array[offset..]))
        .collect()
}

/// The whole packs that cover the first `used` reals of each array of `len`.
fn heads<T: Real>(arrays: &mut [T], len: usize, used: usize) -> Vec<&mut [T]> {
    arrays.chunks_mut(len).map(|array| &mut array[..used.next_multiple_of(T::PACK)]).collect()
}
