//! One pass through a transform: modes in, a kernel at every point, and modes out.
//!
//! ```text
//! transform.pass()
//!     .with(&w)                                      // w at the points
//!     .map(&[], |w| …)                               // products
//!     .finish(5, sources![&k], sink, |(flux, k)| …); // their modes, put to use
//! ```
//!
//! A kernel's arguments are the transformed fields in the order given, then the stored ones.

use super::faces;
use super::layers::LayeredField;
use super::phases::{Phases, Place};
use super::planes::{Block, Transform};
use crate::engine::kernel::modewise::{ResolvedSources, Source};
use crate::engine::kernel::pointwise::{Kernel, KernelCall, Line};
use crate::engine::kernel::sample::{Sample, Tensor};
use crate::engine::real::Real;
use crate::engine::storage::buffer::{Address, Fold, Totals};
use crate::engine::storage::padded_field::{PaddedField, Points};
use crate::engine::storage::parity::Parity;
use crate::engine::storage::slabs::Towards;
use crate::engine::storage::spectral_field::SpectralField;
use crate::engine::storage::workspace::{LentWorkspace, Workspace};

/// The most components that go along x together.
pub(super) const MOST_COMPONENTS: usize = 16;

/// The fields that a pass will transform to the points of the grid.
pub(crate) struct Pass<'a, T> {
    pub(in crate::engine) transform: &'a Transform<T>,
    workspace: LentWorkspace<'a, T>,
    pub(in crate::engine) channels: Vec<Parity>,
    /// Those of the channels that have no slab.
    layered: Vec<LayeredField<'a, T>>,
    shift: Option<[f64; 3]>,
    pub(super) is_on_faces: bool,
    /// The kernel's arguments after the stored ones, and those of them that are worth fetching ahead.
    pub(super) neighbours: [Vec<Points<T>>; 2],
    /// The kernel's last arguments, as packs `[plane][argument]`.
    pub(super) plane_values: Vec<T>,
    /// The kernel's totals over each of this rank's planes, once it has run.
    pub(super) plane_totals: Vec<Totals>,
}

impl<T: Real> Transform<T> {
    pub fn pass(&self) -> Pass<'_, T> {
        Pass {
            transform: self,
            workspace: self.layout.workspace(),
            channels: Vec::new(),
            layered: Vec::new(),
            shift: None,
            is_on_faces: false,
            neighbours: Default::default(),
            plane_values: Vec::new(),
            plane_totals: Vec::new(),
        }
    }
}

impl<'a, T: Real> Pass<'a, T> {
    /// Moves the points of the whole pass by `shift`. Call it before any field is added.
    pub fn shifted(self, shift: [f64; 3]) -> Self {
        assert!(self.channels.is_empty(), "some fields are already on their way");
        Self { shift: Some(shift), ..self }
    }

    /// Takes each vector of the pass to the faces of a staggered grid, or back from there.
    pub fn on_faces(self) -> Self {
        assert!(self.channels.is_empty(), "some fields are already on their way");
        Self { is_on_faces: true, ..self }
    }

    /// Gives the kernel the values of `field` at these `taps`: each a component, and the step to its point.
    pub fn with_neighbours(
        mut self,
        field: &'a PaddedField<T>,
        taps: impl IntoIterator<Item = (usize, [isize; 3])>,
    ) -> Self {
        assert!(field.is_on(self.transform.points), "a field on another grid");
        for (component, step) in taps {
            // The others lie beside these.
            let lists = &mut self.neighbours[..1 + usize::from(step[1..] == [0, 0])];
            lists.iter_mut().for_each(|list| list.push(field.points_at(component, step)));
        }
        self
    }

    /// The factors that the pencils need, if the pass is shifted or they must be `trimmed`.
    pub(super) fn phases(&self, trimmed: bool) -> Option<Phases<T>> {
        let shift = self.shift.or(trimmed.then_some([0.0; 3]));
        shift.map(|shift| Phases::new(&self.transform.layout, shift))
    }

    /// Gives the kernel a last argument, which is `values(plane)` all over each plane.
    pub fn with_plane_values<const N: usize>(self, values: impl Fn(usize) -> [f64; N]) -> Self {
        let all = self.transform.shape.own_planes().flat_map(values);
        let packs = all.flat_map(|value| std::iter::repeat_n(T::of(value), T::PACK));
        Self { plane_values: packs.collect(), ..self }
    }

