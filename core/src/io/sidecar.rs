//! The JSON file beside a `.npy` file, which holds the box, the time and other metadata.

use super::byte_source::{FileWindow, unreadable};
use super::location::sidecar_path;
use super::messages::printable;
use super::options::ReadOptions;
use super::part::Part;
use super::tag::Tag;
use crate::base::choices::Dealias;
use crate::base::error::{Result, require};
use crate::base::field::Kind;
use crate::base::grid::Grid;
use crate::base::ranks::Ranks;
use crc32fast::Hasher;
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

const FORMAT: u64 = 1;
const MAX_BYTES: u64 = 64 << 20;

/// What is known about a field besides its values and its grid.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Metadata {
    /// The time of the field.
    pub time: Option<f64>,
    /// The kinematic viscosity of the run that made it.
    pub viscosity: Option<f64>,
    /// The seed of the noise of the run that made it. A run that goes on with the same seed would
    /// repeat that run's draws.
    pub seed: Option<u64>,
    /// The energy that the closures of that run were removing from it, per unit time.
    pub eps_sgs: Option<f32>,
    /// In a channel, the stress `u_τ²` that the walls of that run were taking from it.
    pub tau_w: Option<f32>,
    /// The rule whose modes it holds, if that is not the 3/2 rule.
    pub dealias: Option<Dealias>,
    /// The command line that made it.
    pub command: Vec<String>,
    /// The relative round-off of the stored numbers: their type's epsilon, or one over the largest
    /// magnitude for integers. A reader sets it, and a writer ignores it.
    pub round_off: f64,
    /// Whether the time, the viscosity and the box travel in a tag, which is a comment in the
    /// array's header. A reader sets it. With it, a writer tags even a stream that needs no tag.
    pub is_tagged: bool,
    /// Whether it may not be periodic, since it was read for work that does not need that.
    pub is_unchecked: bool,
}

/// The record of one array.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Record {
    pub kind: String,
    pub shape: Vec<usize>,
    pub crc32: u32,
    #[serde(flatten)]
    pub tag: Tag,
    /// Left out where it is that of the array before, since it may name thousands of files.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub command: Option<Vec<String>>,
}

impl Record {
    /// For an array with its components first. It has no checksum yet.
    pub fn of(shape: Vec<usize>, tag: Tag, command: Option<Vec<String>>) -> Self {
        let kind = shape.iter().nth_back(3).and_then(|&count| Kind::with_components(count));
        let tag = Tag { lengths: tag.lengths.or(Some(Grid::default_lengths(tag.geometry))), ..tag };
        Self { kind: kind.unwrap_or(Kind::Scalar).to_string(), shape, crc32: 0, tag, command }
    }

    /// Whether the array `part` of `file` still has this record's checksum.
    pub fn fits(&self, part: &Part, file: &FileWindow, ranks: &Ranks) -> Result<bool> {
        let data = file.slice(part.start, part.bytes);
        Ok(!part.header.fortran_order && checksum(&data, ranks)? == self.crc32)
    }

    /// Whether its box only fills a gap.
    pub fn lacks_box(&self) -> bool {
        !self.tag.has_box() && self.command.as_ref().is_some_and(Vec::is_empty)
    }

    pub fn kind(&self) -> Option<Kind> {
        self.kind.parse().ok()
    }

    fn is_sound(&self) -> bool {
        self.kind().is_some() && self.tag.lengths.is_some() && self.tag.is_possible()
    }
}

#[derive(Serialize, Deserialize)]
struct Document {
    format: u64,
    #[serde(default)]
    version: String,
    fields: Vec<Record>,
}

/// The text of a sidecar.
pub(super) fn to_json(fields: Vec<Record>) -> String {
    let document = Document { format: FORMAT, version: env!("CARGO_PKG_VERSION").into(), fields };
    serde_json::to_string_pretty(&document).expect("plain data") + "\n"
}

/// A reader's view of a sidecar, which may be missing.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Sidecar {
    name: String,
    records: Vec<Record>,
    /// Why it cannot be read, if it cannot.
    fault: Option<String>,
}

impl Sidecar {
    /// The sidecar beside the file that `path` leads to, or else beside `path` itself.
    pub fn beside(path: &Path) -> Self {
        let given = sidecar_path(path);
        let real = fs::canonicalize(path).ok().filter(|_| path.is_symlink());
        let real = real.map(|real| sidecar_path(&real));
        let Some(path) = real.into_iter().chain([given]).find(|path| path.is_file()) else {
            return Self::default();
        };
        let name = printable(&path.to_string_lossy());
        match parse(&path) {
            Ok(records) => Self { name, records, ..Self::default() },
            Err(cause) => Self { name, fault: Some(printable(&cause)), ..Self::default() },
        }
    }

