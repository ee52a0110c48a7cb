//! The middle of a pass: what a kernel can do at the points.

use super::pass::Pass;
use super::results::KernelResults;
use crate::engine::kernel::pointwise::{Kernel, KernelCall, Line};
use crate::engine::kernel::sample::{Sample, Tensor};
use crate::engine::real::Real;
use crate::engine::storage::buffer::{Address, Totals, gather};
use crate::engine::storage::grid_field::GridField;
use crate::engine::storage::padded_field::{PaddedField, Points};
use crate::engine::storage::parity::Parity;

impl<'a, T: Real> Pass<'a, T> {
    /// Applies `f` at every point, and sends its results back towards modes.
    pub fn map<In: Sample<T>, Out: Tensor<T>>(
        self,
        stored: &[&GridField<T>],
        f: impl Fn(In) -> Out + Sync,
    ) -> KernelResults<'a, T> {
        self.apply(stored, &Out::parities(), None, &Kernel::map(f)).0
    }

    /// As [`Self::map`], and finds the largest of the second thing that `f` returns.
    pub fn map_with_max<In: Sample<T>, Out: Tensor<T>>(
        self,
        stored: &[&GridField<T>],
        f: impl Fn(In) -> (Out, T) + Sync,
    ) -> KernelResults<'a, T> {
        self.apply(stored, &Out::parities(), None, &Kernel::reducing::<_, _, 1, 1>(f)).0
    }

    /// As [`Self::map`]. It also gives the largest of two more numbers from `f`, and the box mean of a
    /// third.
    pub fn map_with_maxima_and_mean<In: Sample<T>, Out: Tensor<T>>(
        self,
        f: impl Fn(In) -> (Out, [T; 2], T) + Sync,
    ) -> (KernelResults<'a, T>, [f64; 2], f64) {
        let count = self.transform.points.iter().product::<usize>() as f64;
        let (results, [first, second, sum, _]) =
            self.apply(&[], &Out::parities(), None, &Kernel::reducing::<_, _, 3, 2>(f));
        (results, [first, second], sum / count)
    }

    /// Stores `f` of every point.
    pub fn store<In: Sample<T>, Out: Sample<T>>(
        self,
        stored: &[&GridField<T>],
        target: &mut GridField<T>,
        f: impl Fn(In) -> Out + Sync,
    ) {
        self.apply(stored, &[], Some(target), &Kernel::map(f));
    }

    /// The same into a field whose neighbours can be read.
    pub fn store_padded<In: Sample<T>, Out: Sample<T>>(
        self,
        stored: &[&GridField<T>],
        target: &mut PaddedField<T>,
        f: impl Fn(In) -> Out + Sync,
    ) {
        let padded = target.points_mut(self.transform.points);
        self.apply_to(stored, &[], (None, &padded), &Kernel::map(f));
        target.wrap_planes();
    }

    /// Stores the first thing that `f` returns, and gives the box means of the rest.
    pub fn store_with_mean<In: Sample<T>, Out: Sample<T>, const N: usize>(
        self,
        stored: &[&GridField<T>],
        target: Option<&mut GridField<T>>,
        f: impl Fn(In) -> (Out, [T; N]) + Sync,
    ) -> [f64; N]
    where
        [T; N]: Sample<T>,
    {
        let count = self.transform.points.iter().product::<usize>() as f64;
        let (_, totals) = self.apply(stored, &[], target, &Kernel::reducing::<_, _, N, 0>(f));
        std::array::from_fn(|i| totals[i] / count)
    }

    /// The box means of `f`.
    pub fn mean<In: Sample<T>, const N: usize>(
        self,
        stored: &[&GridField<T>],
        f: impl Fn(In) -> [T; N] + Sync,
    ) -> [f64; N]
    where
        [T; N]: Sample<T>,
    {
        self.store_with_mean(
            stored,
            None,
            #[inline(always)]
            move |point| (<[T; 0]>::default(), f(point)),
        )
    }

    /// The means of `f` over each plane.
    pub fn plane_means<In: Sample<T>, const N: usize>(
        self,
        stored: &[&GridField<T>],
        f: impl Fn(In) -> [T; N] + Sync,
    ) -> Vec<[f64; N]>
    where
        [T; N]: Sample<T>,
    {
        let ([planes, ny, nz], ranks) = (self.transform.points, &self.transform.layout.ranks);
        let (results, _) = self.apply(stored, &[], None, &Kernel::reducing::<_, _, N, 0>(f));
        let mean = |sums: Totals| std::array::from_fn(|i| sums[i] / (ny * nz) as f64);
        gather(ranks, planes, &results.pass.plane_totals).into_iter().map(mean).collect()
    }

    /// The largest value of `f`, or zero.
    pub fn max<In: Sample<T>>(self, stored: &[&GridField<T>], f: impl Fn(In) -> T + Sync) -> f64 {
        self.apply(stored, &[], None, &Kernel::reducing::<_, _, 1, 1>(f)).0.max
    }

    fn apply(
        self,
        stored: &[&GridField<T>],
        parities: &[Parity],
        target: Option<&mut GridField<T>>,
        kernel: &Kernel<T>,
    ) -> (KernelResults<'a, T>, Totals) {
        self.apply_to(stored, parities, (target, &[]), kernel)
    }

    fn apply_to(
        mut self,
        stored: &[&GridField<T>],
        parities: &[Parity],
        (target, padded): (Option<&mut GridField<T>>, &[Points<T>]),
        kernel: &Kernel<T>,
    ) -> (KernelResults<'a, T>, Totals) {
        let transform = self.transform;
        let [_, ny, nz] = transform.points;
        let row_len = nz.next_multiple_of(T::PACK);
        let sources: Vec<_> =
            stored.iter().flat_map(|values| values.addresses_for(transform.points)).collect();
        let targets =
            target.map_or(Vec::new(), |values| values.addresses_mut_for(transform.points));
        let (inputs, outputs) = (self.channels.len(), parities.len());
        let plane_values = std::mem::take(&mut self.plane_values);
        let per_plane = plane_values.len() / transform.shape.own_planes().len();
        let of_planes = Address::of(&plane_values);
        let [neighbours, distant] = std::mem::take(&mut self.neighbours);
        // With nothing to transform and no padding, a block is part of the plane, not a column.
        let is_flat = inputs + outputs + neighbours.len() + padded.len() == 0 && nz == row_len;
        let (pass, totals) =
            self.through_planes(parities, kernel.fold, kernel.totals > 0, &|block| {
                let (start, stride) =
                    if is_flat { (block.z * ny, T::PACK) } else { (block.z, row_len) };
                let offset = block.plane * ny * row_len + start;
                let mut job = KernelCall::new(ny);
                job.lanes = T::PACK.min(nz - block.z);
                if !is_flat {
                    // The hardware does not see the next column of a stored plane coming.
                    let next = sources.iter().chain(&targets).map(|it| it.at(offset + T::PACK));
                    job.ahead.extend(next.map(|start| Line { start, stride }));
                }
                for (lines, channels, arrays) in
                    [(&mut job.inputs, inputs, &sources), (&mut job.outputs, outputs, &targets)]
                {
                    lines
                        .extend((0..channels).map(|channel| Line::contiguous(block.line(channel))));
                    lines.extend(
                        arrays.iter().map(|array| Line { start: array.at(offset), stride }),
                    );
                }
                // The column that is so many blocks further on, which may be in the next plane.
                let column = |blocks: usize| {
                    let z = block.z + blocks * T::PACK;
                    let (plane, z) = (block.plane + z / row_len, z % row_len);
                    move |it: &Points<T>| Line { start: it.at(plane, z), stride: it.row_len }
                };
                job.inputs.extend(neighbours.iter().map(column(0)));
                job.outputs.extend(padded.iter().map(column(0)));
                job.ahead.extend(distant.iter().map(column(2)));
                job.ahead.extend(padded.iter().map(column(1)));
                let own = (0..per_plane).step_by(T::PACK).map(|at| block.plane * per_plane + at);
                job.inputs.extend(own.map(|at| Line::repeated(of_planes.at(at))));
                // SAFETY: the stored fields have the transform's points, and one thread a plane.
                let totals = unsafe { kernel.run(&job) };
                for points in padded.iter().filter(|_| block.z + T::PACK >= nz) {
                    // SAFETY: as above. This is the plane's last block.
                    unsafe { points.wrap(block.plane, transform.points) };
                }
                totals
            });
        (KernelResults::new(pass, totals[0]), totals)
    }
}
