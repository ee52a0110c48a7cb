//! Finding a field among the arrays of a `.npz` archive.

use super::array_layout::{ArrayLayout, expectation};
use super::batch::Batch;
use super::byte_source::{ByteSource, FileWindow};
use super::messages::{excerpt, listing, printable, within};
use super::npy::ArrayHeader;
use super::options::{Components, ReadOptions};
use super::part::Part;
use super::tag::Tag;
use crate::base::error::{Error, Result, require};
use crate::base::field::Kind;
use crate::base::memory;
use flate2::read::DeflateDecoder;
use std::io::{self, BufReader, Read, Seek};
use zip::{CompressionMethod, ZipArchive};

const MAX_ENTRIES: usize = 4096;
/// Deflate cannot shrink data by more than this factor.
const MAX_RATIO: u64 = 1032;
const VECTORS: [[&str; 3]; 4] =
    [["u", "v", "w"], ["ux", "uy", "uz"], ["u_x", "u_y", "u_z"], ["vx", "vy", "vz"]];

/// Whether a file that starts with these four bytes is an archive.
pub(super) fn is_archive(start: &[u8]) -> bool {
    matches!(start, b"PK\x03\x04" | b"PK\x05\x06")
}

/// The arrays that make up the archive's field.
pub(super) fn open(archive: FileWindow, kinds: &[Kind], options: &ReadOptions) -> Result<Batch> {
    let entries = list(&archive)?;
    require!(!entries.is_empty(), "the archive is empty of .npy arrays: write it with numpy.savez");
    let chosen = choose(&entries, kinds, options.components)?;
    for entry in &chosen {
        require!(
            entry.header.shape == chosen[0].header.shape,
            "the components {} and {} differ in shape: save them on one grid",
            excerpt(&chosen[0].name),
            excerpt(&entry.name)
        );
    }
    let open = |entry: &&Entry| entry.open().map_err(|error| within(&excerpt(&entry.name), error));
    let mut parts: Vec<Part> = chosen.iter().map(open).collect::<Result<_>>()?;
    let tag = described(&entries);
    // Between walls, even a box of (2π)³ is no default.
    let says_more = tag.is_needed() || (tag.lengths.is_some() && !options.geometry.is_periodic());
    parts[0].header.tag = parts[0].header.tag.or(says_more.then_some(tag));
    let mut unread = fields(&entries);
    unread.retain(|entry| chosen.iter().all(|read| read.name != entry.name));
    let names = |entries: &[&Entry]| listing(entries.iter().map(|entry| entry.name.as_str()));
    let warning = (!unread.is_empty())
        .then(|| format!("reading {}, and leaving out {}", names(&chosen), names(&unread)));
    Ok(Batch { parts, record: None, done: 0, warnings: warning.into_iter().collect() })
}

/// What the archive's small entries say of its field.
fn described(entries: &[Entry]) -> Tag {
    let numbers = |name: &str| entries.iter().find(|entry| entry.is_called(name))?.few_numbers();
    let number = |name: &str| numbers(name).filter(|all| all.len() == 1).map(|all| all[0]);
    Tag {
        time: number("t").or_else(|| number("time")),
        viscosity: number("nu").filter(|&nu| nu >= 0.0),
        lengths: number("box").map(|side| [side; 3]).or_else(|| numbers("box")?.try_into().ok()),
        geometry: entries.iter().any(|entry| entry.is_called("walls") && entry.is_true()).into(),
        unchecked: true,
        ..Tag::default()
    }
}

/// An array in the archive.
struct Entry {
    name: String,
    header: ArrayHeader,
    packed: Packed,
}

impl Entry {
    fn is_called(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    /// Its values, if they are up to three finite numbers.
    fn few_numbers(&self) -> Option<Vec<f64>> {
        let part = self.open().ok().filter(|part| part.bytes <= 3 * part.dtype.size as u64)?;
        let mut bytes = vec![0; part.bytes as usize];
        part.source?.read_exact(&mut bytes).ok()?;
        let mut values = vec![0.0; bytes.len() / part.dtype.size];
        part.dtype.decode(&bytes, 1, &mut values);
        Some(values).filter(|values| values.iter().all(|value| value.is_finite()))
    }

    /// Whether it is one boolean or number, other than zero.
    fn is_true(&self) -> bool {
        let mut data = self.packed.unpack();
        ArrayHeader::read_unnamed(&mut data).is_ok()
            && self.header.shape.iter().all(|&n| n == 1)
            && BufReader::new(data.take(8)).bytes().any(|byte| byte.is_ok_and(|byte| byte != 0))
    }

    fn open(&self) -> Result<Part> {
        let mut data = self.packed.unpack();
        ArrayHeader::read_unnamed(&mut data)?;
        let mut part = Part::new(self.header.clone(), 0, Some(data.remaining))?;
        require!(
            part.bytes == data.remaining,
            "it unpacks to more than its shape holds: write the archive again with numpy.savez"
        );
        part.entry = Some(self.name.clone());
        part.source = Some(ByteSource::Stream(Box::new(data)));
        Ok(part)
    }
}

/// An entry's bytes. They are unpacked here, because the components of a series are read side by
/// side and a [`ZipArchive`] lends out one entry at a time.
struct Packed {
    bytes: FileWindow,
    is_deflated: bool,
    size: u64,
    crc32: u32,
}

impl Packed {
    fn unpack(&self) -> Unpacked {
        let bytes = self.bytes.clone();
        let data: Box<dyn Read + Send> =
            if self.is_deflated { Box::new(DeflateDecoder::new(bytes)) } else { Box::new(bytes) };
        Unpacked { data, remaining: self.size, hasher: Default::default(), crc32: self.crc32 }
    }
}

/// Stops at the size that the archive declares, and checks the checksum with the last byte.
struct Unpacked {
    data: Box<dyn Read + Send>,
    remaining: u64,
    hasher: crc32fast::Hasher,
    crc32: u32,
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.data.by_ref().take(self.remaining).read(buffer)?;
        self.hasher.update(&buffer[..count]);
        self.remaining -= count as u64;
        if self.remaining == 0 && self.hasher.clone().finalize() != self.crc32 {
            return Err(io::Error::other("the archive's checksum does not match"));
        }
        Ok(count)
    }
}

