//! The pruned, slab-wise 3-D transform.
//!
//! Modes go along x, pencil by pencil, into slabs. Then each plane goes along z, and block by
//! block along y, meets its kernel, and returns the same way. No physical 3-D array is made.

use super::layers::LayeredField;
use super::transpose::Transposition;
use crate::engine::fft::axis_transform::{AxisRule, AxisTransform, Places};
use crate::engine::fft::plan::{Fft, fast_length};
use crate::engine::kernel::pointwise::Line;
use crate::engine::real::Real;
use crate::engine::storage::band::Band;
use crate::engine::storage::buffer::{Address, Fold, ThreadScratch, Totals};
use crate::engine::storage::mode_layout::ModeLayout;
use crate::engine::storage::parity::Parity;
use crate::engine::storage::slabs::SlabShape;
use std::sync::Arc;

/// The transforms along one axis: from the points and to them, of an even and an odd component.
type Lines<T> = [[AxisTransform<T>; 2]; 2];

/// Between the modes of a layout and the points of a grid.
pub(crate) struct Transform<T> {
    pub layout: Arc<ModeLayout<T>>,
    pub(in crate::engine) points: [usize; 3],
    /// The modes that take part. The others count as zero, and are not written.
    pub(in crate::engine) band: Band,
    pub(in crate::engine) shape: SlabShape,
    /// The chunks of `ky` that `band` reaches.
    pub(in crate::engine) chunks: usize,
    /// The largest `|mx|` that `band` has in each pencil of each row, and `|mz|` in each chunk.
    pub(in crate::engine) x_tops: Vec<Vec<usize>>,
    z_tops: Vec<usize>,
    /// If `band` is a sphere: for each row and `|mx|`, how many `my` it holds. Otherwise empty.
    pub(in crate::engine) y_counts: Vec<Vec<usize>>,
    /// For each axis, by the largest `|m|` that the line holds.
    lines: [Vec<Option<Lines<T>>>; 3],
    /// To a line and back, for each parity.
    transpositions: Vec<(Transposition<T>, Transposition<T>)>,
}

/// `PACK` neighbouring lines along y, of every channel.
pub(in crate::engine) struct Block<T> {
    /// The plane, counted among this rank's.
    pub plane: usize,
    /// The z of the first line.
    pub z: usize,
    lines: *mut T,
    line_len: usize,
}

impl<T> Block<T> {
    pub fn line(&self, channel: usize) -> *mut T {
        self.lines.wrapping_add(channel * self.line_len)
    }
}

impl<T: Real> Transform<T> {
    /// Onto the layout's own grid.
    pub fn on_grid(layout: &Arc<ModeLayout<T>>) -> Self {
        Self::onto(layout, layout.grid.points())
    }

    /// Onto a grid that is just fine enough for a product of two fields not to alias into the band.
    /// A sphere stays on its own grid, and leaves its aliases for
    /// [shifts](crate::engine::Pass::shifted) to cancel.
    pub fn dealiased(layout: &Arc<ModeLayout<T>>) -> Self {
        if layout.band.is_sphere() {
            return Self::onto(layout, layout.grid.points().map(fast_length));
        }
        let needed = layout.band.tops.map(|top| 3 * top + 1);
        if !layout.is_mirrored() {
            return Self::onto(layout, needed.map(fast_length));
        }
        let points = needed.map(|n| fast_length(n.div_ceil(2)));
        let rule = |axis, odd, modes: &[i64]| AxisRule::mirrored(modes, odd, points[axis]);
        Self::new(layout, points, layout.band, rule)
    }

    /// Onto any grid that holds the band.
    pub fn onto(layout: &Arc<ModeLayout<T>>, points: [usize; 3]) -> Self {
        Self::new(layout, points, layout.band, |_, _, modes| AxisRule::fourier(modes))
    }

