//! The header of a `.npy` array.

use super::byte_source::unreadable;
use super::messages::within;
use super::tag::Tag;
use crate::base::error::{Error, Result, require};
use ndarray_npy::npy::header::Header;
use serde::{Deserialize, Serialize};
use std::io::Read;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
/// The most that format version 1 can hold. A field's header takes about a hundred bytes.
const MAX_HEADER_BYTES: usize = u16::MAX as usize;
/// NumPy's own limit.
const MAX_DIMENSIONS: usize = 64;

/// What a `.npy` header claims. Nothing has compared it with the data yet.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[doc(hidden)]
pub struct ArrayHeader {
    pub shape: Vec<usize>,
    pub descr: String,
    pub fortran_order: bool,
    pub tag: Option<Tag>,
}

impl ArrayHeader {
    /// Reads a header and not a byte more. Gives `None` if the input is at its end.
    pub fn read(input: &mut impl Read, name: &str) -> Result<Option<Self>> {
        Self::read_unnamed(input).map_err(|error| within(name, error))
    }

    /// Whether the data is little-endian `f64` in C order.
    pub fn is_native_f64(&self) -> bool {
        self.descr == "<f8" && !self.fortran_order
    }

    pub(super) fn read_unnamed(input: &mut impl Read) -> Result<Option<Self>> {
        let mut start = Vec::new();
        input.take(8).read_to_end(&mut start).map_err(unreadable)?;
        if start.is_empty() {
            return Ok(None);
        }
        require!(start.iter().zip(MAGIC).all(|(a, b)| a == b), "{}", foreign(&start));
        require!(start.len() == 8, "it is truncated inside a .npy header: save or copy it again");
        let (major, minor) = (start[6], start[7]);
        require!(
            (1..=3).contains(&major) && minor == 0,
            ".npy format version {major}.{minor} is unknown: save it in version 1, 2 or 3"
        );
        let mut length = [0; 4];
        input.read_exact(&mut length[..if major == 1 { 2 } else { 4 }]).map_err(unreadable)?;
        let length = u32::from_le_bytes(length) as usize;
        require!(
            length <= MAX_HEADER_BYTES,
            "the .npy header claims {length} bytes, over the limit of {MAX_HEADER_BYTES}: \
             save the array again with numpy.save"
        );
        let mut text = vec![0; length];
        input.read_exact(&mut text).map_err(unreadable)?;
        let text = String::from_utf8_lossy(&text);
        let (dictionary, tag) = Tag::split(text.trim_end_matches(['\0', ' ', '\r', '\n']))?;
        let header = Self::parse(dictionary.trim_end(), tag);
        let damaged = "the .npy header is damaged: save the array again with numpy.save";
        header.map(Some).ok_or_else(|| Error::Input(damaged.into()))
    }

    fn parse(text: &str, tag: Option<Tag>) -> Option<Self> {
        let text = simplify(text);
        // The parser recurses, and takes exponential time over nested brackets.
        if text.matches(['{', '(', '[']).count() > 3 || text.contains('\\') {
            return None;
        }
        let length = (text.len() as u32 + 1).to_le_bytes();
        let bytes = [MAGIC, &[3, 0], &length, text.as_bytes(), b"\n"].concat();
        let header = Header::from_reader(&mut &bytes[..]).ok()?;
        (header.shape.len() <= MAX_DIMENSIONS).then_some(Self {
            descr: header.type_descriptor.as_string()?.clone(),
            fortran_order: header.layout.is_fortran(),
            shape: header.shape,
            tag,
        })
    }
}

/// Drops the `L` of Python 2's integers, and reduces a list of record members to a plain type.
fn simplify(text: &str) -> String {
    let mut plain = text.replace("L,", ",").replace("L)", ")");
    if let (Some(open), Some(close)) = (plain.find("[("), plain.rfind(']'))
        && open < close
    {
        plain.replace_range(open..=close, "'|V'");
    }
    plain
}

/// What to say about bytes that are not a `.npy` array.
fn foreign(start: &[u8]) -> String {
    let (what, remedy) = match start {
        [0x1f, 0x8b, ..] => ("gzip data", "pipe it through zcat"),
        [0x89, b'H', b'D', b'F', ..] => ("HDF5", "convert it with field-import"),
        [b'M', b'A', b'T', b'L', ..] => ("a MATLAB file", "convert it with field-import"),
        [b'P', b'K', ..] => ("a .npz archive", "convert it with field-export"),
        _ => ("other data", "save the field with numpy.save"),
    };
    format!("there is {what} where a NumPy .npy array should start: {remedy}")
}

/// A shape as Python prints it.
pub(super) fn tuple(shape: &[usize]) -> String {
    let sizes: Vec<String> = shape.iter().map(usize::to_string).collect();
    format!("({}{})", sizes.join(", "), if shape.len() == 1 { "," } else { "" })
}

/// The version 1 header of an array in C order, with a `comment` and padded as NumPy pads it.
pub(crate) fn header_bytes(descr: &str, shape: &[usize], comment: &str) -> Vec<u8> {
    let shape = tuple(shape);
    let text =
        format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': {shape}, }}{comment}");
    let preamble = MAGIC.len() + 4;
    let length = (preamble + text.len() + 1).next_multiple_of(64) - preamble;
    let padded = format!("{text:width$}\n", width = length - 1);
    [MAGIC, &[1, 0], &(length as u16).to_le_bytes(), padded.as_bytes()].concat()
}
