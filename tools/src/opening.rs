//! Opening an input or an output, which is a file, a stream, or a place in the host's memory.

use crate::hosted::host::{Event, Host, Reply};
use crate::place::{Bytes, Held, Place};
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

fn name_of(place: &Place) -> String {
    place.name().display().to_string()
}

/// The array or the table that the host has for `place`, if it has one.
fn lent(place: &Place) -> Result<Option<(Option<ArrayHeader>, Lent)>> {
    let Some(host) = session::host() else { return Ok(None) };
    match place.held.clone() {
        Some(Held::Array(header, bytes)) => Ok(Some((Some(header), Lent(bytes)))),
        Some(Held::Table(bytes)) => Ok(Some((None, Lent(bytes)))),
        Some(Held::Later) => {
            let question = serde_json::json!({ "call": "input" });
            match host.ask(|replies| Event::Call(question, State::new(), replies)).wait() {
                Some(Reply::Array(header, bytes)) => Ok(Some((Some(header), Lent(bytes)))),
                _ => Err(Error::Run(format!("{} was never given", name_of(place)))),
            }
        }
        None if !place.is_standard() => Ok(None),
        _ => Err(Error::Input("the input is empty: give an array, a table or a path".into())),
    }
}

pub fn open_reader(place: &Place, kinds: &[Kind], options: &ReadOptions) -> Result<Reader> {
    match lent(place)? {
        None => Reader::open(place.name(), kinds, options),
        Some((Some(header), values)) => {
            Reader::from_array(&name_of(place), header, Cursor::new(values), kinds, options)
        }
        Some(_) => Err(Error::Input(format!("{} is a table: give an array", name_of(place)))),
    }
}

pub fn read_table(place: impl Into<Place>) -> Result<Table> {
    let place = &place.into();
    match lent(place)? {
        None => Table::read(place.name()),
        Some((None, text)) => Table::from_stream(&name_of(place), text.as_ref()),
        Some(_) => Err(Error::Input(format!("{} is an array: give a Table", name_of(place)))),
    }
}

/// The checksum of the file or the held input of this name, if there is one.
pub fn checksum(name: &Path) -> Option<String> {
    let held = session::host().and_then(|host| host.provided.held.get(name).cloned());
    match lent(&Place::new(name, held)).ok()? {
        None => io::checksum(name),
        Some((header, bytes)) => {
            let header = serde_json::to_vec(&header).expect("plain data");
            Some(
                [&header, bytes.as_ref()].map(|it| format!("{:08x}", crc32fast::hash(it))).concat(),
            )
        }
    }
}

/// The host, if an output at `place` goes to it. It also takes what would be standard output.
pub fn receiver(place: &Place) -> Option<Host> {
    session::host().filter(|_| place.held.is_some() || place.is_standard())
}

pub fn create_writer(
    place: impl Into<Place>,
    precision: Precision,
    ranks: &Ranks,
) -> Result<Writer> {
    let place = &place.into();
    let path = place.name();
    let Some(host) = receiver(place) else {
        // After `> u.npy` an old u.npy.json is still there, and only a tag wins over it.
        let redirected = Path::new("/dev/stdout").canonicalize().ok().filter(|_| path == "-");
        let sidecar = redirected.and_then(|file| Location::of_output(&file).sidecar());
        session::with(|session| session.must_tag |= sidecar.is_some_and(|it| it.is_file()));
        let writer = Writer::create(path, precision, ranks)?;
        return Ok(if session::is_typed("no_tag") { writer.untagged() } else { writer });
    };
    Ok(Writer::to_memory(
        &name_of(place),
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