fn damaged(cause: impl ToString) -> Error {
    let cause = printable(&cause.to_string());
    Error::Input(format!(
        "the .npz archive is truncated or damaged ({cause}): save or copy it again"
    ))
}

fn list(window: &FileWindow) -> Result<Vec<Entry>> {
    let mut index = BufReader::new(window.clone());
    index.rewind().map_err(damaged)?;
    let mut archive = ZipArchive::new(index).map_err(damaged)?;
    require!(
        archive.index_for_name("run.json").is_none(),
        "this is a checkpoint, not a field: continue it with les-step `resume`, \
         which gives the field"
    );
    require!(
        archive.len() <= MAX_ENTRIES,
        "the archive has more than the limit of {MAX_ENTRIES} entries: save the field on its own"
    );
    let mut entries = Vec::new();
    for number in 0..archive.len() {
        let file = archive.by_index_raw(number).map_err(damaged)?;
        let path = String::from_utf8_lossy(file.name_raw());
        let name = path.rsplit('/').next().and_then(|name| name.strip_suffix(".npy"));
        // macOS adds a hidden companion to each file that it zips.
        let Some(name) = name.filter(|name| !name.starts_with("._")) else { continue };
        let is_deflated = file.compression() == CompressionMethod::Deflated;
        require!(
            !file.encrypted() && (is_deflated || file.compression() == CompressionMethod::Stored),
            "{} is encrypted or packed by an unsupported method: write it with numpy.savez",
            excerpt(name)
        );
        let start = file.data_start().ok_or_else(|| damaged("an entry has no data"))?;
        let bytes = window.slice(start, file.compressed_size());
        if file.size() > bytes.remaining().saturating_mul(if is_deflated { MAX_RATIO } else { 1 }) {
            let size = memory::describe(file.size());
            return Err(damaged(format!("{} claims {size}, more than it holds", excerpt(name))));
        }
        let packed = Packed { bytes, is_deflated, size: file.size(), crc32: file.crc32() };
        let header = ArrayHeader::read(&mut packed.unpack(), &excerpt(name))?;
        let header = header.ok_or_else(|| damaged(format!("{} is empty", excerpt(name))))?;
        entries.push(Entry { name: name.into(), header, packed });
    }
    Ok(entries)
}

/// The entries that could be a field or one of its components. Those called x, y and z are coordinates.
fn fields(entries: &[Entry]) -> Vec<&Entry> {
    let is_large = |entry: &&Entry| entry.header.shape.iter().filter(|&&n| n > 1).count() >= 3;
    let is_coordinate = |entry: &Entry| ["x", "y", "z"].iter().any(|name| entry.is_called(name));
    entries.iter().filter(is_large).filter(|entry| !is_coordinate(entry)).collect()
}

/// The one array of the field, or the three components of a vector.
fn choose<'a>(
    entries: &'a [Entry],
    kinds: &[Kind],
    choice: Option<Components>,
) -> Result<Vec<&'a Entry>> {
    let large = fields(entries);
    if let ([only], _) | (_, &[only]) = (entries, &large[..]) {
        return Ok(vec![only]);
    }
    let named =
        |name: &&str| match large.iter().filter(|it| it.is_called(name)).collect::<Vec<_>>()[..] {
            [&entry] => Some(entry),
            _ => None,
        };
    let candidates = |&kind: &Kind| {
        let vectors = VECTORS.iter().filter(|_| kind == Kind::Vector);
        let sets: Vec<Vec<_>> = vectors.filter_map(|it| it.iter().map(named).collect()).collect();
        let fits =
            |entry: &&&Entry| ArrayLayout::resolve(&entry.header.shape, &[kind], choice).is_ok();
        if sets.is_empty() { large.iter().filter(fits).map(|&it| vec![it]).collect() } else { sets }
    };
    match kinds.iter().map(candidates).find(|sets| !sets.is_empty()) {
        Some(mut sets) if sets.len() == 1 => Ok(sets.remove(0)),
        _ => Err(Error::Input(format!(
            "cannot tell which of the arrays {} make the field: save {} on its own, or a vector's \
             components as u, v and w",
            listing(entries.iter().map(|entry| entry.name.as_str())),
            expectation(kinds)
        ))),
    }
}