    /// Adds a field.
    pub fn with(self, modes: &SpectralField<T>) -> Self {
        let components: Vec<_> = self.transform.layout.components(modes).collect();
        self.with_components(&components, modes.parities())
    }

    /// Adds the field whose modes are `f` of the `sources`.
    pub fn with_map<In: Sample<T>, Out: Tensor<T>>(
        self,
        sources: &[Source<T>],
        f: impl Fn(In) -> Out + Sync,
    ) -> Self {
        self.with_kernel(sources, &Out::parities(), &Kernel::map(f))
    }

    /// The same for a layered layout, and faster. The sources are read only when the pass runs.
    pub fn with_layers<In: Sample<T>, Out: Tensor<T>>(
        self,
        sources: &[Source<'a, T>],
        f: impl Fn(In) -> Out + Sync + 'a,
    ) -> Self {
        self.with_layered_kernel(sources, &Out::parities(), Kernel::map(f))
    }

    fn with_layered_kernel(
        mut self,
        sources: &[Source<'a, T>],
        parities: &[Parity],
        kernel: Kernel<'a, T>,
    ) -> Self {
        if !self.transform.has_whole_layers() {
            return self.with_kernel(sources, parities, &kernel);
        }
        let channels = self.channels.len()..self.channels.len() + parities.len();
        let sources = ResolvedSources::new(&self.transform.layout, sources);
        self.layered.push(LayeredField { channels, sources, kernel });
        self.channels.extend(parities);
        self
    }

    pub(in crate::engine) fn with_components(
        self,
        components: &[Address<T>],
        parities: &[Parity],
    ) -> Self {
        let layout = &*self.transform.layout;
        self.along_x(parities, &|pencil, sources| {
            let offset = layout.pencil_offset(pencil.row, pencil.chunk);
            sources
                .iter_mut()
                .zip(components)
                .for_each(|(source, start)| *source = start.at(offset));
        })
    }

    fn with_kernel(self, sources: &[Source<T>], parities: &[Parity], kernel: &Kernel<T>) -> Self {
        let layout = &*self.transform.layout;
        let inputs = ResolvedSources::new(layout, sources);
        self.along_x(parities, &|&Pencil { row, chunk, packs, .. }, pencils| {
            let mut job = KernelCall::new(packs);
            inputs.add_to(&mut job.inputs, layout.pencil_offset(row, chunk), row, chunk);
            job.outputs.extend(pencils.iter().map(|&start| Line::contiguous(start)));
            // SAFETY: the sources have this layout, and `scratch` has a pencil for each output.
            unsafe { kernel.run(&job) };
        })
    }

    /// Transforms pencils into new slabs. `source` fills those that it is given, or points to others.
    fn along_x(mut self, parities: &[Parity], source: &PencilSource<T>) -> Self {
        let (transform, first) = (self.transform, self.channels.len());
        let phases =
            self.phases(transform.band.is_sphere() && transform.band != transform.layout.band);
        let is_on_faces = self.is_on_faces;
        self.channels.extend(parities);
        self.each_pencil(first, parities.len(), parities.len(), &|pencil| {
            let in_scratch: [_; MOST_COMPONENTS] = std::array::from_fn(|i| pencil.in_scratch(i));
            let sources = &mut { in_scratch }[..parities.len()];
            source(pencil, sources);
            // Stored pencils are contiguous and not yet cached; computed ones are in the cache.
            let is_stored = sources[0] != pencil.scratch;
            if let Some(phases) = &phases {
                // SAFETY: each row goes to one thread, and the scratch has a pencil for each source.
                unsafe { phases.apply(pencil.place(transform), sources, &in_scratch, false) };
            }
            if is_on_faces {
                let pencils = [&*sources, &in_scratch[..parities.len()]];
                // SAFETY: as above.
                unsafe { faces::apply(&transform.layout, pencil.place(transform), pencils, false) };
            }
            for (i, (&given, &parity)) in sources.iter().zip(parities).enumerate() {
                let (to, ahead) = pencil.in_slab(i);
                let from = if phases.is_some() || is_on_faces { in_scratch[i] } else { given };
                let next = if is_stored { given.wrapping_add(pencil.pitch()) } else { from };
                let line = transform.line(0, pencil.top, parity, true);
                // SAFETY: each row goes to one thread, and the slab has the transform's shape.
                unsafe { line.run([from, to], [next, ahead], pencil.axis_scratch) };
            }
            Totals::default()
        });
        self
    }

    /// Calls `work` on each pencil within the transform's band, with `count` slabs from `first`
    /// on and scratch for `pencils` pencils. Returns each row's totals.
    pub(in crate::engine) fn each_pencil(
        &mut self,
        first: usize,
        count: usize,
        pencils: usize,
        work: &(dyn Fn(&Pencil<T>) -> Totals + Sync),
    ) -> Vec<Totals> {
        let (transform, layout) = (self.transform, &*self.transform.layout);
        let slabs = &self.workspace.get().slabs.addresses(&transform.shape, first..first + count);
        let rows = layout.rows();
        let row_work = |index: usize, scratch: &mut [T]| {
            let row = rows.start + index;
            let axis_scratch = scratch.as_mut_ptr();
            let scratch = axis_scratch.wrapping_add(transform.axis_scratch() + T::PACK);
            let pencils = transform.x_tops[row].iter().enumerate().map(|(chunk, &top)| {
                let offset = transform.shape.rows_len(rows.start..row) + chunk * T::PACK;
                let packs = layout.packs(row, chunk);
                work(&Pencil { row, chunk, packs, top, slabs, offset, scratch, axis_scratch })
            });
            pencils.fold(Totals::default(), |a, b| Fold::SUMS.merge(a, b))
        };
        let scratch = transform.axis_scratch() + pencils * layout.pencil_len();
        self.workspace.get().scratch.run(rows.len(), layout.threads(), scratch, &row_work)
    }

    pub(in crate::engine) fn through_planes(
        mut self,
        outputs: &[Parity],
        fold: Fold,
        reduce: bool,
        kernel: &(dyn Fn(&Block<T>) -> Totals + Sync),
    ) -> (Self, Totals) {
        let (transform, Workspace { slabs, scratch }) = (self.transform, self.workspace.get());
        slabs.exchange(&transform.shape, self.channels.len(), Towards::Planes);
        let addresses =
            slabs.addresses(&transform.shape, 0..self.channels.len().max(outputs.len()));
        // SAFETY: the slabs have the transform's shape, and the workspace is this pass's alone.
        let planes = unsafe {
            let fields = (&*addresses, &*std::mem::take(&mut self.layered));
            transform.through_planes(scratch, fields, (&self.channels, outputs), fold, kernel)
        };
        slabs.exchange(&transform.shape, outputs.len(), Towards::Rows);
        let totals = match reduce {
            true => fold.across(&transform.layout.ranks, transform.points[0], &planes),
            false => Totals::default(),
        };
        (self.channels, self.plane_totals) = (outputs.to_vec(), planes);
        (self, totals)
    }
}

type PencilSource<'a, T> = dyn Fn(&Pencil<T>, &mut [*mut T]) + Sync + 'a;

pub(in crate::engine) struct Pencil<'a, T> {
    pub row: usize,
    pub chunk: usize,
    /// Its length, and the largest `|mx|` in it that the transform takes.
    pub packs: usize,
    pub top: usize,
    slabs: &'a [Address<T>],
    offset: usize,
    pub scratch: *mut T,
    pub axis_scratch: *mut T,
}

impl<T: Real> Pencil<'_, T> {
    /// The place of one of its components in the thread's scratch.
    pub fn in_scratch(&self, component: usize) -> *mut T {
        self.scratch.wrapping_add(component * self.pitch())
    }

