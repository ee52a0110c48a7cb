//! All of a run's state in one versioned `.npz`. `docs/formats.md` describes the format.

use super::archive;
use super::archive::Archive;
use super::checks::Checks;
use super::clock::Clock;
use super::history::History;
use super::runge_kutta::RungeKutta;
use super::simulation::{Awaited, Simulation};
use super::step_control::Controller;
use crate::base::choices::Precision;
use crate::base::error::{Error, Result, require};
use crate::base::grid::Grid;
use crate::base::ranks::Ranks;
use crate::base::saved_state::SavedState;
use crate::closures::kinds::{ClosureKind, Every};
use crate::closures::registry::Model;
use crate::closures::sum::EXTERNAL_PREFIX;
use crate::closures::variance::diffusion::FIXED_TENSOR;
use crate::settings::Settings;
use crate::terms::BODY_FORCE;
use crate::terms::memory::Attachments;
use crate::terms::noise::modes::Noise;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;
use zip::ZipArchive;

const FORMAT: u64 = 3;
/// The settings that may differ after a restart.
const ADJUSTABLE: [&str; 7] =
    ["dt", "cfl", "tolerance", "forcing", "linear-forcing", "hold-energy", "forced-shells"];

#[derive(Serialize, Deserialize)]
struct Manifest {
    format: u64,
    version: String,
    grid: Grid,
    settings: Settings,
    clock: SavedClock,
    columns: Vec<String>,
    /// Format 1 knew only one external closure, a variance model.
    #[serde(default, skip_serializing)]
    own_model: bool,
    #[serde(default)]
    outside: Vec<(ClosureKind, Every)>,
    /// The names of the arrays, so that none can go missing unnoticed. Format 1 has none.
    arrays: Option<Vec<String>>,
    notes: BTreeMap<String, String>,
}

#[derive(Serialize, Deserialize)]
struct SavedClock {
    #[serde(flatten)]
    clock: Clock,
    #[serde(flatten)]
    checks: Checks,
    #[serde(default)]
    controller: Controller,
}

impl Simulation {
    /// Writes a checkpoint, whole or not at all. `notes` come back from [`Checkpoint::notes`].
    pub fn save(&self, path: &Path, notes: &BTreeMap<String, String>) -> Result<()> {
        let mut state = self.awaited.state.clone();
        self.integrator.save(&mut state);
        state.1.take().map_or(Ok(()), Err)?;
        let columns = self.history.names().to_vec();
        state.put_table("history", columns.len(), self.history.rows().flatten().copied().collect());
        let manifest = Manifest {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            grid: self.grid,
            settings: self.settings.clone(),
            clock: SavedClock {
                clock: self.clock,
                checks: self.checks,
                controller: self.controller,
            },
            columns,
            own_model: false,
            outside: self.external_closures(),
            arrays: Some(state.0.keys().cloned().collect()),
            notes: notes.clone(),
        };
        archive::write(
            path,
            &serde_json::to_vec_pretty(&manifest).expect("plain data"),
            &state,
            &self.ranks,
        )
    }
}

