//! Reading fields one after another from a file or a stream.

use super::batch::{Batch, Frame, Plan};
use super::byte_source::{self, ByteSource, unreadable};
use super::messages::{is_standard, printable, within};
use super::npy::ArrayHeader;
use super::npz;
use super::options::ReadOptions;
use super::part::Part;
use super::sidecar::{Metadata, Record, Sidecar};
use super::tag::Tag;
use crate::base::error::{Error, Result, require};
use crate::base::field::Kind;
use crate::base::grid::Grid;
use std::io::Read;
use std::path::Path;

/// The fields in a `.npy` file, a `.npz` archive or a stream of arrays.
///
/// With several ranks, [`open`](Self::open), [`peek`](Self::peek) and [`read`](Self::read) are
/// collective, and each rank gets its own planes. After an error every call repeats that error.
pub struct Reader {
    name: String,
    input: ByteSource,
    kinds: Vec<Kind>,
    options: ReadOptions,
    sidecar: Sidecar,
    warnings: Vec<String>,
    batch: Option<Batch>,
    /// How many batches have been started.
    started: usize,
    /// Where the next array starts in an input that can seek.
    next: u64,
    is_finished: bool,
    failure: Option<Error>,
}

impl Reader {
    /// Opens a file, a named pipe, or standard input for `-`.
    ///
    /// `kinds` lists what the caller accepts, in order of preference. A shape that fits one of
    /// them as a single field is not read as a series.
    pub fn open(path: &Path, kinds: &[Kind], options: &ReadOptions) -> Result<Reader> {
        let ranks = &options.ranks;
        // Before opening, which would wait for the writer of a named pipe.
        let is_stream = is_standard(path) || path.metadata().is_ok_and(|file| !file.is_file());
        let opened = match is_stream && ranks.count() > 1 {
            true if is_standard(path) => Err(unshareable("standard input")),
            true => Err(unshareable(&printable(&path.to_string_lossy()))),
            false => byte_source::open(path),
        };
        let (name, file) = ranks.agree(opened)?;
        let mut reader = Self::new(name, ByteSource::from_file(file), kinds, options);
        // After `< u.npy`, this name leads to that file, and so to its sidecar.
        let path = if is_standard(path) { Path::new("/dev/stdin") } else { path };
        let is_whole_file = reader.input.window().is_some_and(|window| window.position == 0);
        let sidecar = (ranks.is_root() && is_whole_file).then(|| Sidecar::beside(path));
        reader.sidecar = ranks.broadcast(0, sidecar).unwrap_or_default();
        Ok(reader)
    }

    /// Reads from `stream`, never past the field that is asked for. Messages call it `name`.
    pub fn from_stream(
        name: &str,
        stream: impl Read + Send + 'static,
        kinds: &[Kind],
        options: &ReadOptions,
    ) -> Reader {
        let mut reader =
            Self::new(printable(name), ByteSource::Stream(Box::new(stream)), kinds, options);
        reader.failure = (options.ranks.count() > 1).then(|| unshareable(&reader.name));
        reader
    }

    /// Reads one array that is in memory. The tag of its `header` counts as a sidecar.
    #[doc(hidden)]
    pub fn from_array(
        name: &str,
        mut header: ArrayHeader,
        values: impl Read + Send + 'static,
        kinds: &[Kind],
        options: &ReadOptions,
    ) -> Result<Reader> {
        // An empty command says that the box is only a default.
        let command = |tag: &Tag| tag.lengths.iter().map(|_| name.to_string()).collect();
        let describe = |tag| Record::of(header.shape.clone(), tag, Some(command(&tag)));
        let record = header.tag.take().map(|tag| describe(Tag { unchecked: true, ..tag }));
        let parts = vec![Part::new(header, 0, None).map_err(|error| within(name, error))?];
        let batch = Some(Batch { parts, record, done: 0, warnings: Vec::new() });
        let reader = Self::from_stream(name, values, kinds, options);
        Ok(Self { batch, started: 1, is_finished: true, ..reader })
    }

    fn new(name: String, input: ByteSource, kinds: &[Kind], options: &ReadOptions) -> Self {
        Self {
            name,
            next: input.window().map_or(0, |window| window.position),
            input,
            kinds: kinds.to_vec(),
            options: options.clone(),
            sidecar: Sidecar::default(),
            warnings: Vec::new(),
            batch: None,
            started: 0,
            is_finished: false,
            failure: None,
        }
    }

