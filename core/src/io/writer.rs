//! Writing fields as `.npy` arrays.

use super::checks;
use super::destination::Destination;
use super::messages::{printable, within};
use super::npy::header_bytes;
use super::sidecar::{self, Metadata, Record};
use super::tag::Tag;
use crate::base::choices::{Dealias, Precision};
use crate::base::error::{Error, Result, require};
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::base::memory;
use crate::base::ranks::Ranks;
use crc32fast::Hasher;
use std::io::Write;
use std::path::Path;

/// Numbers are converted and summed in pieces of this many, while they are in the cache.
const PIECE: usize = 1 << 16;

impl Precision {
    /// NumPy's name for the type, and its size.
    fn dtype(self) -> (&'static str, usize) {
        match self {
            Self::F64 => ("<f8", 8),
            Self::F32 => ("<f4", 4),
        }
    }

    /// The position of the first of `values` that would not be finite in a file.
    fn first_unfit(self, values: &[f64]) -> Option<usize> {
        let fits = |value: f64| self == Self::F64 || (value as f32).is_finite();
        match checks::peak(values) {
            Ok(peak) if fits(peak) => None,
            Ok(_) => values.iter().position(|&value| !fits(value)),
            Err(position) => Some(position),
        }
    }

    fn encode<'a>(self, values: &'a [f64], scratch: &'a mut Vec<u8>) -> &'a [u8] {
        scratch.clear();
        match self {
            Self::F64 if cfg!(target_endian = "little") => return bytemuck::cast_slice(values),
            Self::F64 => scratch.extend(values.iter().flat_map(|value| value.to_le_bytes())),
            Self::F32 => scratch.extend(values.iter().flat_map(|&v| (v as f32).to_le_bytes())),
        }
        scratch
    }
}

/// An array whose header is written and whose fields are not all there yet.
struct OpenArray {
    kind: Kind,
    grid: Grid,
    record: Record,
    hasher: Hasher,
}

/// Writes fields back to back as little-endian `.npy` arrays in C order. A regular file gets a
/// sidecar, and appears at [`commit`](Self::commit). In a stream, a field that has anything to say
/// beyond the defaults says it in a tag.
///
/// With several ranks every method is collective, and the first rank writes the planes of all.
pub struct Writer {
    sink: Destination,
    precision: Precision,
    ranks: Ranks,
    is_in_memory: bool,
    may_tag: bool,
    /// The latest command that a record holds.
    command: Option<Vec<String>>,
    /// How many fields the current series still lacks.
    lacking: usize,
    array: Option<OpenArray>,
    records: Vec<Record>,
    /// The error that left an array half written, if any.
    failure: Option<Error>,
}

/// Takes this rank's values of one component, in order.
type Emit<'a> = &'a mut dyn FnMut(&[f64]) -> Result<()>;

impl Writer {
    /// Starts writing to `path`, or to standard output for `-`, unless that is a terminal.
    pub fn create(path: &Path, precision: Precision, ranks: &Ranks) -> Result<Writer> {
        Ok(Self::new(Destination::create(path, ranks)?, precision, ranks.clone()))
    }

    /// Writes `f64` fields to `stream`. Messages call it `name`.
    pub fn to_stream(name: &str, stream: impl Write + Send + 'static) -> Writer {
        Self::new(
            Destination::stream(printable(name), Box::new(stream)),
            Precision::F64,
            Ranks::solo(),
        )
    }

    /// Writes tagged fields to a `stream` that keeps them in memory.
    #[doc(hidden)]
    pub fn to_memory(
        name: &str,
        stream: impl Write + Send + 'static,
        precision: Precision,
    ) -> Self {
        Self { precision, is_in_memory: true, ..Self::to_stream(name, stream) }
    }

    /// Leaves the tags out of a stream, for a reader that would refuse them.
    pub fn untagged(self) -> Self {
        Self { may_tag: false, ..self }
    }

    fn new(sink: Destination, precision: Precision, ranks: Ranks) -> Self {
        let records = Vec::new();
        Self {
            sink,
            precision,
            ranks,
            is_in_memory: false,
            may_tag: true,
            command: None,
            lacking: 0,
            array: None,
            records,
            failure: None,
        }
    }

