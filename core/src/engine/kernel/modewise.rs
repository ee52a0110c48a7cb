//! Kernels over modes: what they read, where their results go, and the loop over pencils.

use super::pointwise::{Kernel, KernelCall, Line, Lines};
use super::sample::Sample;
use crate::engine::real::Real;
use crate::engine::simd::{load, store, with_simd};
use crate::engine::storage::band::Band;
use crate::engine::storage::buffer::{Address, Fold, Totals};
use crate::engine::storage::mode_layout::{AxisTable, ModeLayout};
use crate::engine::storage::spectral_field::SpectralField;
use fearless_simd::Simd;

/// Something that a kernel over modes reads.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a, T> {
    SpectralField(&'a SpectralField<T>),
    Table(&'a AxisTable<T>),
    /// This many components that are zero, in place of a field that is absent.
    Zeros(usize),
}

impl<'a, T> From<&'a SpectralField<T>> for Source<'a, T> {
    fn from(modes: &'a SpectralField<T>) -> Self {
        Self::SpectralField(modes)
    }
}

impl<'a, T> From<&'a AxisTable<T>> for Source<'a, T> {
    fn from(table: &'a AxisTable<T>) -> Self {
        Self::Table(table)
    }
}

/// A list of [`Source`]s, in the order of a kernel's arguments.
macro_rules! sources {
    ($($source:expr),* $(,)?) => { &[$($crate::engine::Source::from($source)),*] };
}
pub(crate) use sources;

impl<T: Real> AxisTable<T> {
    /// The table's lines for one pencil, given its [addresses](Self::addresses_for).
    pub(in crate::engine) fn lines(
        [x, y, z]: [Address<T>; 3],
        row: usize,
        chunk: usize,
    ) -> [Line<T>; 3] {
        let [y, z] = [y.at(chunk * T::PACK), z.at(row * T::PACK)].map(Line::repeated);
        [Line::contiguous(x.0), y, z]
    }
}

/// Sources, resolved to addresses that threads can share.
pub(in crate::engine) struct ResolvedSources<T>(Vec<ResolvedSource<T>>);

/// A line of zeros in either real type. It is only ever read.
fn zeros<T: Real>() -> Line<T> {
    static PACK: [f64; f64::PACK] = [0.0; f64::PACK];
    Line::repeated(PACK.as_ptr().cast_mut().cast())
}

enum ResolvedSource<T> {
    Component(Address<T>),
    Table([Address<T>; 3]),
    Zero,
}

impl<T: Real> ResolvedSources<T> {
    pub fn new(layout: &ModeLayout<T>, sources: &[Source<T>]) -> Self {
        let mut inputs = Vec::new();
        for source in sources {
            match source {
                Source::SpectralField(modes) => {
                    inputs.extend(layout.components(modes).map(ResolvedSource::Component))
                }
                Source::Zeros(count) => inputs.extend((0..*count).map(|_| ResolvedSource::Zero)),
                Source::Table(table) => {
                    inputs.push(ResolvedSource::Table(table.addresses_for(layout)))
                }
            }
        }
        Self(inputs)
    }

    /// The start of each component of a field among them.
    pub fn components(&self) -> Vec<Address<T>> {
        let start = |input: &ResolvedSource<T>| match *input {
            ResolvedSource::Component(start) => Some(start),
            _ => None,
        };
        self.0.iter().filter_map(start).collect()
    }

    /// Adds their lines for the pencil at `offset`.
    pub fn add_to(&self, lines: &mut Lines<T>, offset: usize, row: usize, chunk: usize) {
        for input in &self.0 {
            match *input {
                ResolvedSource::Component(start) => lines.push(Line::contiguous(start.at(offset))),
                ResolvedSource::Table(table) => lines.extend(AxisTable::lines(table, row, chunk)),
                ResolvedSource::Zero => lines.push(zeros()),
            }
        }
    }

    /// In a layered layout: their lines through all rows, for one chunk of one plane.
    pub fn across_rows(
        &self,
        layout: &ModeLayout<T>,
        [plane, chunk]: [usize; 2],
    ) -> impl Iterator<Item = Line<T>> {
        let offset = layout.pencil_offset(0, chunk) + plane * T::PACK;
        let stride = layout.chunks() * layout.pencil_len();
        self.0.iter().flat_map(move |input| {
            let (lines, count) = match *input {
                ResolvedSource::Component(it) => ([Line { start: it.at(offset), stride }; 3], 1),
                ResolvedSource::Table([x, y, z]) => {
                    let [x, y] = [x.at(plane * T::PACK), y.at(chunk * T::PACK)].map(Line::repeated);
                    ([x, y, Line::contiguous(z.0)], 3)
                }
                ResolvedSource::Zero => ([zeros(); 3], 1),
            };
            lines.into_iter().take(count)
        })
    }
}

