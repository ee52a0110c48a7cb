//! A journey through a transform: modes in, a kernel at every point, and modes out.
//!
//! ```text
//! transform.pass()
//!     .with(&w)                                      // w at the points
//!     .map(&[], Parity::REDUCED, |w| …)              // products
//!     .finish(5, sources![&k], sink, |(flux, k)| …); // their modes, put to use
//! ```
//!
//! A kernel's arguments are the transformed fields in the order given, then the stored ones. Rows
//! are padded with zeros, at which a kernel must stay finite and add nothing to a sum.

use super::buffer::{Address, Fold, Totals};
use super::layout::Workspace;
use super::leg::Ahead;
use super::pencils::Inputs;
use super::slabs::Towards;
use super::sweep::{Job, Kernel, Line, Sample};
use super::transform::{Block, distance};
use super::{Modes, Parity, Products, Real, Source, Transform, Values};
use std::sync::MutexGuard;

/// Fields on their way to the points.
pub(crate) struct Pass<'a, T> {
    pub(super) transform: &'a Transform<T>,
    workspace: MutexGuard<'a, Workspace<T>>,
    pub(super) channels: Vec<Parity>,
}

impl<T: Real> Transform<T> {
    pub fn pass(&self) -> Pass<'_, T> {
        Pass { transform: self, workspace: self.layout.workspace(), channels: Vec::new() }
    }
}

impl<'a, T: Real> Pass<'a, T> {
    /// Adds a field.
    pub fn with(self, modes: &Modes<T>) -> Self {
        let components: Vec<_> = self.transform.layout.components(modes).collect();
        self.with_components(&components, modes.parities())
    }

    /// Adds the field whose modes are `f` of the `sources`.
    pub fn with_map<In: Sample<T>, Out: Sample<T>>(
        self,
        sources: &[Source<T>],
        parities: &[Parity],
        f: impl Fn(In) -> Out + Sync,
    ) -> Self {
        self.with_kernel(sources, parities, &Kernel::map(f))
    }