/// A saved run. Opening one reads only its description.
pub struct Checkpoint {
    name: String,
    archive: Archive,
    manifest: Manifest,
    /// What the noise's modes will take while they are restored.
    noise_bytes: Option<u64>,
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
            let manifest = read_manifest(&mut archive, &name)?;
            let noise = archive.by_name(&format!("{}.npy", Noise::<f64>::NAME));
            let noise_bytes = noise.ok().map(|entry| entry.compressed_size().min(1 << 60) / 2 * 3);
            Ok(Self { name, archive, manifest, noise_bytes, ranks: ranks.clone() })
        });
        ranks.agree(read)
    }

    /// The saved run's settings.
    pub fn settings(&self) -> &Settings {
        &self.manifest.settings
    }

    /// The saved run's grid.
    pub fn grid(&self) -> Grid {
        self.manifest.grid
    }

    /// The time at which it was saved.
    pub fn time(&self) -> f64 {
        self.manifest.clock.clock.time
    }

    /// The notes given to [`Simulation::save`].
    pub fn notes(&self) -> &BTreeMap<String, String> {
        &self.manifest.notes
    }

    /// What the saved run holds besides its velocity.
    pub fn attachments(&self) -> Attachments {
        let has = |name: &str| self.archive.index_for_name(&format!("{name}.npy")).is_some();
        Attachments {
            scalar: has("scalar"),
            body_force: has(BODY_FORCE),
            tensor: has(FIXED_TENSOR),
            closures: self.external_closures().iter().map(|closure| closure.0).collect(),
            noise: self.noise_bytes,
        }
    }

    fn external_closures(&self) -> Vec<(ClosureKind, Every)> {
        let of_format_1 = self.manifest.own_model.then_some((ClosureKind::Variance, Every::Step));
        self.manifest.outside.iter().copied().chain(of_format_1).collect()
    }

    /// Describes how `settings` differ from the saved ones. Only the time step and the forcing may.
    pub fn changes(&self, settings: &Settings) -> Result<Vec<String>> {
        let [old, new] = [self.settings(), &self.completed(settings)].map(as_flags);
        let mut changes = Vec::new();
        for ((flag, was), (_, now)) in old.iter().zip(&new).filter(|(old, new)| old != new) {
            require!(
                ADJUSTABLE.contains(&flag.as_str()),
                "--{flag} {now} contradicts {}, where it is {was}: leave it out, or write the field with -o and start a new run",
                self.name
            );
            changes.push(format!("--{flag} changes from {was} to {now}"));
        }
        Ok(changes)
    }

    /// Continues the run, with its [settings](Self::settings) or allowed [changes](Self::changes).
    pub fn resume(mut self, settings: &Settings) -> Result<Simulation> {
        let settings = &self.completed(settings);
        settings.check(self.grid(), &self.ranks)?;
        settings.check_step_suits_noise(self.noise_bytes.is_some())?;
        self.attachments().check_memory(self.grid(), settings, &self.ranks)?;
        self.changes(settings)?;
        let state = self.ranks.agree(archive::read(&mut self.archive, &self.ranks));
        let restored = state.and_then(|state| self.ranks.agree(self.restore(state, settings)));
        restored.map_err(|error| Error::Input(format!("cannot resume {}: {error}", self.name)))
    }

    /// Three iterations of `opt-ss` were once the default. A run that was saved with them keeps
    /// them, also for a program that still leaves the number to the default.
    fn completed(&self, settings: &Settings) -> Settings {
        let keeps_three = (self.settings().iterations, settings.iterations) == (3, 0);
        // `--filter-width 1` and no width give the same run, so they do not contradict.
        let widths = [self.settings().filter_width, settings.filter_width];
        let is_same_width = widths[0].unwrap_or(1.0) == widths[1].unwrap_or(1.0);
        Settings {
            filter_width: widths[usize::from(!is_same_width)],
            iterations: if keeps_three { 3 } else { settings.iterations },
            ..settings.clone()
        }
    }

    fn restore(&self, mut state: SavedState, settings: &Settings) -> Result<Simulation> {
        let Manifest {
            grid,
            clock: SavedClock { clock, checks, controller },
            ref columns,
            ref arrays,
            ..
        } = self.manifest;
        let is_whole = arrays.as_ref().is_none_or(|names| names.iter().eq(state.0.keys()))
            && state.has("scalar") >= columns.iter().any(|name| name == "scalar_mean");
        require!(is_whole, "it is damaged (an array is missing or misnamed); use an earlier one");
        let history =
            History::from_table(columns.clone(), &state.take_table("history", columns.len())?);
        require!(
            (history.rows().len() as u64).checked_sub(clock.step).is_some_and(|extra| extra <= 1),
            "it is damaged (its history does not match its step); use an earlier one"
        );
        let integrator = match settings.precision {
            Precision::F64 => RungeKutta::<f64>::restore(grid, settings, &self.ranks, &mut state)?,
            Precision::F32 => RungeKutta::<f32>::restore(grid, settings, &self.ranks, &mut state)?,
        };
        if let Some(name) = state.0.keys().find(|name| !name.starts_with(EXTERNAL_PREFIX)) {
            require!(
                false,
                "it is damaged (its array {name:?} belongs to nothing); use an earlier one"
            );
        }
        let run = Simulation::around(integrator, grid, &self.ranks, settings);
        Ok(Simulation {
            clock,
            checks,
            controller,
            history,
            attachments: self.attachments(),
            awaited: Awaited { closures: self.external_closures(), state },
            ..run
        })
    }
}

/// The settings as a user would type them, with the models first.
fn as_flags(settings: &Settings) -> Vec<(String, String)> {
    let models = [&settings.model].into_iter().chain(&settings.added_models);
    let mut flags =
        vec![("model".into(), models.map(Model::to_string).collect::<Vec<_>>().join("+"))];
    let fields = serde_json::to_value(settings).expect("plain data");
    for (flag, value) in fields.as_object().expect("a struct") {
        let text =
            if value.is_null() { "unset".into() } else { value.to_string().replace('"', "") };
        match flag.as_str() {
            "constants" => flags.push(("set".into(), text.replace(':', "="))),
            _ => flags.push((flag.clone(), text)),
        }
    }
    flags
}

fn read_manifest(archive: &mut Archive, name: &str) -> Result<Manifest> {
    let entry = archive.by_name(archive::MANIFEST).map_err(|error| damaged(name, error))?;
    let json: serde_json::Value =
        serde_json::from_reader(entry.take(1 << 24)).map_err(|error| damaged(name, error))?;
    require!(
        json["format"].as_u64().is_none_or(|format| format <= FORMAT),
        "{name} has checkpoint format {}, and this eddykit reads up to {FORMAT}: upgrade eddykit",
        json["format"]
    );
    let manifest: Manifest = serde_json::from_value(json).map_err(|error| damaged(name, error))?;
    Grid::new(manifest.grid.points(), manifest.grid.lengths())
        .map_err(|error| damaged(name, error))?;
    Ok(manifest)
}

fn damaged(name: &str, error: impl std::error::Error) -> Error {
    Error::Input(format!(
        "{name} is not a whole eddykit checkpoint ({error}): give a file that --checkpoint wrote"
    ))
}