    /// With `rule(axis, odd, modes)` saying what the modes of `band` mean along each axis.
    pub fn new(
        layout: &Arc<ModeLayout<T>>,
        mut points: [usize; 3],
        mut band: Band,
        rule: impl Fn(usize, bool, &[i64]) -> AxisRule,
    ) -> Self {
        // Layers are never refined or filtered.
        if layout.is_layered() {
            (points[0], band.tops[0]) = (layout.grid.points()[0], layout.band.tops[0]);
        }
        assert!((0..3).all(|axis| band.tops[axis] <= layout.band.tops[axis]));
        assert_eq!(band.is_sphere(), layout.band.is_sphere());
        let rows = 0..layout.modes[2].len();
        let shape = SlabShape::new::<T>(
            &layout.ranks,
            points[0],
            rows.clone().map(|row| layout.chunks_in(row)),
        );
        let chunks = (band.tops[1] + 1).div_ceil(layout.chunk_width());
        let first_fourier = usize::from(layout.is_layered());
        let ffts = [0, 1, 2].map(|axis| {
            Arc::new(if axis < first_fourier { Fft::identity } else { Fft::new }(points[axis]))
        });
        let point_at = |axis: usize, i: usize| match axis {
            0 => shape.rows_offset(i),
            1 => i * T::PACK,
            _ => i / T::PACK * Self::block_len(chunks) + i % T::PACK * T::PACK,
        };
        let mode_at = |axis: usize, m: i64| {
            assert!(m.unsigned_abs() as usize <= band.tops[axis], "a tap outside the band");
            match axis {
                0 => layout.index(0, m) * T::PACK,
                1 if m < 0 => (chunks * T::LANES + m.unsigned_abs() as usize) * T::PACK,
                1 => m as usize * T::PACK,
                _ => shape.rows_len(0..layout.index(2, m)),
            }
        };
        let x_tops = layout.tops_along_x(band);
        let z_top = |chunk| band.count_along(2, [0, layout.ky_at(chunk, 0) as i64, 0]) - 1;
        let z_tops: Vec<usize> = (0..chunks).map(z_top).collect();
        let tops = [x_tops.concat(), vec![band.tops[1]], z_tops.clone()];
        let lines = [0, 1, 2].map(|axis| {
            let (fft, mode_at) = (&ffts[axis], |m| mode_at(axis, m));
            let points: &Vec<usize> = &(0..points[axis]).map(|i| point_at(axis, i)).collect();
            // The spare pack lies after the rows of a slab, and before a pencil or a line.
            let spare =
                if axis == 2 { shape.rows_len(rows.clone()) } else { T::PACK.wrapping_neg() };
            let places = Places { modes: &mode_at, spare, points };
            let mut lines: Vec<_> = (0..=band.tops[axis]).map(|_| None).collect();
            for &top in &tops[axis] {
                lines[top].get_or_insert_with(|| {
                    let rules =
                        [false, true].map(|odd| rule(axis, odd, &layout.line_modes(axis, top)));
                    [false, true].map(|to_points| {
                        rules
                            .each_ref()
                            .map(|rule| AxisTransform::new(fft, rule, &places, to_points))
                    })
                });
            }
            lines
        });
        let y_counts = layout.modes[2].iter().filter(|_| band.is_sphere()).map(|&mz| {
            (0..=band.tops[0] as i64).map(|mx| band.count_along(1, [mx, 0, mz])).collect()
        });
        let y_counts = y_counts.collect();
        // The one normalisation: a mode is the box mean of the field times e^(−ik·x).
        let scale = 1.0 / points[first_fourier..].iter().product::<usize>() as f64;
        let pair =
            |bits| Transposition::pair(layout, layout.stored_parity(Parity(bits)), chunks, scale);
        let transpositions = (0..8).map(pair).collect();
        Self {
            layout: layout.clone(),
            points,
            band,
            shape,
            chunks,
            x_tops,
            z_tops,
            y_counts,
            lines,
            transpositions,
        }
    }

    /// The reals in one block of a plane. The extra chunk breaks a power-of-two stride.
    fn block_len(chunks: usize) -> usize {
        ((chunks + 1) | 1) * T::PACK * T::PACK
    }

