//! All of a run's state in one versioned `.npz`. `docs/formats.md` describes the format.
//!
//! A coefficient is the box mean of the field times `e^(−ik·x)`. Along x and z the kept modes run
//! `0, 1, …, M, −M, …, −1`, and along y `0, …, M`. With a symmetry, all three run `0, …, M`. With phase
//! shifting, the modes outside the sphere are stored as zeros.
//!
//! A channel's arrays have y first: `[component, y, x, z]` at the points, and
//! `[component, kz, kx, y, real or imaginary]` as modes, with `kx ≥ 0`. Its `velocity` has two
//! components, with the coefficients of its polynomials in place of y. Its `gain_fit` has a row for each
//! plane.

use super::archive;
use super::archive::Archive;
use super::awaited::Awaited;
use super::clock::Clock;
use super::history::History;
use super::observers::{Checks, Observers};
use super::simulation::Simulation;
use super::step_control::Controller;
use crate::base::error::{Error, Result, require};
use crate::base::grid::Grid;
use crate::base::ranks::Ranks;
use crate::base::saved_state::SavedState;
use crate::closures::external::repeatability::ANSWER;
use crate::closures::kinds::{ClosureKind, Every};
use crate::closures::registry::Model;
use crate::closures::roster::EXTERNAL_PREFIX;
use crate::closures::variance::diffusion::FIXED_TENSOR;
use crate::integrator::BODY_FORCE;
use crate::periodic::terms::noise::modes::Noise;
use crate::settings::Settings;
use crate::settings::plan::{Attachments, Plan};
use crate::solvers;
use crate::upgrade;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;
use zip::ZipArchive;

const FORMAT: u64 = 4;
/// The settings that may differ after a restart.
const ADJUSTABLE: [&str; 8] = [
    "dt",
    "cfl",
    "tolerance",
    "forcing",
    "linear_forcing",
    "hold_energy",
    "forced_shells",
    "pressure_gradient",
];

#[derive(Serialize, Deserialize)]
struct Manifest {
    format: u64,
    version: String,
    grid: Grid,
    settings: Settings,
    clock: SavedClock,
    columns: Vec<String>,
    outside: Vec<(ClosureKind, Every)>,
    /// The names of the arrays, so that none can go missing unnoticed.
    arrays: Vec<String>,
    notes: BTreeMap<String, String>,
}

#[derive(Serialize, Deserialize)]
struct SavedClock {
    #[serde(flatten)]
    clock: Clock,
    #[serde(flatten)]
    checks: Checks,
    controller: Controller,
}

