//! All of a run's state in one versioned `.npz`. `docs/checkpoints.md` describes the format.

use super::history::History;
use super::integrator::RungeKutta;
use super::settings::Settings;
use super::simulation::{Clock, Simulation};
use crate::base::choices::Precision;
use crate::base::error::{Error, Result, require};
use crate::base::grid::Grid;
use crate::base::memory;
use crate::base::ranks::Ranks;
use crate::base::saved_state::{SavedArray, SavedState};
use crate::io::Output;
use crate::io::npy::{ArrayHeader, header_bytes};
use crate::schemes::intake::Intake;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

const FORMAT: u64 = 1;
const DESCRIPTION: &str = "run.json";
/// The settings that may differ after a restart.
const ADJUSTABLE: [&str; 4] = ["dt", "cfl", "forcing", "forced-shells"];

#[derive(Serialize, Deserialize)]
struct Description {
    format: u64,
    version: String,
    grid: Grid,
    settings: Settings,
    clock: Clock,
    columns: Vec<String>,
    own_model: bool,
    notes: BTreeMap<String, String>,
}

impl Simulation {
    /// Writes a checkpoint, whole or not at all. `notes` come back from [`Checkpoint::notes`].
    pub fn save(&self, path: &Path, notes: &BTreeMap<String, String>) -> Result<()> {
        let mut state = SavedState::default();
        self.integrator.save(&mut state);
        let columns = self.history.names().to_vec();
        state.put_table("history", columns.len(), self.history.rows().flatten().copied().collect());
        let description = Description {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            grid: self.grid,
            settings: self.settings.clone(),
            clock: self.clock,
            columns,
            own_model: self.own_model.is_some(),
            notes: notes.clone(),
        };
        let output =
            self.ranks.agree(self.ranks.is_root().then(|| Output::create(path)).transpose())?;
        let Some(mut output) = output else {
            for array in state.0.values() {
                slices(array, &self.ranks, |_| {});
            }
            return self.ranks.agree(Ok(()));
        };
        let written = write_archive(&mut output, &description, &state, &self.ranks);
        self.ranks
            .agree(written.map_err(|error| output.failure(error)).and_then(|()| output.commit()))
    }
}

