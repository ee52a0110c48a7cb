//! The `.npz` file of a checkpoint: one description, and arrays that the ranks share.

use crate::base::error::{Error, Result};
use crate::base::memory;
use crate::base::ranks::Ranks;
use crate::base::saved_state::{SavedArray, SavedState};
use crate::closures::external::memory::STATE_PREFIX;
use crate::closures::roster::EXTERNAL_PREFIX;
use crate::io::Output;
use crate::io::npy::{ArrayHeader, header_bytes};
use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

/// The name of the entry that describes the run.
pub(super) const MANIFEST: &str = "run.json";
/// The most bytes that follow an entry's data in a zip file, to give its size and checksum.
const TRAILER: u64 = 24;

pub(super) type Archive = ZipArchive<BufReader<File>>;

/// Writes the file, whole or not at all.
pub(super) fn write(path: &Path, manifest: &[u8], state: &SavedState, ranks: &Ranks) -> Result<()> {
    let output = ranks.agree(ranks.is_root().then(|| Output::create(path)).transpose())?;
    let Some(mut output) = output else {
        for array in state.0.values() {
            slices(array, ranks, |_| {});
        }
        return ranks.agree(Ok(()));
    };
    let written = write_archive(&mut output, manifest, state, ranks);
    ranks.agree(written.map_err(|error| output.failure(error)).and_then(|()| output.commit()))
}

/// Hands the root the pieces of `array` in order. The other ranks send theirs a slice at a time.
fn slices(array: &SavedArray, ranks: &Ranks, mut visit: impl FnMut(&[u8])) {
    let own: &[u8] = bytemuck::cast_slice(&array.own);
    let [components, count, _, ..] = array.shape[..] else {
        return if ranks.is_root() {
            visit(own)
        };
    };
    if array.shape.contains(&0) {
        return;
    }
    let len = 8 * array.shape[2..].iter().product::<usize>();
    let (mut own, mut received) = (own.chunks(len), vec![0; len]);
    for rank in (0..components).flat_map(|_| 0..ranks.count()) {
        for _ in ranks.share_of(rank, count) {
            match (rank == ranks.index(), ranks.is_root()) {
                (true, true) => visit(own.next().expect("a slice for each index")),
                (true, false) => ranks
                    .exchange(own.next().map(|slice| (0, slice)).into_iter().collect(), Vec::new()),
                (false, true) => {
                    ranks.exchange(Vec::new(), vec![(rank, &mut received)]);
                    visit(&received);
                }
                (false, false) => {}
            }
        }
    }
}

fn write_archive(
    output: &mut Output,
    manifest: &[u8],
    state: &SavedState,
    ranks: &Ranks,
) -> io::Result<()> {
    let options =
        SimpleFileOptions::default().compression_method(CompressionMethod::Stored).large_file(true);
    let mut first_error = None;
    // The first error is held back: the other ranks' slices must be received whatever happens.
    let mut archive = ZipWriter::new_stream(Patient { output, first_error: &mut first_error });
    archive.start_file(MANIFEST, options)?;
    archive.write_all(manifest)?;
    for (name, array) in &state.0 {
        archive.start_file(format!("{name}.npy"), options)?;
        archive.write_all(&header_bytes("<f8", &array.shape, ""))?;
        slices(array, ranks, |bytes| archive.write_all(bytes).expect("its errors are held back"));
    }
    archive.finish()?;
    first_error.map_or(Ok(()), Err)
}

/// A writer that never fails, but remembers the first failure and drops what follows.
struct Patient<'a> {
    output: &'a mut Output,
    first_error: &'a mut Option<io::Error>,
}

impl Write for Patient<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.first_error.is_none() {
            *self.first_error = self.output.write_all(bytes).err();
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// This rank's part of every array. Any sign of damage is an error.
pub(super) fn read(archive: &mut Archive, ranks: &Ranks) -> Result<SavedState> {
    let damaged = |error: &dyn std::fmt::Display| {
        Error::Input(format!("it is damaged ({error}); use an earlier one"))
    };
    let (mut state, mut end) = (SavedState::default(), 0);
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index).map_err(|error| damaged(&error))?;
        end = end.max(entry.data_start().unwrap_or(0).saturating_add(entry.compressed_size()));
        let full_name = String::from_utf8_lossy(entry.name_raw()).into_owned();
        if full_name == MANIFEST {
            continue;
        }
        let name = full_name
            .strip_suffix(".npy")
            .ok_or_else(|| damaged(&format!("{full_name:?} is no array")))?;
        let size = entry.size();
        let header = ArrayHeader::read(&mut entry, &full_name).map_err(|error| damaged(&error))?;
        let shape = header.filter(ArrayHeader::is_native_f64).map(|header| header.shape);
        let bytes = |shape: &Vec<usize>| {
            shape.iter().try_fold(8u64, |bytes, &n| bytes.checked_mul(n as u64))
        };
        let shape = shape.filter(|shape| bytes(shape).is_some_and(|bytes| bytes <= size));
        let shape =
            shape.ok_or_else(|| damaged(&format!("its {name} is not a whole f64 array")))?;
        let own = read_own_part(&mut entry, &shape, ranks)?.map_err(|error| damaged(&error))?;
        // What an external closure keeps is its own affair.
        let is_free = name.starts_with(EXTERNAL_PREFIX) && name.contains(STATE_PREFIX);
        if !is_free && !own.iter().all(|value| value.is_finite()) {
            return Err(damaged(&format!("its {name} is not finite")));
        }
        state.0.insert(name.into(), SavedArray { shape, own });
    }
    // The list of entries has no checksum, and a damaged count would hide the last of them.
    if end.saturating_add(TRAILER) < archive.central_directory_start() {
        return Err(damaged(&"its list of arrays is cut short"));
    }
    Ok(state)
}

/// Reads the whole entry, so that its checksum is verified, and keeps this rank's part.
fn read_own_part(
    entry: &mut impl Read,
    shape: &[usize],
    ranks: &Ranks,
) -> Result<io::Result<Vec<f64>>> {
    let (components, count, own, len) = match shape {
        _ if shape.contains(&0) => (0, 0, 0..0, 0),
        [components, count, rest @ ..] if !rest.is_empty() => {
            (*components, *count, ranks.share(*count), rest.iter().product())
        }
        _ => (1, 1, 0..1, shape.iter().product::<usize>()),
    };
    memory::check(8 * (components * own.len() * len) as u64, "an array")?;
    let mut values = memory::try_zeros::<f64>(components * own.len() * len)?;
    let mut read = || {
        for component in 0..components {
            io::copy(&mut entry.take(8 * (own.start * len) as u64), &mut io::sink())?;
            entry.read_exact(bytemuck::cast_slice_mut(
                &mut values[component * own.len() * len..][..own.len() * len],
            ))?;
            io::copy(&mut entry.take(8 * ((count - own.end) * len) as u64), &mut io::sink())?;
        }
        io::copy(entry, &mut io::sink())
    };
    Ok(read().map(|_| values))
}