    /// The scratch that the transform of one axis needs.
    pub(in crate::engine) fn axis_scratch(&self) -> usize {
        AxisTransform::<T>::SCRATCH_LINES * self.points.iter().max().expect("three axes") * T::PACK
    }

    /// The transform of a component's line along `axis` whose largest `|m|` is `top`.
    pub(in crate::engine) fn line(
        &self,
        axis: usize,
        top: usize,
        parity: Parity,
        to_points: bool,
    ) -> &AxisTransform<T> {
        let lines = self.lines[axis][top].as_ref().expect("planned");
        &lines[usize::from(to_points)][usize::from(parity.is_odd_along(axis))]
    }

    /// Whether nothing is transformed along x, and this process has all the rows of every plane.
    pub(super) fn has_whole_layers(&self) -> bool {
        let is_copy = self.lines[0].iter().flatten().all(|lines| lines[1][0].is_copy());
        is_copy && self.layout.ranks.count() == 1
    }

    /// Takes the slabs of `inputs` to points, calls `kernel` on each block, and takes the lines
    /// that it leaves to the slabs of `outputs`. The `layered` inputs are computed
    /// instead. Returns each plane's totals.
    ///
    /// # Safety
    /// There must be a slab of `self.shape` for each input and output, used by nobody else.
    pub(in crate::engine) unsafe fn through_planes(
        &self,
        threads: &mut ThreadScratch<T>,
        (slabs, layered): (&[Address<T>], &[LayeredField<T>]),
        (inputs, outputs): (&[Parity], &[Parity]),
        fold: Fold,
        kernel: &(dyn Fn(&Block<T>) -> Totals + Sync),
    ) -> Vec<Totals> {
        let [_, ny, nz] = self.points;
        let (chunk_len, block_len) = (T::PACK * T::PACK, Self::block_len(self.chunks));
        // A line holds its modes and its points in turn, and has a spare pack before it.
        let (plane_len, spectrum_len) = (nz.div_ceil(T::PACK) * block_len, self.chunks * chunk_len);
        let line_len = spectrum_len.max(ny * T::PACK) + T::PACK;
        // The lines of a layered field lie side by side, as the chunks of a slab do.
        let abreast = self.layout.chunks();
        let widest = layered.iter().map(|field| field.channels.len()).max().unwrap_or(0);
        let work = |plane: usize, scratch: &mut [T]| {
            let axis_scratch = scratch.as_mut_ptr();
            let lines = axis_scratch.wrapping_add(self.axis_scratch() + T::PACK);
            let planes = lines.wrapping_add(slabs.len() * line_len);
            let column = |i: usize| {
                let at = self.shape.plane_offset(i / abreast) + i % abreast * T::PACK;
                let start = planes.wrapping_add(slabs.len() * plane_len + at);
                Line { start, stride: abreast * T::PACK }
            };
            let start = self.shape.plane_offset(plane);
            let in_slab = |channel: usize, chunk: usize| slabs[channel].at(start + chunk * T::PACK);
            let in_plane =
                |channel: usize, at: usize| planes.wrapping_add(channel * plane_len + at);
            // Each transform along z fetches what the next one needs.
            let ahead = |channel: usize, chunk: usize, channels: usize| match chunk + 1 {
                next if next < self.chunks => in_slab(channel, next),
                _ if channel + 1 < channels => in_slab(channel + 1, 0),
                _ => in_slab(0, 0).wrapping_add(self.shape.plane_offset(1)),
            };
            let mut totals = Totals::default();
            // SAFETY: the pieces of `scratch` have the sizes that the axes and transpositions
            // were planned for, and this plane of the slabs is this thread's alone.
            unsafe {
                let along_z = |channel: usize, chunk: usize, [from, ahead]: [*mut T; 2]| {
                    let to = in_plane(channel, chunk * chunk_len);
                    let line = self.line(2, self.z_tops[chunk], inputs[channel], true);
                    line.run([from, to], [ahead, to], axis_scratch);
                    if !nz.is_multiple_of(T::PACK) {
                        let used = nz % T::PACK * T::PACK;
                        to.add(plane_len - block_len + used).write_bytes(0, chunk_len - used);
                    }
                };
                let is_stored = |at: &usize| !layered.iter().any(|it| it.channels.contains(at));
                for channel in (0..inputs.len()).filter(is_stored) {
                    for chunk in 0..self.chunks {
                        let ahead = ahead(channel, chunk, inputs.len());
                        along_z(channel, chunk, [in_slab(channel, chunk), ahead]);
                    }
                }
                for chunk in 0..self.chunks {
                    for field in layered {
                        field.compute(&self.layout, [plane, chunk], column);
                        for (i, channel) in field.channels.clone().enumerate() {
                            along_z(channel, chunk, [column(i).start; 2]);
                        }
                    }
                }
                for z in (0..nz).step_by(T::PACK) {
                    let (block, at) =
                        (Block { plane, z, lines, line_len }, z / T::PACK * block_len);
                    for (channel, &parity) in inputs.iter().enumerate() {
                        let line = block.line(channel);
                        let (to_line, _) = &self.transpositions[usize::from(parity.0)];
                        to_line.run(in_plane(channel, at), line);
                        self.merge_twins(std::slice::from_raw_parts_mut(line, spectrum_len));
                        let along_y = self.line(1, self.band.tops[1], parity, true);
                        along_y.run([line; 2], [line; 2], axis_scratch);
                    }
                    totals = fold.merge(totals, kernel(&block));
                    for (channel, &parity) in outputs.iter().enumerate() {
                        let line = block.line(channel);
                        let along_y = self.line(1, self.band.tops[1], parity, false);
                        along_y.run([line; 2], [line; 2], axis_scratch);
                        self.complete(std::slice::from_raw_parts_mut(line, spectrum_len));
                        let (_, to_plane) = &self.transpositions[usize::from(parity.0)];
                        to_plane.run(line, in_plane(channel, at));
                    }
                }
                for (channel, &parity) in outputs.iter().enumerate() {
                    for chunk in 0..self.chunks {
                        let from = in_plane(channel, chunk * chunk_len);
                        self.line(2, self.z_tops[chunk], parity, false).run(
                            [from, in_slab(channel, chunk)],
                            [from, ahead(channel, chunk, outputs.len())],
                            axis_scratch,
                        );
                    }
                }
            }
            totals
        };
        let scratch = self.axis_scratch() + T::PACK + slabs.len() * (line_len + plane_len);
        let scratch = scratch + self.shape.plane_offset(widest.div_ceil(abreast));
        threads.run(self.shape.own_planes().len(), self.layout.threads(), scratch, &work)
    }

