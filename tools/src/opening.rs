//! Opening an input or an output, which is a file, a stream, or a place in the host's memory.

use crate::hosted::host::{Bytes, Event, Host, Input, Reply};
use crate::session;
use eddykit::io::{self, ArrayHeader, Location, ReadOptions, Reader, Table, Writer};
use eddykit::{Error, Kind, Precision, Ranks, Result, State};
use std::io::{Cursor, ErrorKind, Write};
use std::path::{Path, PathBuf};

/// Lets a `Cursor` read lent memory.
struct Lent(Bytes);

impl AsRef<[u8]> for Lent {
    fn as_ref(&self) -> &[u8] {
        (*self.0).as_ref()
    }
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

/// The host's input that `path` stands for, if it stands for one.
fn lent(path: &Path) -> Result<Option<(Option<ArrayHeader>, Lent)>> {
    let Some(host) = session::host() else { return Ok(None) };
    match host.provided.inputs.get(path) {
        Some(Input::Array(header, bytes)) => Ok(Some((Some(header.clone()), Lent(bytes.clone())))),
        Some(Input::Table(bytes)) => Ok(Some((None, Lent(bytes.clone())))),
        Some(Input::Later) => {
            let question = serde_json::json!({ "call": "input" });
            match host.ask(|replies| Event::Call(question, State::new(), replies)).wait() {
                Some(Reply::Array(header, bytes)) => Ok(Some((Some(header), Lent(bytes)))),
                _ => Err(Error::Run(format!("{} was never given", name_of(path)))),
            }
        }
        None if Host::takes(path) => {
            Err(Error::Input("the input is empty: give an array, a table or a path".into()))
        }
        None => Ok(None),
    }
}

/// Whether the host will give this input only once it has seen the output.
pub fn is_awaited(path: &Path) -> bool {
    session::host().is_some_and(|host| matches!(host.provided.inputs.get(path), Some(Input::Later)))
}

pub fn open_reader(path: &Path, kinds: &[Kind], options: &ReadOptions) -> Result<Reader> {
    match lent(path)? {
        None => Reader::open(path, kinds, options),
        Some((Some(header), values)) => {
            Reader::from_array(&name_of(path), header, Cursor::new(values), kinds, options)
        }
        Some(_) => Err(Error::Input(format!("{} is a table: give an array", name_of(path)))),
    }
}

pub fn read_table(path: &Path) -> Result<Table> {
    match lent(path)? {
        None => Table::read(path),
        Some((None, text)) => Table::from_stream(&name_of(path), text.as_ref()),
        Some(_) => Err(Error::Input(format!("{} is an array: give a Table", name_of(path)))),
    }
}

/// The checksum of an input, if there is one at `path`.
pub fn checksum(path: &Path) -> Option<String> {
    match lent(path).ok()? {
        None => io::checksum(path),
        Some((header, bytes)) => {
            let header = serde_json::to_vec(&header).expect("plain data");
            Some(
                [&header, bytes.as_ref()].map(|it| format!("{:08x}", crc32fast::hash(it))).concat(),
            )
        }
    }
}

/// The host, if an output at `path` goes to it.
pub fn receiver(path: &Path) -> Option<Host> {
    session::host().filter(|_| Host::takes(path))
}

pub fn create_writer(path: &Path, precision: Precision, ranks: &Ranks) -> Result<Writer> {
    let Some(host) = receiver(path) else {
        // After `> u.npy` an old u.npy.json is still there, and only a tag wins over it.
        let redirected = Path::new("/dev/stdout").canonicalize().ok().filter(|_| path == "-");
        let sidecar = redirected.and_then(|file| Location::of_output(&file).sidecar());
        session::with(|session| session.must_tag |= sidecar.is_some_and(|it| it.is_file()));
        let writer = Writer::create(path, precision, ranks)?;
        return Ok(if session::is_typed("--no-tag") { writer.untagged() } else { writer });
    };
    Ok(Writer::to_memory(
        &name_of(path),
        Delivery { host, path: path.into(), array: None },
        precision,
    ))
}

/// Cuts a stream into its arrays, and hands each to the host. A header comes in one write.
struct Delivery {
    host: Host,
    path: PathBuf,
    /// The header, the values, and how many of their bytes have come.
    array: Option<(ArrayHeader, Vec<u8>, usize)>,
}

impl Write for Delivery {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let Some((header, mut values, filled)) = self.array.take() else {
            let array = io::next_array(bytes, "the output", None).map_err(std::io::Error::other)?;
            let (header, size) = array.ok_or(ErrorKind::InvalidData)?;
            let values = eddykit::memory::try_zeros(size as usize);
            self.array = Some((header, values.map_err(|_| ErrorKind::OutOfMemory)?, 0));
            return Ok(bytes.len());
        };
        let count = (&mut values[filled..]).write(bytes)?;
        if filled + count < values.len() {
            self.array = Some((header, values, filled + count));
        } else {
            // The wait keeps snapshots from piling up.
            let _ =
                self.host.ask(|done| Event::Array(self.path.clone(), header, values, done)).wait();
        }
        Ok(count)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}
