//! The last part of a pass: from slabs to modes, where a kernel puts them to use.

use super::faces;
use super::pass::{MOST_COMPONENTS, Pass, Pencil};
use crate::engine::kernel::modewise::{ResolvedSink, ResolvedSources, Sink, Source};
use crate::engine::kernel::pointwise::{Kernel, KernelCall, Line};
use crate::engine::kernel::sample::Sample;
use crate::engine::real::Real;
use crate::engine::storage::buffer::{Address, Totals, gather};
use crate::engine::storage::mode_layout::{AxisTable, ModeLayout};
use crate::engine::storage::spectral_field::SpectralField;

/// A kernel's results, which are still to be transformed back to modes.
pub(crate) struct KernelResults<'a, T> {
    pub(super) pass: Pass<'a, T>,
    /// How many channels have been finished.
    done: usize,
    /// The largest of the kernel's last output, after [`Pass::map_with_max`].
    pub max: f64,
}

impl<'a, T: Real> KernelResults<'a, T> {
    pub(in crate::engine) fn new(pass: Pass<'a, T>, max: f64) -> Self {
        Self { pass, done: 0, max }
    }

    pub fn layout(&self) -> &'a ModeLayout<T> {
        &self.pass.transform.layout
    }

    /// The [`max`](Self::max) of each plane. This is collective.
    pub fn plane_maxima(&self) -> Vec<f64> {
        let planes = self.pass.transform.points[0];
        let totals = gather(&self.layout().ranks, planes, &self.pass.plane_totals);
        totals.into_iter().map(|totals| totals[0]).collect()
    }

    /// Stores the next of the results as they are.
    pub fn store(&mut self, target: &mut SpectralField<T>) {
        let next = &self.pass.channels[self.done..][..target.parities().len()];
        assert_eq!(next, target.parities(), "the target is another kind of tensor");
        let components: Vec<_> = self.pass.transform.layout.components(target).collect();
        self.store_components(&components);
    }

    /// Sends `f` of the next `count` results and of the `sources` to `sink`.
    pub fn finish<In: Sample<T>, Out: Sample<T>>(
        &mut self,
        count: usize,
        sources: &[Source<T>],
        sink: Sink<T>,
        f: impl Fn(In) -> Out + Sync,
    ) {
        self.finish_with_kernel(count, sources, &sink, &Kernel::map(f));
    }

    /// As [`Self::finish`], and sums the second thing that `f` returns over the full spectrum.
    pub fn finish_with_sum<In: Sample<T>, Out: Sample<T>, const N: usize>(
        &mut self,
        count: usize,
        sources: &[Source<T>],
        sink: Sink<T>,
        f: impl Fn(In) -> (Out, [T; N]) + Sync,
    ) -> [f64; N]
    where
        [T; N]: Sample<T>,
    {
        let kernel = Kernel::reducing::<_, _, N, 0>(f);
        let totals = self.finish_with_kernel(count, sources, &sink, &kernel);
        std::array::from_fn(|i| totals[i])
    }

    pub(in crate::engine) fn store_components(&mut self, components: &[Address<T>]) {
        let layout = &*self.pass.transform.layout;
        let target = |pencil: &Pencil<T>, i: usize| {
            components[i].at(layout.pencil_offset(pencil.row, pencil.chunk))
        };
        self.along_x(components.len(), 0, &target, components, &|_| Totals::default());
    }

    fn finish_with_kernel(
        &mut self,
        count: usize,
        sources: &[Source<T>],
        sink: &Sink<T>,
        kernel: &Kernel<T>,
    ) -> Totals {
        let (transform, layout) = (self.pass.transform, &*self.pass.transform.layout);
        assert_eq!(transform.band, layout.band, "a kernel needs every mode");
        let (inputs, outputs) = (
            ResolvedSources::new(layout, sources),
            ResolvedSink::new(layout, sink, kernel.outputs),
        );
        let target = |pencil: &Pencil<T>, i: usize| pencil.in_scratch(i);
        let weights = layout.weights(layout.band);
        let weights = weights.addresses_for(layout);
        // With nothing to transform, the kernel reads the slabs themselves.
        let stride = transform.has_whole_layers().then(|| transform.shape.plane_offset(1));
        let run = |pencil: &Pencil<T>| {
            let offset = layout.pencil_offset(pencil.row, pencil.chunk);
            let [x, y, _] = AxisTable::lines(weights, pencil.row, pencil.chunk);
            let job = &mut KernelCall::new(pencil.packs);
            job.weights = Some([x, y]);
            if let Some(stride) = stride {
                job.inputs.extend(pencil.in_slabs(stride, 0));
                job.ahead.extend(pencil.in_slabs(stride, 1));
            } else {
                job.inputs.extend((0..count).map(|i| Line::contiguous(target(pencil, i))));
            }
            inputs.add_to(&mut job.inputs, offset, pencil.row, pencil.chunk);
            // SAFETY: each row goes to one thread, and all fields have this layout.
            unsafe { outputs.deliver(kernel, job, offset, pencil.scratch) }
        };
        let rows = if stride.is_some() {
            self.done += count;
            self.pass.each_pencil(self.done - count, count, kernel.outputs, &run)
        } else {
            self.along_x(count, count.max(kernel.outputs), &target, &inputs.components(), &run)
        };
        layout.add_rows(kernel, rows)
    }

    /// Transforms the next `count` slabs to the pencils `target(pencil, i)`, and calls `then`.
    /// Meanwhile it prefetches the `wanted` components.
    fn along_x(
        &mut self,
        count: usize,
        pencils: usize,
        target: &(dyn Fn(&Pencil<T>, usize) -> *mut T + Sync),
        wanted: &[Address<T>],
        then: &(dyn Fn(&Pencil<T>) -> Totals + Sync),
    ) -> Vec<Totals> {
        let (transform, layout) = (self.pass.transform, &*self.pass.transform.layout);
        let parities = self.pass.channels[self.done..self.done + count].to_vec();
        let phases = self.pass.phases(transform.band.is_sphere());
        let is_on_faces = self.pass.is_on_faces;
        let work = |pencil: &Pencil<T>| {
            let mut results = [std::ptr::null_mut(); MOST_COMPONENTS];
            let offset = layout.pencil_offset(pencil.row, pencil.chunk);
            for (i, &parity) in parities.iter().enumerate() {
                let ((from, ahead), line) =
                    (pencil.in_slab(i), transform.line(0, pencil.top, parity, false));
                results[i] = target(pencil, i);
                let soon = wanted.get(i).map_or(results[i], |component| component.at(offset));
                // SAFETY: each row goes to one thread, and the slab has the transform's shape.
                unsafe { line.run([from, results[i]], [ahead, soon], pencil.axis_scratch) };
            }
            if let Some(phases) = &phases {
                // SAFETY: these pencils were just written, by this thread.
                unsafe { phases.apply(pencil.place(transform), &results[..count], &results, true) };
            }
            if is_on_faces {
                // SAFETY: as above.
                unsafe {
                    faces::apply(layout, pencil.place(transform), [&results[..count]; 2], true)
                };
            }
            for &result in &results[..count] {
                // SAFETY: the pencil was just written, by this thread.
                let values =
                    unsafe { std::slice::from_raw_parts_mut(result, pencil.packs * T::PACK) };
                layout.clear_spare_lanes(pencil.chunk, values);
            }
            then(pencil)
        };
        self.done += count;
        self.pass.each_pencil(self.done - count, count, pencils, &work)
    }
}