    /// What the next field will be, from its header alone.
    ///
    /// The sidecar's checksum is not verified yet, and the round-off of integers is not known.
    pub fn peek(&mut self) -> Result<Option<(Kind, Grid, Metadata)>> {
        let plan = self.guarded(|reader| {
            reader.advance()?;
            reader.plan()
        })?;
        Ok(plan.map(|plan| (plan.kind, plan.grid, plan.metadata)))
    }

    /// The next field, or `None` at the end. An input with no field at all is an error.
    pub fn read(&mut self) -> Result<Option<Frame>> {
        self.guarded(|reader| {
            reader.advance()?;
            reader.verify()?;
            let (Some(plan), Some(batch)) = (reader.plan()?, &mut reader.batch) else {
                return Ok(None);
            };
            let count = plan.layout.count;
            let frame = batch.read(&mut reader.input, plan, &reader.options)?;
            let named = |warning| format!("{}: {warning}", reader.name);
            reader.warnings.extend(batch.warnings.drain(..).map(named));
            if batch.done == count {
                reader.batch = None;
            }
            Ok(Some(frame))
        })
    }

    /// The warnings since the last call, such as one about the arrays that are left in an archive.
    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    /// The input's name in messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Names the input in an error and remembers it, since the position in the input is lost.
    fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if let Some(error) = &self.failure {
            return Err(error.clone());
        }
        work(self).map_err(|error| {
            let place = match self.started {
                0 | 1 => self.name.clone(),
                number => format!("{}, array {number}", self.name),
            };
            self.failure.insert(within(&place, error)).clone()
        })
    }

    fn plan(&self) -> Result<Option<Plan>> {
        self.batch.as_ref().map(|batch| batch.plan(&self.kinds, &self.options)).transpose()
    }

    /// Starts the next batch, if the last one is used up and there is another.
    fn advance(&mut self) -> Result<()> {
        if self.batch.is_none() && !self.is_finished {
            self.started += 1;
            let batch = self.next_batch();
            self.batch = self.options.ranks.agree(batch)?;
            self.is_finished |= self.batch.is_none();
        }
        Ok(())
    }

    fn next_batch(&mut self) -> Result<Option<Batch>> {
        self.input.go_to(self.next);
        let mut start = Vec::new();
        self.input.by_ref().take(4).read_to_end(&mut start).map_err(unreadable)?;
        if self.started == 1 && npz::is_archive(&start) {
            require!(
                self.options.ranks.count() == 1,
                "several ranks cannot share a .npz archive: save the field as a .npy file"
            );
            self.is_finished = true;
            let archive = self.input.whole(start)?;
            return npz::open(archive, &self.kinds, &self.options).map(Some);
        }
        let Some(header) = ArrayHeader::read_unnamed(&mut start.chain(&mut self.input))? else {
            require!(self.started > 1, "it is empty: check the command that should have filled it");
            return Ok(None);
        };
        let window = self.input.window();
        let start = window.map_or(0, |window| window.position);
        let mut part = Part::new(header, start, window.map(|window| window.remaining()))?;
        self.next = start + part.bytes;
        // A tag was written with the array, so it is never older than a sidecar.
        let is_bare = part.header.tag.is_none();
        let record = is_bare.then(|| self.sidecar.record(self.started - 1, &part.header.shape));
        let record = record.flatten();
        if is_bare && record.is_none() {
            part.header.tag = self.sidecar.unmatched(self.started - 1, &self.options)?;
        }
        Ok(Some(Batch { parts: vec![part], record, done: 0, warnings: Vec::new() }))
    }

    /// Drops a sidecar whose checksum does not match. That takes a pass of its own, because the sidecar
    /// decides the grid that the data is read onto.
    fn verify(&mut self) -> Result<()> {
        if let Some(batch @ Batch { done: 0, .. }) = &mut self.batch
            && let (Some(record), Some(window)) = (&batch.record, self.input.window())
            && !record.fits(&batch.parts[0], window, &self.options.ranks)?
        {
            batch.record = None;
            batch.parts[0].header.tag = self.sidecar.unmatched(self.started - 1, &self.options)?;
        }
        Ok(())
    }
}

fn unshareable(name: &str) -> Error {
    Error::Input(format!("{name}: several ranks cannot share a stream: name a regular .npy file"))
}