    /// Writes a field and flushes it. If a value is not finite, nothing is written.
    pub fn write(&mut self, field: &Field, metadata: &Metadata) -> Result<()> {
        let (kind, grid) = (field.kind(), field.grid());
        let [nx, ny, nz] = grid.points();
        let (own, held) = (self.ranks.share(nx), field.planes());
        let slab = |component: usize| {
            let first = component * held.len() + own.start - held.start;
            &field.as_slice()[first * ny * nz..][..own.len() * ny * nz]
        };
        let (name, precision) = (self.sink.name.clone(), self.precision);
        let check = || {
            require!(
                held.start <= own.start && own.end <= held.end,
                "{name}: the field is split over other ranks than the writer's: use the same ranks"
            );
            self.check_space(kind, grid)?;
            (0..kind.components())
                .try_for_each(|c| expect_finite(&name, precision, grid, [c, own.start], slab(c)))
        };
        self.ranks.agree(check())?;
        self.put_field(kind, grid, metadata, &mut |component, emit| emit(slab(component)))
    }

    /// Makes the next `count` fields one array with a leading axis. They must share kind and grid.
    pub fn begin_series(&mut self, count: usize) -> Result<()> {
        self.expect_whole()?;
        require!(count > 0, "{}: the series is empty: ask for at least one field", self.sink.name);
        self.lacking = count;
        Ok(())
    }

    /// Writes a field that need not fit in memory. `fill` gets a component, an x index and a
    /// zeroed plane of `ny·nz` values, z fastest.
    pub fn write_planes(
        &mut self,
        kind: Kind,
        grid: Grid,
        metadata: &Metadata,
        mut fill: impl FnMut(usize, usize, &mut [f64]),
    ) -> Result<()> {
        let [nx, ny, nz] = grid.points();
        let (name, precision) = (self.sink.name.clone(), self.precision);
        let check = || {
            self.check_space(kind, grid)?;
            memory::check((8 * ny * nz) as u64, &format!("one plane of a {grid} grid"))
                .map_err(|error| within(&name, error))
        };
        self.ranks.agree(check())?;
        let (own, mut plane) = (self.ranks.share(nx), vec![0.0; ny * nz]);
        self.put_field(kind, grid, metadata, &mut |component, emit| {
            own.clone().try_for_each(|x| {
                plane.fill(0.0);
                fill(component, x, &mut plane);
                expect_finite(&name, precision, grid, [component, x], &plane)?;
                emit(&plane)
            })
        })
    }

    /// Gives a regular file its name, and then its sidecar.
    pub fn commit(self) -> Result<()> {
        self.expect_whole()?;
        let committed = match self.sink.has_sidecar() && self.records.is_empty() {
            true => Err(Error::Run(format!(
                "{}: there was no field to write: check the input",
                self.sink.name
            ))),
            false => self.sink.commit(&sidecar::to_json(self.records)),
        };
        self.ranks.agree(committed)
    }

    /// Refuses the next field, or all that a series lacks, if the disk or the memory cannot hold it.
    fn check_space(&self, kind: Kind, grid: Grid) -> Result<()> {
        let field = (kind.components() * grid.count() * self.precision.dtype().1) as u64;
        let bytes = field.saturating_mul(self.lacking.max(1) as u64);
        if self.is_in_memory {
            return memory::check(bytes, &format!("the {grid} {kind} output"));
        }
        let free = self.sink.free_space().unwrap_or(u64::MAX);
        require!(
            bytes <= free,
            "{}: the {grid} {kind} output is too large: it needs {} and the disk has {} free; \
             use a smaller grid or another disk",
            self.sink.name,
            memory::describe(bytes),
            memory::describe(free)
        );
        Ok(())
    }

    fn expect_whole(&self) -> Result<()> {
        match (&self.failure, self.lacking) {
            (Some(error), _) => Err(error.clone()),
            (None, 0) => Ok(()),
            (None, lacking) => Err(Error::Run(format!(
                "{}: the series lacks {lacking} of its fields: write them all",
                self.sink.name
            ))),
        }
    }