    /// The modes along y that are their own negatives: 0, and Nyquist's if it is kept.
    fn twins(&self) -> impl Iterator<Item = usize> {
        let top = self.band.tops[1];
        let nyquist = self.layout.is_nyquist(1, top as i64).then_some(top);
        (!self.layout.is_mirrored()).then_some(0).into_iter().chain(nyquist)
    }

    /// Averages `+m` with `−m` where they are one mode, which takes the real parts of both lines.
    fn merge_twins(&self, spectrum: &mut [T]) {
        let (plus, minus) = spectrum.split_at_mut(spectrum.len() / 2);
        for m in self.twins() {
            for (a, &b) in plus[m * T::PACK..][..T::PACK].iter_mut().zip(&minus[m * T::PACK..]) {
                *a = (*a + b) * T::of(0.5);
            }
        }
    }

    /// Fills the places that the transform along y does not write: the twins, and the lanes past
    /// the band.
    fn complete(&self, spectrum: &mut [T]) {
        let kept = (self.band.tops[1] + 1) * T::PACK;
        if self.layout.is_mirrored() {
            return spectrum[kept..].fill(T::zero());
        }
        let (plus, minus) = spectrum.split_at_mut(spectrum.len() / 2);
        for m in self.twins() {
            minus[m * T::PACK..][..T::PACK].copy_from_slice(&plus[m * T::PACK..][..T::PACK]);
        }
        plus[kept..].fill(T::zero());
        minus[kept..].fill(T::zero());
    }
}
