//! Arrays as they are stored, for a program that holds their values itself, as NumPy does.

use super::byte_source::{self, ByteSource, FileWindow};
use super::messages::within;
use super::npy::ArrayHeader;
use super::options::ReadOptions;
use super::part::Part;
use super::sidecar::{self, Record, Sidecar};
use super::tag::Tag;
use crate::base::error::{Error, Result};
use crate::base::ranks::Ranks;
use serde::Deserialize;
use std::io::Read;
use std::path::Path;

/// The next header of `input`, and the bytes that follow it, if those can be an array of reals.
/// `available` is what the input holds from the header on, if that is known.
pub fn next_array(
    input: impl Read,
    name: &str,
    available: Option<u64>,
) -> Result<Option<(ArrayHeader, u64)>> {
    let mut input = input.take(available.unwrap_or(u64::MAX));
    let Some(header) = ArrayHeader::read(&mut input, name)? else { return Ok(None) };
    let part = Part::new(header, 0, available.map(|_| input.limit()));
    part.map(|part| Some((part.header, part.bytes))).map_err(|error| within(name, error))
}

/// What a file's sidecar says of its arrays.
pub struct Descriptions {
    name: String,
    file: FileWindow,
    sidecar: Sidecar,
}

impl Descriptions {
    /// For the regular file at `path`.
    pub fn open(path: &Path) -> Result<Self> {
        let (name, file) = byte_source::open(path)?;
        let file = ByteSource::from_file(file).window().cloned();
        let file = file.ok_or_else(|| Error::Input(format!("{name} is no file: name one")))?;
        Ok(Self { name, file, sidecar: Sidecar::beside(path) })
    }

    /// The description of array number `index`, whose values start at the byte `start`. A box that
    /// only fills a gap is left out. With `insist`, a stale sidecar is believed.
    pub fn of(
        &self,
        index: usize,
        header: ArrayHeader,
        start: u64,
        insist: bool,
    ) -> Result<Option<Tag>> {
        let part = Part::new(header, start, None)?;
        match self.sidecar.record(index, &part.header.shape) {
            Some(record) if record.fits(&part, &self.file, &Ranks::solo())? => {
                let tag = record.tag;
                Ok(Some(Tag { lengths: tag.lengths.filter(|_| !record.lacks_box()), ..tag }))
            }
            _ => (self.sidecar.unmatched(index, &ReadOptions { insist, ..ReadOptions::default() }))
                .map_err(|error| within(&self.name, error)),
        }
    }
}

/// An array that another program has written.
#[derive(Deserialize)]
pub struct Written {
    shape: Vec<usize>,
    crc32: u32,
    tag: Tag,
    command: Vec<String>,
}

/// The text of the sidecar for a file of these arrays.
pub fn sidecar_text(arrays: Vec<Written>) -> String {
    let mut latest = None;
    let records = arrays.into_iter().map(|Written { shape, crc32, tag, command }| {
        let is_new = latest.replace(command.clone()).as_ref() != Some(&command);
        Record { crc32, ..Record::of(shape, tag, is_new.then_some(command)) }
    });
    sidecar::to_json(records.collect())
}
