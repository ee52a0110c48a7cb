//! One run of an ensemble, and its folder.

use super::args::Args;
use super::running::{Outcome, Running};
use crate::{Timed, create_folder, read_table, session};
use eddykit::flows::Perturbation;
use eddykit::io::{Table, Writer};
use eddykit::{Error, Field, Precision, Ranks, Result};
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

pub const START: &str = "start.npy";
/// A member is tried again for this many steps, after which every built-in closure has acted.
const TRIAL_STEPS: usize = 3;

pub struct Member {
    pub folder: PathBuf,
    seed: u64,
}

pub fn save(path: &Path, field: &Field, start: &Timed) -> Result<()> {
    let mut writer = Writer::create(path, Precision::F64, &Ranks::solo())?;
    writer.write(field, &start.derived_metadata())?;
    writer.commit()
}

impl Member {
    pub fn new(args: &Args, first_seed: u64, index: u32) -> Self {
        let folder = args.folder.join(format!("member-{index:03}"));
        Self { folder, seed: first_seed.wrapping_add(index.into()) }
    }

    /// The members that have a folder, even those beyond `--members`.
    pub fn stored(args: &Args, first_seed: u64) -> Vec<Self> {
        let entries = args.folder.read_dir().into_iter().flatten().flatten();
        let index = |name: OsString| name.to_str()?.strip_prefix("member-")?.parse().ok();
        let indices: BTreeSet<u32> = entries.filter_map(|entry| index(entry.file_name())).collect();
        indices.into_iter().map(|index| Self::new(args, first_seed, index)).collect()
    }

    /// The history gets its name only when the run is complete.
    pub fn is_done(&self) -> bool {
        self.folder.join("history.csv").exists()
    }

    /// Its history so far, if it has written one.
    fn history(&self) -> Option<Table> {
        ["history.csv", "unfinished.csv"]
            .iter()
            .find_map(|name| read_table(&self.folder.join(name)).ok())
    }

    /// Whether its first steps come out the same today, if it has taken any. That shows a change to a
    /// closure or to the solver, whichever file or build it lies in. The run's `end` may have cut one short.
    pub fn is_reproduced(&self, args: &Args, end: f64) -> Result<Option<bool>> {
        let Some(before) = self.history() else { return Ok(None) };
        let folder = tempfile::tempdir_in(&args.folder).map_err(|error| self.failure(error))?;
        let trial = Self { folder: folder.path().into(), seed: self.seed };
        let start = if args.perturb.is_some() { &self.folder } else { &args.folder };
        let mut words = self.starting_words(args, start.join(START));
        words.extend([format!("--steps={TRIAL_STEPS}"), format!("--at={end}")].map(Into::into));
        words.push("--wall-time=1e9".into());
        let mut running =
            trial.run(words, args.every.min(args.duration), rayon::current_num_threads())?;
        let outcome = std::iter::repeat_with(|| running.poll()).flatten().next();
        outcome.expect("it has ended").map_err(|error| self.blamed(error))?;
        let now = trial.history().ok_or_else(|| self.failure(ErrorKind::NotFound.into()))?;
        let agree = |name: &&str| {
            let [before, now] = [&before, &now].map(|it| it.column(it.find(&[name])?).ok());
            let pairs =
                before.into_iter().flatten().flatten().zip(now.into_iter().flatten().flatten());
            pairs.into_iter().all(|(a, b)| (a - b).abs() <= 1e-5 * a.abs())
        };
        Ok(Some(["energy", "enstrophy", "eps_total", "scalar_square"].iter().all(agree)))
    }

    pub fn launch(
        &self,
        args: &Args,
        start: &Timed,
        perturbation: Option<&Perturbation>,
        threads: usize,
    ) -> Result<Running> {
        create_folder(&self.folder)?;
        let checkpoint = self.folder.join("checkpoint.npz");
        let mut words: Vec<OsString> = if checkpoint.exists() {
            let flags = args.flags_to_resume().into_iter().map(Into::into);
            ["--resume".into(), checkpoint.into()].into_iter().chain(flags).collect()
        } else {
            // A run that was killed before its first checkpoint may have left snapshots.
            self.snapshots()?.into_iter().for_each(|path| _ = fs::remove_file(path));
            self.starting_words(args, self.start_file(args, start, perturbation)?)
        };
        words.push(format!("--t-end={}", start.time + args.duration).into());
        self.run(words, args.every, threads)
    }

    fn starting_words(&self, args: &Args, start: PathBuf) -> Vec<OsString> {
        let seed = args.has_noise().then(|| format!("--seed={}", self.seed));
        [start.into()].into_iter().chain(args.flags.iter().chain(&seed).map(Into::into)).collect()
    }

    /// Starts `les-step` with these `words`, and with its outputs in the member's folder.
    fn run(&self, mut words: Vec<OsString>, every: f64, threads: usize) -> Result<Running> {
        let log =
            fs::File::create(self.folder.join("log.txt")).map_err(|error| self.failure(error))?;
        let flags: [(&str, OsString); 6] = [
            ("--checkpoint=", self.folder.join("checkpoint.npz").into()),
            ("--snapshots=", self.folder.clone().into()),
            ("--history=", self.folder.join("unfinished.csv").into()),
            ("--every=", every.to_string().into()),
            ("--threads=", threads.to_string().into()),
            ("--output=", "/dev/null".into()),
        ];
        words.extend(flags.map(|(flag, value)| OsString::from_iter([flag.into(), value])));
        words.extend(session::is_typed("insist").then(|| "--insist".into()));
        Running::start(words, &self.folder, log)
    }

    fn start_file(
        &self,
        args: &Args,
        start: &Timed,
        perturbation: Option<&Perturbation>,
    ) -> Result<PathBuf> {
        let Some(perturbation) = perturbation else { return Ok(args.folder.join(START)) };
        let path = self.folder.join(START);
        save(&path, &perturbation.apply(self.seed)?, start).map(|()| path)
    }

    /// Marks the run as done, or says why it is not. Returns its warnings.
    pub fn conclude(&self, outcome: Outcome) -> Outcome {
        let warnings = outcome.map_err(|error| self.blamed(error))?;
        fs::rename(self.folder.join("unfinished.csv"), self.folder.join("history.csv"))
            .and_then(|()| fs::remove_file(self.folder.join("checkpoint.npz")))
            .map_err(|error| self.failure(error))?;
        Ok(warnings)
    }

    /// Its velocities, oldest first.
    pub fn snapshots(&self) -> Result<Vec<PathBuf>> {
        let entries = self.folder.read_dir().map_err(|error| self.failure(error))?;
        let timed = entries.flatten().filter_map(|entry| {
            let name = entry.file_name().into_string().ok()?;
            let time: f64 = name.strip_prefix("u-")?.strip_suffix(".npy")?.parse().ok()?;
            Some((time, entry.path()))
        });
        let mut timed: Vec<_> = timed.collect();
        timed.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(timed.into_iter().map(|(_, path)| path).collect())
    }

    fn blamed(&self, error: Error) -> Error {
        let named = |cause| format!("{}: les-step: {cause}", self.folder.display());
        match error {
            Error::Input(cause) => Error::Input(named(cause)),
            error => Error::Run(named(error.to_string())),
        }
    }

    fn failure(&self, error: std::io::Error) -> Error {
        Error::Run(format!("cannot use the folder {}: {error}", self.folder.display()))
    }
}