    /// The record of array number `index`, if it is for an array of this `shape`.
    pub fn record(&self, index: usize, shape: &[usize]) -> Option<Record> {
        let record = self.records.get(index).filter(|record| record.shape == shape)?.clone();
        let inherited = || self.records[..index].iter().rev().find_map(|r| r.command.clone());
        Some(Record { command: record.command.or_else(inherited), ..record })
    }

    /// What to assume of array number `index`, which no record matches. Fails if a default would
    /// take the place of what the sidecar says.
    pub fn unmatched(&self, index: usize, options: &ReadOptions) -> Result<Option<Tag>> {
        let (name, has_box) = (&self.name, options.lengths.is_some());
        if let Some(fault) = &self.fault {
            let is_replaced = has_box && options.has_time && options.has_viscosity;
            require!(
                is_replaced || options.insist,
                "its sidecar {name} is unusable, since {fault}"
            );
        }
        let Some(record) = self.records.get(index).or(self.records.last()) else { return Ok(None) };
        let tag = Tag { eps_sgs: None, tau_w: None, unchecked: true, ..record.tag };
        if options.insist {
            return Ok(Some(tag));
        }
        let loses_walls = !tag.geometry.is_periodic() && options.geometry.is_periodic();
        let lost = [
            loses_walls.then(|| "`walls`".into()),
            tag.lengths.filter(|_| tag.has_box() && !has_box).map(|it| format!("the box {it:?}")),
            tag.time.filter(|_| tag.has_time() && !options.has_time).map(|t| format!("t = {t}")),
            tag.viscosity.filter(|_| !options.has_viscosity).map(|nu| format!("ν = {nu}")),
        ];
        let lost = lost.into_iter().flatten().collect::<Vec<_>>().join(" and ");
        require!(
            lost.is_empty(),
            "its sidecar {name} gives {lost}, but is stale, since the field has changed: give \
             `insist` if that still holds, or else give your own values or delete the sidecar"
        );
        Ok(None)
    }
}

fn parse(path: &Path) -> std::result::Result<Vec<Record>, String> {
    #[derive(Deserialize)]
    struct Stamp {
        format: u64,
    }
    let mut text = String::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES).read_to_string(&mut text))
        .map_err(|error| format!("it is unreadable ({error}): repair or delete it"))?;
    let text = text.trim_start_matches('\u{feff}');
    let corrupt = |error| format!("it is corrupt ({error}): repair or delete it");
    let Stamp { format } = serde_json::from_str(text).map_err(corrupt)?;
    if format != FORMAT {
        return Err(format!("it has format {format}, not {FORMAT}: use a newer eddykit"));
    }
    let Document { fields, .. } = serde_json::from_str(text).map_err(corrupt)?;
    match fields.iter().all(Record::is_sound) {
        true => Ok(fields),
        false => Err("its kind, box or viscosity is impossible: repair or delete it".into()),
    }
}

/// The CRC-32 of all of `data`, of which each rank reads a share.
fn checksum(data: &FileWindow, ranks: &Ranks) -> Result<u32> {
    let total = data.remaining() as usize;
    let share = ranks.share(total);
    let mut own = data.slice(data.position + share.start as u64, share.len() as u64);
    let (mut hasher, mut buffer) = (Hasher::new(), vec![0; share.len().min(1 << 18)]);
    let mut outcome = Ok(());
    while outcome.is_ok() && own.remaining() > 0 {
        buffer.truncate(own.remaining() as usize);
        outcome = own.read_exact(&mut buffer).map_err(unreadable);
        hasher.update(&buffer);
    }
    ranks.agree(outcome)?;
    Ok(join(hasher, share.len(), ranks).finalize())
}

/// The checksum of every rank's bytes in turn, from each rank's checksum of its `length` bytes.
fn join(own: Hasher, length: usize, ranks: &Ranks) -> Hasher {
    let mut pieces = vec![[0.0; 2]; ranks.count()];
    pieces[ranks.index()] = [own.finalize().into(), length as f64];
    ranks.sum(pieces.as_flattened_mut());
    let mut whole = Hasher::new();
    for [crc32, length] in pieces {
        whole.combine(&Hasher::new_with_initial_len(crc32 as u32, length as u64));
    }
    whole
}