    fn put_field(
        &mut self,
        kind: Kind,
        grid: Grid,
        metadata: &Metadata,
        produce: &mut dyn FnMut(usize, Emit<'_>) -> Result<()>,
    ) -> Result<()> {
        if let Some(error) = &self.failure {
            return Err(error.clone());
        }
        require!(
            self.array.as_ref().is_none_or(|array| (array.kind, array.grid) == (kind, grid)),
            "{}: a {grid} {kind} field does not match its series: keep to one kind and grid",
            self.sink.name
        );
        let array = self.array.take().map_or_else(|| self.start_array(kind, grid, metadata), Ok);
        let written = array.and_then(|mut array| {
            for component in 0..kind.components() {
                self.put_component(grid, &mut array.hasher, |emit| produce(component, emit))?;
            }
            Ok(array)
        });
        let array = written.inspect_err(|error| self.failure = Some(error.clone()))?;
        self.lacking = self.lacking.saturating_sub(1);
        if self.lacking > 0 {
            self.array = Some(array);
        } else if self.sink.has_sidecar() {
            self.records.push(Record { crc32: array.hasher.finalize(), ..array.record });
        }
        Ok(())
    }

    fn start_array(&mut self, kind: Kind, grid: Grid, metadata: &Metadata) -> Result<OpenArray> {
        let mut shape = Vec::new();
        shape.extend((self.lacking > 0).then_some(self.lacking));
        shape.extend((kind != Kind::Scalar).then_some(kind.components()));
        shape.extend(grid.points());
        // One time would be wrong for all but one field of a series.
        let time = metadata.time.filter(|_| self.lacking <= 1);
        let Metadata { viscosity, seed, eps_sgs, tau_w, is_unchecked: unchecked, .. } = *metadata;
        let dealias = metadata.dealias.filter(|&rule| rule != Dealias::ThreeHalves);
        let tag = Tag {
            time,
            viscosity,
            lengths: Some(grid.lengths()),
            geometry: grid.geometry(),
            seed,
            eps_sgs,
            tau_w,
            dealias,
            unchecked,
        };
        let is_wanted = self.may_tag && (metadata.is_tagged || tag.is_needed());
        let is_tagged = self.is_in_memory || (is_wanted && !self.sink.has_sidecar());
        let comment = is_tagged.then(|| tag.comment());
        let header = header_bytes(self.precision.dtype().0, &shape, &comment.unwrap_or_default());
        self.ranks.agree(self.sink.put(&header))?;
        let is_new = self.command.as_ref() != Some(&metadata.command);
        let command = is_new.then(|| self.command.insert(metadata.command.clone()).clone());
        let record = Record { kind: kind.to_string(), ..Record::of(shape, tag, command) };
        Ok(OpenArray { kind, grid, record, hasher: Hasher::new() })
    }

    /// Writes one component, and adds it to the checksum.
    fn put_component(
        &mut self,
        grid: Grid,
        hasher: &mut Hasher,
        produce: impl FnOnce(Emit<'_>) -> Result<()>,
    ) -> Result<()> {
        let Self { sink, precision, ranks, .. } = self;
        let [nx, ny, nz] = grid.points();
        let (plane_bytes, mut scratch) = (ny * nz * precision.dtype().1, Vec::new());
        if !ranks.is_root() {
            let mut owed = ranks.share(nx).len();
            let produced = produce(&mut |values| {
                for plane in values.chunks(ny * nz) {
                    ranks.exchange(vec![(0, precision.encode(plane, &mut scratch))], Vec::new());
                    owed -= 1;
                }
                Ok(())
            });
            // The first rank waits for every plane, even after a failure here.
            (0..owed).for_each(|_| ranks.exchange(vec![(0, &vec![0; plane_bytes])], Vec::new()));
            return ranks.agree(produced);
        }
        let mut put = |bytes: &[u8]| {
            if sink.has_sidecar() {
                hasher.update(bytes);
            }
            sink.put(bytes)
        };
        let mut written = produce(&mut |values| {
            values.chunks(PIECE).try_for_each(|piece| put(precision.encode(piece, &mut scratch)))
        });
        for rank in 1..ranks.count() {
            scratch.resize(plane_bytes, 0);
            for _ in ranks.share_of(rank, nx) {
                ranks.exchange(Vec::new(), vec![(rank, &mut scratch)]);
                written = written.and_then(|()| put(&scratch));
            }
        }
        ranks.agree(written.and_then(|()| sink.flush()))
    }
}

/// Refuses `values`, which are a component's planes from `x` on, unless all can be stored.
fn expect_finite(
    name: &str,
    precision: Precision,
    grid: Grid,
    [component, x]: [usize; 2],
    values: &[f64],
) -> Result<()> {
    let Some(at) = precision.first_unfit(values) else { return Ok(()) };
    let [_, ny, nz] = grid.points();
    let (value, index) = (values[at], [component, x + at / (ny * nz), at / nz % ny, at % nz]);
    let remedy = match value.is_finite() {
        true => "not finite as f32: write f64",
        false => "and a field must be finite: check the computation that made it",
    };
    Err(Error::Run(format!("{name}: the value at index {index:?} is {value:e}, {remedy}")))
}