/// What becomes of a kernel's result `r`: each target is set to `base + factor·r`, in order.
pub(crate) struct Sink<'a, T>(pub(in crate::engine) Vec<Update<'a, T>>);

pub(in crate::engine) struct Update<'a, T> {
    pub target: &'a SpectralField<T>,
    pub base: Option<(&'a SpectralField<T>, T)>,
    /// How many of the target's last components stay as they are.
    pub kept: usize,
}

impl<'a, T: Real> Sink<'a, T> {
    /// `target = r`
    pub fn store(target: &'a SpectralField<T>) -> Self {
        Self::store_keeping(target, 0)
    }

    /// The same for an `r` that lacks the last `kept` components of the target.
    pub fn store_keeping(target: &'a SpectralField<T>, kept: usize) -> Self {
        Self(vec![Update { target, base: None, kept }])
    }

    /// `target += r`
    pub fn add(target: &'a SpectralField<T>) -> Self {
        Self::combine(&[(target, target, 1.0)])
    }

    /// `target = base + factor·r`, for each `(target, base, factor)`.
    pub fn combine(updates: &[(&'a SpectralField<T>, &'a SpectralField<T>, f64)]) -> Self {
        let update =
            |&(target, base, factor)| Update { target, base: Some((base, T::of(factor))), kept: 0 };
        Self(updates.iter().map(update).collect())
    }
}

/// A sink, resolved to addresses that threads can share.
pub(in crate::engine) struct ResolvedSink<T>(Vec<ResolvedUpdate<T>>);

struct ResolvedUpdate<T> {
    component: usize,
    target: Address<T>,
    base: Option<(Address<T>, T)>,
}

impl<T: Real> ResolvedSink<T> {
    pub fn new(layout: &ModeLayout<T>, sink: &Sink<T>, components: usize) -> Self {
        let mut outputs = Vec::new();
        for component in 0..components {
            for Update { target, base, kept } in &sink.0 {
                let address = |modes: &SpectralField<T>| {
                    assert_eq!(modes.parities().len(), components + kept, "the sink's components");
                    layout.components(modes).nth(component).expect("counted")
                };
                let base = base.map(|(base, factor)| (address(base), factor));
                outputs.push(ResolvedUpdate { component, target: address(target), base });
            }
        }
        Self(outputs)
    }

    /// Runs `kernel` on the pencil at `offset` and delivers its results, by way of `scratch` if
    /// they are not simply stored.
    ///
    /// # Safety
    /// The pencil must be this thread's alone, and `scratch` must hold a pencil for each output.
    pub unsafe fn deliver(
        &self,
        kernel: &Kernel<T>,
        job: &mut KernelCall<T>,
        offset: usize,
        scratch: *mut T,
    ) -> Totals {
        let len = job.packs * T::PACK;
        let result = |component: usize| scratch.wrapping_add(component * (len + T::PACK));
        match self.0.iter().all(|output| output.base.is_none()) {
            true => {
                job.outputs.extend(self.0.iter().map(|it| Line::contiguous(it.target.at(offset))))
            }
            false => job.outputs.extend((0..kernel.outputs).map(result).map(Line::contiguous)),
        };
        let bases = self.0.iter().filter_map(|update| update.base);
        job.ahead.extend(bases.map(|(base, _)| Line::contiguous(base.at(offset))));
        // SAFETY: the caller's promise.
        let totals = unsafe { kernel.run(job) };
        for &ResolvedUpdate { component, target, base } in &self.0 {
            if let Some((base, factor)) = base {
                let lines = [result(component), base.at(offset), target.at(offset)];
                // SAFETY: the caller's promise.
                with_simd!(simd => unsafe { axpy(simd, factor, lines, len) });
            }
        }
        totals
    }
}

/// `to = factor·x + y`, for `len` reals.
#[inline(always)]
unsafe fn axpy<T: Real, S: Simd>(simd: S, factor: T, [x, y, to]: [*mut T; 3], len: usize) {
    for at in (0..len).step_by(T::LANES) {
        // SAFETY: the promise made to `deliver`.
        unsafe { store::<T, S>(load(simd, y.add(at)) + load(simd, x.add(at)) * factor, to.add(at)) }
    }
}

impl<T: Real> SpectralField<T> {
    /// Sends this field itself to `sink`.
    pub fn send(&self, sink: Sink<T>) {
        self.send_times(1.0, sink);
    }

    pub fn scale(&self, factor: f64) {
        if factor != 1.0 {
            self.send_times(factor, Sink::store(self));
        }
    }