    /// The reals from its start to that of the next, which has a spare pack before it.
    pub fn pitch(&self) -> usize {
        (self.packs + 1) * T::PACK
    }

    /// Which of its modes the transform takes.
    pub(super) fn place<'t>(&self, transform: &'t Transform<T>) -> Place<'t> {
        let y_counts = transform.y_counts.get(self.row).map(Vec::as_slice);
        let packs = if y_counts.is_some() { 2 * self.top + 1 } else { self.packs };
        Place { row: self.row, chunk: self.chunk, packs, y_counts }
    }

    /// In each slab, the pencil that comes so many `later`. Its packs are `stride` apart.
    pub(super) fn in_slabs(&self, stride: usize, later: usize) -> impl Iterator<Item = Line<T>> {
        let offset = self.offset + later * T::PACK;
        self.slabs.iter().map(move |slab| Line { start: slab.at(offset), stride })
    }

    /// The pencil's place in a slab, and the place that is used next.
    pub fn in_slab(&self, channel: usize) -> (*mut T, *mut T) {
        let here = self.slabs[channel].at(self.offset);
        let next = match self.slabs.get(channel + 1) {
            Some(slab) => slab.at(self.offset),
            None => self.slabs[0].at(self.offset + T::PACK),
        };
        (here, next)
    }
}
