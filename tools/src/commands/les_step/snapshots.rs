//! A folder of snapshots: their names, and keeping two runs out of one folder.

use super::restart::reserve;
use crate::{ANY_KIND, Content, Files, doubt, session, warn};
use eddykit::io::{Location, Output, ReadOptions, Reader};
use eddykit::{Error, Ranks, Result, Simulation};
use std::collections::HashSet;
use std::path::{Path, PathBuf};

pub struct SnapshotFolder<'a> {
    pub path: &'a Path,
    /// The snapshots that were there before the run, each with the time in its name.
    pub found: Vec<(f64, PathBuf)>,
    /// Whether this very command wrote those before, so that they go when it writes its first.
    is_repeat: bool,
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
            Some((time.parse().ok()?, path.join(&name)))
        });
        Ok(Self { path, found: times.collect(), is_repeat: false, latest: String::new(), _lock })
    }

    /// Refuses a folder with the snapshots of another run. `is_own` says that a resumed run used this
    /// folder. A new run may go on from the last snapshot, which is then its `input`.
    pub fn check_owner(
        &mut self,
        simulation: &Simulation,
        is_own: bool,
        input: Option<&Path>,
    ) -> Result<()> {
        let now = simulation.time();
        let origin = simulation.history().column("t").and_then(|mut all| all.next()).unwrap_or(now);
        let times = simulation.history().column("t").filter(|_| is_own && !self.found.is_empty());
        let passed: HashSet<String> = times.into_iter().flatten().map(label).collect();
        let is_input = |path: &Path| {
            input.is_some_and(|it| Location::of_input(it).is(&Location::of_input(path)))
        };
        let goes_on = self.found.iter().any(|(_, path)| is_input(path));
        let is_foreign = |&(time, _): &(f64, PathBuf)| match is_own {
            // A run that was killed may have gone on after its last checkpoint.
            true => (origin..now).contains(&time) && !passed.contains(&label(time)),
            false => !goes_on || (time > now && label(time) != label(now)),
        };
        let is_shared = self.found.iter().any(is_foreign);
        self.is_repeat =
            !is_own && !goes_on && self.found.iter().all(|it| is_of_this_command(&it.1));
        if !is_shared || self.is_repeat {
            return Ok(());
        }
        doubt(format_args!(
            "{} holds snapshots of another run, which this one's would mix with: remove \
             them, or name another folder",
            self.path.display()
        ))
    }

    /// Moves on to the snapshots of `time`.
    pub fn advance(&mut self, time: f64) {
        for (_, path) in std::mem::take(&mut self.found).iter().filter(|_| self.is_repeat) {
            let sidecar = Location::of_output(path).sidecar();
            let both = sidecar.iter().filter_map(Location::target).chain([path.as_path()]);
            both.for_each(|path| _ = std::fs::remove_file(path));
        }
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

fn is_of_this_command(snapshot: &Path) -> bool {
    let header =
        Reader::open(snapshot, &ANY_KIND, &ReadOptions::default()).and_then(|mut it| it.peek());
    let words = session::with(|session| session.words.clone());
    header.is_ok_and(|header| header.is_some_and(|(.., metadata)| metadata.command == words))
}

/// A time as a part of a file name that sorts: six decimals, and more only where it has more.
fn label(time: f64) -> String {
    let digits = (11 - time.abs().max(1e-30).log10().floor() as i32).max(6) as usize;
    let text = format!("{time:0width$.digits$}", width = digits + 5);
    let spare = (text.len() - text.trim_end_matches('0').len()).min(digits - 6);
    text[..text.len() - spare].to_string()
}