/// Hands the root the pieces of `array` in order. The other ranks send theirs a slice at a time.
fn slices(array: &SavedArray, ranks: &Ranks, mut visit: impl FnMut(&[u8])) {
    let own: &[u8] = bytemuck::cast_slice(&array.own);
    let [components, count, _, ..] = array.shape[..] else {
        return if ranks.is_root() {
            visit(own)
        };
    };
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
    description: &Description,
    state: &SavedState,
    ranks: &Ranks,
) -> io::Result<()> {
    let options =
        SimpleFileOptions::default().compression_method(CompressionMethod::Stored).large_file(true);
    let mut first_error = None;
    // The first error is held back: the other ranks' slices must be received whatever happens.
    let mut archive = ZipWriter::new_stream(Patient { output, first_error: &mut first_error });
    archive.start_file(DESCRIPTION, options)?;
    archive.write_all(&serde_json::to_vec_pretty(description)?)?;
    for (name, array) in &state.0 {
        archive.start_file(format!("{name}.npy"), options)?;
        archive.write_all(&header_bytes("<f8", &array.shape))?;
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

/// A saved run. Opening one reads only its description.
pub struct Checkpoint {
    name: String,
    archive: ZipArchive<BufReader<File>>,
    description: Description,
    ranks: Ranks,
}

impl Checkpoint {
    /// Opens the checkpoint at `path`, to be resumed on `ranks`.
    pub fn open(path: &Path, ranks: &Ranks) -> Result<Self> {
        let name = path.display().to_string();
        let opened = File::open(path)
            .map_err(|error| Error::Input(format!("cannot open the checkpoint {name}: {error}")));
        let read = opened.and_then(|file| {
            let mut archive =
                ZipArchive::new(BufReader::new(file)).map_err(|error| damaged(&name, error))?;
            let description = read_description(&mut archive, &name)?;
            Ok(Self { name, archive, description, ranks: ranks.clone() })
        });
        ranks.agree(read)
    }

    /// The saved run's settings.
    pub fn settings(&self) -> &Settings {
        &self.description.settings
    }

    /// The saved run's grid.
    pub fn grid(&self) -> Grid {
        self.description.grid
    }

    /// The time at which it was saved.
    pub fn time(&self) -> f64 {
        self.description.clock.time
    }

    /// The notes given to [`Simulation::save`].
    pub fn notes(&self) -> &BTreeMap<String, String> {
        &self.description.notes
    }

    /// Describes how `settings` differ from the saved ones. Only the time step and the forcing may.
    pub fn changes(&self, settings: &Settings) -> Result<Vec<String>> {
        let [old, new] = [self.settings(), settings]
            .map(|settings| serde_json::to_value(settings).expect("plain data"));
        let mut changes = Vec::new();
        for (flag, was) in
            old.as_object().expect("a struct").iter().filter(|(flag, was)| new[flag] != **was)
        {
            let [was, now] = [was, &new[flag]].map(|value| {
                if value.is_null() { "unset".into() } else { value.to_string().replace('"', "") }
            });
            require!(
                ADJUSTABLE.contains(&flag.as_str()),
                "--{flag} {now} contradicts {}, where it is {was}: leave it out, or write the field with -o and start a new run",
                self.name
            );
            changes.push(format!("--{flag} changes from {was} to {now}"));
        }
        Ok(changes)
    }

    /// Continues the run, with its own [settings](Self::settings) or allowed [changes](Self::changes).
    pub fn resume(mut self, settings: &Settings) -> Result<Simulation> {
        Simulation::check(self.grid(), settings, &self.ranks)?;
        self.changes(settings)?;
        let state = self.read_state();
        let (Description { grid, clock, columns, own_model, .. }, ranks) =
            (self.description, self.ranks);
        let restored = state.and_then(|mut state| {
            let history =
                History::from_table(columns.clone(), &state.take_table("history", columns.len())?);
            let rows = history.rows().len() as u64;
            require!(
                rows.checked_sub(clock.step).is_some_and(|extra| extra <= 1),
                "its history does not match its step"
            );
            let integrator = match settings.precision {
                Precision::F64 => RungeKutta::<f64>::restore(grid, settings, &ranks, &mut state)?,
                Precision::F32 => RungeKutta::<f32>::restore(grid, settings, &ranks, &mut state)?,
            };
            Ok((history, integrator))
        });
        let (history, integrator) =
            ranks
                .agree(restored.map_err(|error| {
                    Error::Input(format!("cannot resume {}: {error}", self.name))
                }))?;
        let (settings, own_model) = (settings.clone(), own_model.then_some(false));
        Ok(Simulation {
            grid,
            ranks,
            settings,
            clock,
            history,
            integrator,
            intake: Intake::default(),
            own_model,
            evaluation: None,
        })
    }

    fn read_state(&mut self) -> Result<SavedState> {
        let unreadable = |error: &dyn std::error::Error| {
            Error::Input(format!("it is damaged ({error}); use an earlier one"))
        };
        let mut state = SavedState::default();
        for index in 0..self.archive.len() {
            let mut entry = self.archive.by_index(index).map_err(|error| unreadable(&error))?;
            let full_name = String::from_utf8_lossy(entry.name_raw()).into_owned();
            let Some(name) = full_name.strip_suffix(".npy") else { continue };
            let size = entry.size();
            let header =
                ArrayHeader::read(&mut entry, &full_name)?.filter(ArrayHeader::is_native_f64);
            let shape = header
                .ok_or_else(|| Error::Input(format!("its {name} is not an f64 array")))?
                .shape;
            let bytes = shape.iter().try_fold(8u64, |bytes, &n| bytes.checked_mul(n.max(1) as u64));
            require!(bytes.is_some_and(|bytes| bytes <= size), "its {name} is truncated");
            let own = read_own_part(&mut entry, &shape, &self.ranks)?
                .map_err(|error| unreadable(&error))?;
            state.0.insert(name.into(), SavedArray { shape, own });
        }
        Ok(state)
    }
}

/// Reads the whole entry, so that its checksum is verified, and keeps this rank's part.
fn read_own_part(
    entry: &mut impl Read,
    shape: &[usize],
    ranks: &Ranks,
) -> Result<io::Result<Vec<f64>>> {
    let (components, count, own, len) = match shape {
        [components, count, rest @ ..] if !rest.is_empty() => {
            (*components, *count, ranks.share(*count), rest.iter().product())
        }
        _ => (1, 1, 0..1, shape.iter().product::<usize>()),
    };
    memory::check(8 * (components * own.len() * len) as u64, "an array")?;
    let mut values = vec![0.0; components * own.len() * len];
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

fn read_description(archive: &mut ZipArchive<BufReader<File>>, name: &str) -> Result<Description> {
    let entry = archive.by_name(DESCRIPTION).map_err(|error| damaged(name, error))?;
    let json: serde_json::Value =
        serde_json::from_reader(entry.take(1 << 24)).map_err(|error| damaged(name, error))?;
    require!(
        json["format"].as_u64().is_none_or(|format| format <= FORMAT),
        "{name} has checkpoint format {}, and this eddykit reads up to {FORMAT}: upgrade eddykit",
        json["format"]
    );
    let description: Description =
        serde_json::from_value(json).map_err(|error| damaged(name, error))?;
    Grid::new(description.grid.points(), description.grid.lengths())
        .map_err(|error| damaged(name, error))?;
    Ok(description)
}

fn damaged(name: &str, error: impl std::error::Error) -> Error {
    Error::Input(format!(
        "{name} is not a whole eddykit checkpoint ({error}): give a file that --checkpoint wrote"
    ))
}
