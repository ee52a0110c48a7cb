//! A folder of snapshots: their names, and keeping two runs out of one folder.

use super::notes::{Resumption, may_have_used};
use super::restart::reserve;
use crate::{Content, Files, doubt, session, warn};
use eddykit::analysis::mean_square;
use eddykit::io::{Location, Output, ReadOptions, Reader};
use eddykit::{Error, Field, Kind, Ranks, Result, Scheme, Simulation};
use std::path::{Path, PathBuf};

pub struct SnapshotFolder<'a> {
    pub path: &'a Path,
    /// The snapshots that were there before the run, each with the time in its name.
    pub found: Vec<(f64, PathBuf)>,
    /// Those that this very command wrote before, which go when it writes its first.
    repeated: Vec<PathBuf>,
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
        Ok(Self {
            path,
            found: times.collect(),
            repeated: Vec::new(),
            latest: String::new(),
            _lock,
        })
    }

    /// Refuses a folder with the snapshots of another run. The earlier ones must lead to this run's
    /// state, and the later ones must be those that it will write again.
    pub fn check_owner(
        &mut self,
        simulation: &Simulation,
        resumption: Option<&Resumption>,
        ranks: &Ranks,
    ) -> Result<()> {
        let now = simulation.time();
        let (past, later): (Vec<_>, Vec<_>) =
            self.found.iter().partition(|(time, _)| *time < now || label(*time) == label(now));
        let is_own = resumption.is_some_and(|it| may_have_used(&it.notes, self.path));
        let last = past.into_iter().max_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let goes_on = last.map(|(time, path)| {
            // A field that several ranks share may be too large for one.
            let verdict = (ranks.count() == 1).then(|| was_reached(simulation, *time, path));
            verdict.flatten().unwrap_or(is_own || label(*time) == label(now))
        });
        let is_repeat = match resumption {
            // A run that was killed may have gone on after its last checkpoint.
            Some(it) => !it.is_changed && goes_on.unwrap_or(is_own),
            None => later.iter().all(|(_, path)| is_of_this_command(path)),
        };
        if goes_on != Some(false) && (later.is_empty() || is_repeat) {
            let later = later.into_iter().filter(|_| resumption.is_none());
            self.repeated = later.map(|(_, path)| path.clone()).collect();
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
        for path in &std::mem::take(&mut self.repeated) {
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
        while files.check_made_up("`snapshots`", &path, Content::Fields).is_err() {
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

/// Whether the run had the energy of this `snapshot` at its `time`, if that can be told.
fn was_reached(simulation: &Simulation, time: f64, snapshot: &Path) -> Option<bool> {
    let energy = |field: Field| mean_square(&field) / 2.0;
    let own = if label(time) == label(simulation.time()) {
        energy(simulation.velocity().ok()?)
    } else {
        // The history has the energy of a spline, which is more than that of its file.
        let history = Some(simulation.history());
        let history = history.filter(|_| simulation.settings().scheme != Scheme::Wavelet)?;
        let mut rows = history.column("t")?.zip(history.column("energy")?);
        let Some(row) = rows.find(|row| label(row.0) == label(time)) else { return Some(false) };
        row.1
    };
    let mut reader = Reader::open(snapshot, &[Kind::Vector], &ReadOptions::default()).ok()?;
    Some((energy(reader.read().ok()??.field) - own).abs() <= 1e-5 * own)
}

fn is_of_this_command(snapshot: &Path) -> bool {
    let header =
        Reader::open(snapshot, &Kind::ALL, &ReadOptions::default()).and_then(|mut it| it.peek());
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