impl Simulation {
    /// Writes a checkpoint, whole or not at all. `notes` come back from [`Checkpoint::notes`].
    pub fn save(&self, path: &Path, notes: &BTreeMap<String, String>) -> Result<()> {
        let mut state = self.awaited.state.clone();
        self.integrator.save(&mut state);
        state.1.take().map_or(Ok(()), Err)?;
        let Observers { history, checks, .. } = &self.observers;
        let columns = history.names().to_vec();
        state.put_table("history", columns.len(), history.rows().flatten().copied().collect());
        let manifest = Manifest {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            grid: self.grid(),
            settings: self.settings().clone(),
            clock: SavedClock { clock: self.clock, checks: *checks, controller: self.controller },
            columns,
            outside: self.plan.attachments().closures.clone(),
            arrays: state.0.keys().cloned().collect(),
            notes: notes.clone(),
        };
        archive::write(
            path,
            &serde_json::to_vec_pretty(&manifest).expect("plain data"),
            &state,
            self.plan.ranks(),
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
    trusts_closures: bool,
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
            Ok(Self {
                name,
                archive,
                manifest,
                noise_bytes,
                trusts_closures: false,
                ranks: ranks.clone(),
            })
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

    /// The plan of the run as it would go on, with its [settings](Self::settings) or with allowed
    /// [changes](Self::changes) to them.
    pub fn plan(&self, settings: &Settings) -> Result<Plan> {
        self.changes(settings)?;
        let has = |name: &str| self.manifest.arrays.iter().any(|array| array == name);
        let attachments = Attachments {
            scalar: has("scalar"),
            body_force: has(BODY_FORCE),
            tensor: has(FIXED_TENSOR),
            closures: self.manifest.outside.clone(),
            noise: self.noise_bytes,
        };
        // It goes on in its box even if a new run would now be refused there.
        let plan = Plan::checked(self.grid(), &self.ranks, settings, attachments)?;
        plan.check_memory().map(|()| plan)
    }

    /// Lets the run go on even if an external closure no longer answers as it did.
    pub fn trusting_closures(self) -> Self {
        Self { trusts_closures: true, ..self }
    }

    /// Describes how `settings` differ from the saved ones. Only the time step and the forcing may.
    pub fn changes(&self, settings: &Settings) -> Result<Vec<String>> {
        let [old, new] = [self.settings(), settings].map(|it| by_key(&it.resolved(self.grid())));
        let mut changes = Vec::new();
        for ((key, was), (_, now)) in old.iter().zip(&new).filter(|(old, new)| old != new) {
            require!(
                ADJUSTABLE.contains(&key.as_str()),
                "`{key} = {now}` contradicts {}, where it is {was}: leave it out, or start a new run \
                 from the saved run's field",
                self.name
            );
            changes.push(format!("`{key}` changes from {was} to {now}"));
        }
        Ok(changes)
    }

    /// Continues the run, by its [plan](Self::plan) for these settings.
    pub fn resume(mut self, settings: &Settings) -> Result<Simulation> {
        let plan = self.plan(settings)?;
        let state = self.ranks.agree(archive::read(&mut self.archive, &self.ranks));
        let restored = state.and_then(|state| self.ranks.agree(self.restore(state, plan)));
        restored.map_err(|error| Error::Input(format!("cannot resume {}: {error}", self.name)))
    }

    fn restore(&self, mut state: SavedState, plan: Plan) -> Result<Simulation> {
        let Manifest {
            clock: SavedClock { clock, checks, controller },
            ref columns,
            ref outside,
            format,
            ..
        } = self.manifest;
        upgrade::arrays(format, &plan.settings().model.to_string(), &mut state, &self.ranks);
        let history =
            History::from_table(columns.clone(), &state.take_table("history", columns.len())?);
        require!(
            (history.rows().len() as u64).checked_sub(clock.step).is_some_and(|extra| extra <= 1),
            "it is damaged (its history does not match its step); use an earlier one"
        );
        let integrator = solvers::restore(&plan, &mut state)?;
        if let Some(name) = state.0.keys().find(|name| !name.starts_with(EXTERNAL_PREFIX)) {
            require!(
                false,
                "it is damaged (its array {name:?} belongs to nothing); use an earlier one"
            );
        }
        let is_answer = |name: &String| name.split_once('_').is_some_and(|name| name.1 == ANSWER);
        let is_unanswered = !outside.is_empty() && !state.0.keys().any(is_answer);
        let dissipation =
            history.column("eps_total").and_then(|mut all| all.nth(clock.step as usize));
        let dissipation = dissipation.filter(|_| is_unanswered && !self.trusts_closures);
        state.0.retain(|name, _| !(self.trusts_closures && is_answer(name)));
        Ok(Simulation {
            clock,
            controller,
            observers: Observers { history, checks, doubt: None },
            awaited: Awaited { closures: outside.clone(), state, dissipation },
            ..Simulation::around(plan, integrator)
        })
    }
}

/// Each setting's key and value as a user would give them, with the models first.
fn by_key(settings: &Settings) -> Vec<(String, String)> {
    let models = [&settings.model].into_iter().chain(&settings.added_models);
    let mut pairs =
        vec![("model".into(), models.map(Model::to_string).collect::<Vec<_>>().join("+"))];
    let fields = serde_json::to_value(settings).expect("plain data");
    for (key, value) in fields.as_object().expect("a struct") {
        let text =
            if value.is_null() { "unset".into() } else { value.to_string().replace('"', "") };
        match key.as_str() {
            "constants" => pairs.extend(
                settings.constants.iter().map(|(name, it)| ("set".into(), format!("{name}={it}"))),
            ),
            _ => pairs.push((key.replace('-', "_"), text)),
        }
    }
    pairs
}

fn read_manifest(archive: &mut Archive, name: &str) -> Result<Manifest> {
    let entry = archive.by_name(archive::MANIFEST).map_err(|error| damaged(name, error))?;
    let mut json: serde_json::Value =
        serde_json::from_reader(entry.take(1 << 24)).map_err(|error| damaged(name, error))?;
    require!(
        json["format"].as_u64().is_none_or(|format| format <= FORMAT),
        "{name} has checkpoint format {}, and this eddykit reads up to {FORMAT}: upgrade eddykit",
        json["format"]
    );
    let names =
        archive.file_names().filter_map(|name| Some(name.ok()?.strip_suffix(".npy")?.into()));
    let names: BTreeSet<String> = names.collect();
    upgrade::manifest(&mut json, &names);
    let manifest: Manifest = serde_json::from_value(json).map_err(|error| damaged(name, error))?;
    Grid::new(manifest.grid.points(), manifest.grid.lengths())
        .and_then(|grid| grid.within(manifest.grid.geometry()))
        .map_err(|error| damaged(name, error))?;
    let has_scalar = manifest.columns.iter().any(|name| name == "scalar_mean");
    require!(
        manifest.arrays.iter().eq(&names) && names.contains("scalar") >= has_scalar,
        "cannot resume {name}: it is damaged (an array is missing or misnamed); use an earlier one"
    );
    Ok(manifest)
}

fn damaged(name: &str, error: impl std::error::Error) -> Error {
    Error::Input(format!(
        "{name} is not a whole eddykit checkpoint ({error}): give a file that a run saved itself to"
    ))
}