    fn send_times(&self, factor: f64, sink: Sink<T>) {
        match self.parities().len() {
            1 => self.send_components::<1>(T::of(factor), sink),
            3 => self.send_components::<3>(T::of(factor), sink),
            _ => self.send_components::<5>(T::of(factor), sink),
        }
    }

    fn send_components<const N: usize>(&self, factor: T, sink: Sink<T>)
    where
        [T; N]: Sample<T>,
    {
        self.layout().map(
            sources![self],
            sink,
            #[inline(always)]
            move |mut mode: [T; N]| {
                mode.iter_mut().for_each(|value| *value *= factor);
                mode
            },
        );
    }
}

impl<T: Real> ModeLayout<T> {
    /// Sends `f` of the `sources` to `sink`, mode by mode.
    pub fn map<In: Sample<T>, Out: Sample<T>>(
        &self,
        sources: &[Source<T>],
        sink: Sink<T>,
        f: impl Fn(In) -> Out + Sync,
    ) {
        self.apply(self.band, sources, &sink, &Kernel::map(f));
    }

    /// Sums `f` over the full spectrum. By Parseval's theorem, the sum of a product of two
    /// fields' modes is the box mean of their product.
    pub fn sum<In: Sample<T>, const N: usize>(
        &self,
        sources: &[Source<T>],
        f: impl Fn(In) -> [T; N] + Sync,
    ) -> [f64; N]
    where
        [T; N]: Sample<T>,
    {
        self.sum_within(self.band, sources, f)
    }

    /// As [`Self::sum`], over the modes of `band` only.
    pub fn sum_within<In: Sample<T>, const N: usize>(
        &self,
        band: Band,
        sources: &[Source<T>],
        f: impl Fn(In) -> [T; N] + Sync,
    ) -> [f64; N]
    where
        [T; N]: Sample<T>,
    {
        let kernel = Kernel::reducing::<_, _, N, 0>(f);
        let totals = self.apply(band, sources, &Sink(Vec::new()), &kernel);
        std::array::from_fn(|i| totals[i])
    }

    pub(in crate::engine) fn components(
        &self,
        modes: &SpectralField<T>,
    ) -> impl Iterator<Item = Address<T>> + use<T> {
        assert!(std::ptr::eq(self, &**modes.layout()), "modes of another layout");
        modes.addresses()
    }

    fn apply(
        &self,
        band: Band,
        sources: &[Source<T>],
        sink: &Sink<T>,
        kernel: &Kernel<T>,
    ) -> Totals {
        let (inputs, outputs) =
            (ResolvedSources::new(self, sources), ResolvedSink::new(self, sink, kernel.outputs));
        let weights = self.weights(band);
        let weights = weights.addresses_for(self);
        let chunks = (band.tops[1] + 1).div_ceil(self.chunk_width());
        let work = |index: usize, scratch: &mut [T]| {
            let row = self.rows().start + index;
            let is_wanted = band.contains([0, 0, self.modes[2][row]]);
            let pencils = (0..chunks.min(self.chunks_in(row))).filter(|_| is_wanted).map(|chunk| {
                let offset = self.pencil_offset(row, chunk);
                let [x, y, _] = AxisTable::lines(weights, row, chunk);
                let job = &mut KernelCall::new(self.packs(row, chunk));
                job.weights = Some([x, y]);
                inputs.add_to(&mut job.inputs, offset, row, chunk);
                // SAFETY: each row goes to one thread, and all fields have this layout.
                unsafe { outputs.deliver(kernel, job, offset, scratch.as_mut_ptr()) }
            });
            pencils.fold(Totals::default(), |a, b| Fold::SUMS.merge(a, b))
        };
        let scratch = kernel.outputs * self.pencil_len();
        let rows =
            self.workspace().get().scratch.run(self.rows().len(), self.threads(), scratch, &work);
        self.add_rows(kernel, rows)
    }

    /// What each mode of `band` counts for in a sum, axis by axis. The others count for nothing.
    pub(in crate::engine) fn weights(&self, band: Band) -> AxisTable<T> {
        self.table(|axis, m| match m.unsigned_abs() as usize <= band.tops[axis] {
            true => self.multiplicity_along(axis, m),
            false => 0.0,
        })
    }

    /// Adds a kernel's totals over the rows of all ranks.
    pub(in crate::engine) fn add_rows(&self, kernel: &Kernel<T>, mut rows: Vec<Totals>) -> Totals {
        if kernel.totals == 0 {
            return Totals::default();
        }
        for (totals, &m) in rows.iter_mut().zip(&self.modes[2][self.rows()]) {
            *totals = totals.map(|total| total * self.multiplicity_along(2, m));
        }
        Fold::SUMS.across(&self.ranks, self.modes[2].len(), &rows)
    }
}
