//! Formulas of a point's nearest neighbours in the periodic box.

use super::discretisation::Discretisation;
use crate::engine::{GridField, Real, Sample, map_slices};
use rayon::prelude::*;

/// A component, counted through all the fields that are read, and the step to its point. That is at
/// most one along each axis.
pub(crate) type Tap = (usize, [isize; 3]);

/// The sum of these steps, each of which is a length and an axis.
pub(crate) fn step(parts: &[(isize, usize)]) -> [isize; 3] {
    std::array::from_fn(|axis| parts.iter().filter(|it| it.1 == axis).map(|it| it.0).sum())
}

/// Sets each component `i` of `target` to `formula(i)` of the values at `taps(i)`.
pub(crate) fn apply<T: Real, In: Sample<T>, F: Fn(In) -> T + Sync>(
    space: &Discretisation<T>,
    (fields, target): (&[&GridField<T>], &mut GridField<T>),
    taps: impl Fn(usize) -> Vec<Tap>,
    formula: impl Fn(usize) -> F + Sync,
) {
    let [nx, ny, nz] = space.grid().points();
    let (first_plane, row_len) = (space.layout.ranks.share(nx).start, target.row_len());
    // A few rows at a time are copied, each with one more point at both ends.
    let stride = (nz + 2).next_multiple_of(T::LANES);
    let band = (1536 / stride).clamp(4, ny.max(4));
    let len = ((band + 2) * stride + 2 * T::PACK).next_multiple_of(T::PACK);
    let taps: Vec<_> = (0..target.components()).map(taps).collect();
    let mut planes: Vec<_> =
        taps.concat().iter().map(|&(component, [x, ..])| (component, x)).collect();
    planes.sort_unstable();
    planes.dedup();
    let offset = |&(component, [x, y, z]): &Tap| {
        let plane = planes.binary_search(&(component, x)).expect("listed");
        plane * len + (y + 1) as usize * stride + (z + 1) as usize
    };
    let offsets: Vec<Vec<usize>> =
        taps.iter().map(|taps| taps.iter().map(offset).collect()).collect();
    let sources: Vec<_> = fields.iter().map(|field| field.with_neighbours(1)).collect();
    let components = sources
        .iter()
        .zip(fields)
        .flat_map(|(source, field)| (0..field.components()).map(move |i| (source, i)));
    let components: Vec<_> = components.collect();

    let scratch = || vec![T::zero(); (planes.len() + 1) * len];
    let own = target.planes_mut().into_par_iter().enumerate().with_min_len(4);
    own.for_each_init(scratch, |scratch, (index, mut targets)| {
        let (result, copies) = scratch.split_at_mut(len);
        for first_row in (0..ny).step_by(band) {
            let rows = band.min(ny - first_row);
            for (copy, &(component, x)) in copies.chunks_mut(len).zip(&planes) {
                let (source, i) = components[component];
                let plane = source.plane(i, (first_plane + index + nx).wrapping_add_signed(x) % nx);
                let ys = (0..ny).cycle().skip(first_row + ny - 1).take(rows + 2);
                for (copy, y) in copy.chunks_mut(stride).zip(ys) {
                    let row = &plane[y * row_len..][..nz];
                    copy[1..=nz].copy_from_slice(row);
                    (copy[0], copy[nz + 1]) = (row[nz - 1], row[0]);
                }
            }
            for (i, (target, offsets)) in targets.iter_mut().zip(&offsets).enumerate() {
                let inputs: Vec<&[T]> = offsets.iter().map(|&offset| &copies[offset..]).collect();
                let used = (rows * stride).next_multiple_of(T::PACK);
                map_slices(&inputs, &mut [&mut result[..used]], formula(i));
                let target_rows = target[first_row * row_len..].chunks_mut(row_len).take(rows);
                for (to, from) in target_rows.zip(result.chunks(stride)) {
                    to[..nz].copy_from_slice(&from[..nz]);
                }
            }
        }
    });
}
