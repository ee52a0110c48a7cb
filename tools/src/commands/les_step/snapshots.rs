//! A folder of snapshots: their names, and those that another run left there.

use super::restart::reserve;
use crate::{Content, Files, warn};
use eddykit::io::{Location, Output};
use eddykit::{Error, Ranks, Result, Simulation};
use std::collections::HashSet;
use std::path::{Path, PathBuf};

pub struct SnapshotFolder<'a> {
    pub path: &'a Path,
    /// The times in the names of the snapshots that were there before the run, one for each file.
    pub found: Vec<String>,
    /// The time in the name of the latest snapshot.
    latest: String,
    _lock: Option<Output>,
}

impl<'a> SnapshotFolder<'a> {
    pub fn claim(path: &'a Path, ranks: &Ranks) -> Result<Self> {
        let _lock = reserve(&path.join(".lock"), ranks).map_err(|error| {
            Error::Input(format!("cannot claim {} for snapshots: {error}", path.display()))
        })?;
        let entries = ranks.is_root().then(|| path.read_dir().ok()).flatten();
        let times = entries.into_iter().flatten().filter_map(|entry| {
            let name = entry.ok()?.file_name().into_string().ok()?;
            let time =
                name.strip_prefix("u-").or(name.strip_prefix("scalar-"))?.strip_suffix(".npy")?;
            time.parse::<f64>().is_ok().then(|| time.to_string())
        });
        Ok(Self { path, found: times.collect(), latest: String::new(), _lock })
    }

    /// Warns of snapshots that are not this run's. `is_own` says that a resumed run used this folder.
    pub fn report_foreign(&self, simulation: &Simulation, is_own: bool) {
        let times = simulation.history().column("t").filter(|_| is_own && !self.found.is_empty());
        let passed: HashSet<String> = times.into_iter().flatten().map(label).collect();
        // A run that was killed may have gone on after its last checkpoint.
        let is_ahead =
            |time: &str| is_own && time.parse().is_ok_and(|t: f64| t >= simulation.time());
        let count = self.found.iter().filter(|t| !passed.contains(*t) && !is_ahead(t)).count();
        if count > 0 {
            warn(format_args!(
                "{} holds {count} snapshots of another run, which this one replaces at equal times \
                 and otherwise mixes with: give each run an empty folder",
                self.path.display()
            ));
        }
    }

    /// Moves on to the snapshots of `time`.
    pub fn advance(&mut self, time: f64) {
        let short = label(time);
        // Times that differ only beyond the usual digits must not share a name.
        let is_taken = self.latest.parse().is_ok_and(|latest| label(latest) == short);
        self.latest = if is_taken { format!("{time:025.20}") } else { short };
    }

    /// The usual path of the present snapshot of `field`.
    pub fn usual_path(&self, field: &str) -> PathBuf {
        self.path.join(format!("{field}-{}.npy", self.latest))
    }

    /// That path, unless one of the command's other `files` is there.
    pub fn free_path(&self, field: &str, files: &Files) -> PathBuf {
        let (usual, mut time) = (self.usual_path(field), self.latest.clone());
        let mut path = usual.clone();
        // A trailing zero gives another name for the same time.
        while files.check_made_up("--snapshots", &path, Content::Fields).is_err() {
            time.push('0');
            path = self.path.join(format!("{field}-{time}.npy"));
        }
        if path != usual {
            let (usual, path) = (usual.display(), path.display());
            warn(format_args!("{usual} is an input or another output, so that snapshot is {path}"));
        }
        path
    }

    /// Whether the present snapshot of `field` would be the file `input`.
    pub fn is_at(&self, field: &str, input: &Path) -> bool {
        Location::of_output(&self.usual_path(field)).is(&Location::of_input(input))
    }
}

/// A time as a part of a file name that sorts: six decimals, and more only where it has more.
fn label(time: f64) -> String {
    let digits = (11 - time.abs().max(1e-30).log10().floor() as i32).max(6) as usize;
    let text = format!("{time:0width$.digits$}", width = digits + 5);
    let spare = (text.len() - text.trim_end_matches('0').len()).min(digits - 6);
    text[..text.len() - spare].to_string()
}