    /// Applies `f` at every point, and sends its results back towards modes.
    pub fn map<In: Sample<T>, Out: Sample<T>>(
        self,
        stored: &[&Values<T>],
        parities: &[Parity],
        f: impl Fn(In) -> Out + Sync,
    ) -> Products<'a, T> {
        self.apply(stored, parities, None, &Kernel::map(f)).0
    }

    /// As [`Self::map`], and finds the largest of the second thing that `f` returns.
    pub fn map_with_max<In: Sample<T>, Out: Sample<T>>(
        self,
        stored: &[&Values<T>],
        parities: &[Parity],
        f: impl Fn(In) -> (Out, T) + Sync,
    ) -> Products<'a, T> {
        self.apply(stored, parities, None, &Kernel::reducing::<_, _, 1, true>(f)).0
    }

    /// Stores `f` of every point.
    pub fn store<In: Sample<T>, Out: Sample<T>>(
        self,
        stored: &[&Values<T>],
        target: &mut Values<T>,
        f: impl Fn(In) -> Out + Sync,
    ) {
        self.apply(stored, &[], Some(target), &Kernel::map(f));
    }

    /// Stores the first thing that `f` returns, and gives the box means of the rest.
    pub fn store_with_mean<In: Sample<T>, Out: Sample<T>, const N: usize>(
        self,
        stored: &[&Values<T>],
        target: Option<&mut Values<T>>,
        f: impl Fn(In) -> (Out, [T; N]) + Sync,
    ) -> [f64; N]
    where
        [T; N]: Sample<T>,
    {
        let count = self.transform.points.iter().product::<usize>() as f64;
        let (_, totals) = self.apply(stored, &[], target, &Kernel::reducing::<_, _, N, false>(f));
        std::array::from_fn(|i| totals[i] / count)
    }

    /// The box means of `f`.
    pub fn mean<In: Sample<T>, const N: usize>(
        self,
        stored: &[&Values<T>],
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

    /// The largest value of `f`, or zero.
    pub fn max<In: Sample<T>>(self, stored: &[&Values<T>], f: impl Fn(In) -> T + Sync) -> f64 {
        self.apply(stored, &[], None, &Kernel::reducing::<_, _, 1, true>(f)).0.max
    }

    pub(super) fn with_components(self, components: &[Address<T>], parities: &[Parity]) -> Self {
        let layout = &*self.transform.layout;
        self.along_x(parities, &|row, chunk, _| {
            let offset = layout.pencil_offset(row, chunk);
            components.iter().map(|start| start.at(offset)).collect()
        })
    }

    fn with_kernel(self, sources: &[Source<T>], parities: &[Parity], kernel: &Kernel<T>) -> Self {
        let layout = &*self.transform.layout;
        let inputs = Inputs::new(layout, sources);
        self.along_x(parities, &|row, chunk, scratch| {
            let pencils =
                (0..parities.len()).map(|i| scratch.wrapping_add(i * layout.pencil_len()));
            let lines = inputs.lines(layout.pencil_offset(row, chunk), row, chunk);
            let job = Job::reading(layout.modes[0].len(), lines.collect());
            let job = Job { outputs: pencils.clone().map(Line::contiguous).collect(), ..job };
            // SAFETY: the sources have this layout, and `scratch` has a pencil for each output.
            unsafe { kernel.run(&job) };
            pencils.collect()
        })
    }

    /// Transforms the pencils that `source(row, chunk, scratch)` points to into new slabs.
    fn along_x(mut self, parities: &[Parity], source: &PencilSource<T>) -> Self {
        let (transform, pencil_len) = (self.transform, self.transform.layout.pencil_len());
        let first = self.channels.len();
        self.channels.extend(parities);
        self.each_pencil(first, parities.len(), parities.len(), &|pencil| {
            let sources = source(pencil.row, pencil.chunk, pencil.scratch);
            for (i, (&from, &parity)) in sources.iter().zip(parities).enumerate() {
                let (to, ahead) = pencil.in_slab(i);
                // Stored pencils follow each other, and are cold; computed ones are in the cache.
                let next =
                    sources.get(i + 1).copied().unwrap_or(sources[0].wrapping_add(pencil_len));
                let is_stored = sources[0] != pencil.scratch;
                let ahead = Ahead::Both(if is_stored { distance(from, next) } else { 0 }, ahead);
                // SAFETY: each row goes to one thread, and the slab has the transform's shape.
                unsafe { transform.x_leg(parity, true).run(from, to, pencil.leg_scratch, ahead) };
            }
            Totals::default()
        });
        self
    }

    /// Calls `work` on each pencil within the transform's band, with `count` slabs from `first`
    /// on and scratch for `pencils` pencils. Returns each row's totals.
    pub(super) fn each_pencil(
        &mut self,
        first: usize,
        count: usize,
        pencils: usize,
        work: &(dyn Fn(&Pencil<T>) -> Totals + Sync),
    ) -> Vec<Totals> {
        let (transform, layout) = (self.transform, &*self.transform.layout);
        let slabs = &self.workspace.slabs.addresses(&transform.shape, first..first + count);
        let rows = layout.rows();
        let row_work = |index: usize, scratch: &mut [T]| {
            let row = rows.start + index;
            let leg_scratch = scratch.as_mut_ptr();
            let scratch = leg_scratch.wrapping_add(transform.leg_scratch());
            let is_wanted = transform.band.contains([0, 0, layout.modes[2][row]]);
            let pencils = (0..transform.chunks).filter(|_| is_wanted).map(|chunk| {
                let offset = index * transform.shape.row_len + chunk * T::PACK;
                work(&Pencil { row, chunk, slabs, offset, scratch, leg_scratch })
            });
            pencils.fold(Totals::default(), |a, b| Fold::Sum.merge(a, b))
        };
        let scratch = transform.leg_scratch() + pencils * layout.pencil_len();
        self.workspace.crew.run(rows.len(), layout.threads(), scratch, &row_work)
    }

    fn apply(
        self,
        stored: &[&Values<T>],
        parities: &[Parity],
        target: Option<&mut Values<T>>,
        kernel: &Kernel<T>,
    ) -> (Products<'a, T>, Totals) {
        let transform = self.transform;
        let [_, ny, nz] = transform.points;
        let row_len = nz.next_multiple_of(T::PACK);
        let sources: Vec<_> =
            stored.iter().flat_map(|values| values.addresses_for(transform)).collect();
        let targets = target.map_or(Vec::new(), |values| values.addresses_mut_for(transform));
        let (inputs, outputs) = (self.channels.len(), parities.len());
        // With nothing to transform, a block need not be a column: it takes a stretch of the plane.
        let is_flat = inputs + outputs == 0;
        self.through_planes(parities, kernel.fold, kernel.totals > 0, &|block| {
            let (start, stride) =
                if is_flat { (block.z * ny, T::PACK) } else { (block.z, row_len) };
            let offset = block.plane * ny * row_len + start;
            let lines = |channels: usize, arrays: &[Address<T>]| {
                let transformed =
                    (0..channels).map(|channel| Line::contiguous(block.line(channel)));
                transformed
                    .chain(arrays.iter().map(|array| Line { start: array.at(offset), stride }))
                    .collect()
            };
            let job = Job {
                columns_from: (!is_flat).then_some(inputs),
                outputs: lines(outputs, &targets),
                ..Job::reading(ny, lines(inputs, &sources))
            };
            // SAFETY: the stored fields have the transform's points, and each plane has one thread.
            unsafe { kernel.run(&job) }
        })
    }

    pub(super) fn through_planes(
        mut self,
        outputs: &[Parity],
        fold: Fold,
        reduce: bool,
        kernel: &(dyn Fn(&Block<T>) -> Totals + Sync),
    ) -> (Products<'a, T>, Totals) {
        let (transform, Workspace { slabs, crew }) = (self.transform, &mut *self.workspace);
        slabs.exchange(&transform.shape, self.channels.len(), Towards::Planes);
        let addresses =
            slabs.addresses(&transform.shape, 0..self.channels.len().max(outputs.len()));
        // SAFETY: the slabs have the transform's shape, and the workspace is locked.
        let planes = unsafe {
            transform.through_planes(crew, &addresses, (&self.channels, outputs), fold, kernel)
        };
        slabs.exchange(&transform.shape, outputs.len(), Towards::Rows);
        let totals = match reduce {
            true => fold.across(&transform.layout.ranks, transform.points[0], &planes),
            false => Totals::default(),
        };
        self.channels = outputs.to_vec();
        (Products::new(self, totals[0]), totals)
    }
}

type PencilSource<'a, T> = dyn Fn(usize, usize, *mut T) -> Vec<*mut T> + Sync + 'a;

pub(super) struct Pencil<'a, T> {
    pub row: usize,
    pub chunk: usize,
    slabs: &'a [Address<T>],
    offset: usize,
    pub scratch: *mut T,
    pub leg_scratch: *mut T,
}

impl<T: Real> Pencil<'_, T> {
    /// The pencil's place in a slab, and the distance to the place that is used next.
    pub fn in_slab(&self, channel: usize) -> (*mut T, isize) {
        let here = self.slabs[channel].at(self.offset);
        let next = match self.slabs.get(channel + 1) {
            Some(slab) => slab.at(self.offset),
            None => self.slabs[0].at(self.offset + T::PACK),
        };
        (here, distance(here, next))
    }
}
