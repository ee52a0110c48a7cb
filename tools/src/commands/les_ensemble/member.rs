//! One run of an ensemble, and its folder.

use super::args::Args;
use super::running::{Outcome, Running, program};
use crate::{Timed, create_folder, fingerprint};
use eddykit::flows::Perturbation;
use eddykit::io::{Writer, checksum};
use eddykit::{Error, Field, Precision, Ranks, Result};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

pub const START: &str = "start.npy";
/// The checksums of the executables that have worked on a member, with a line for each start.
const BUILDS: &str = "builds.txt";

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
    pub fn new(args: &Args, index: u32) -> Self {
        let folder = args.folder.join(format!("member-{index:03}"));
        Self { folder, seed: args.seed.wrapping_add(index.into()) }
    }

    /// The history gets its name only when the run is complete.
    pub fn is_done(&self) -> bool {
        self.folder.join("history.csv").exists()
    }

    fn builds(&self) -> String {
        fs::read_to_string(self.folder.join(BUILDS)).unwrap_or_else(|_| "unknown\n".into())
    }

    /// Whether it has results that will be kept, of which some are not from this `build`.
    pub fn is_stale(&self, build: &str) -> bool {
        let is_kept = self.is_done() || self.folder.join("checkpoint.npz").exists();
        is_kept && self.builds().lines().any(|line| line != build)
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
        let earlier = if checkpoint.exists() { self.builds() } else { String::new() };
        let log = fs::write(self.folder.join(BUILDS), earlier + &build(args) + "\n")
            .and_then(|()| fs::File::create(self.folder.join("log.txt")))
            .map_err(|error| self.failure(error))?;
        let mut words: Vec<OsString> = Vec::new();
        if checkpoint.exists() {
            words.extend(["--resume".into(), checkpoint.clone().into()]);
            words.extend(args.flags_to_resume().into_iter().map(Into::into));
        } else {
            // A run that was killed before its first checkpoint may have left snapshots.
            self.snapshots()?.into_iter().for_each(|path| _ = fs::remove_file(path));
            words.push(self.start_file(args, start, perturbation)?.into());
            words.extend(args.flags.iter().map(Into::into));
            words.extend(args.has_noise().then(|| format!("--seed={}", self.seed).into()));
        }
        let flags: [(&str, OsString); 7] = [
            ("--checkpoint=", checkpoint.into()),
            ("--snapshots=", self.folder.clone().into()),
            ("--history=", self.folder.join("unfinished.csv").into()),
            ("--t-end=", (start.time + args.duration).to_string().into()),
            ("--every=", args.every.to_string().into()),
            ("--threads=", threads.to_string().into()),
            ("--output=", "/dev/null".into()),
        ];
        words.extend(flags.map(|(flag, value)| OsString::from_iter([flag.into(), value])));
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
        let named = |cause| format!("{}: les-step: {cause}", self.folder.display());
        let warnings = outcome.map_err(|error| match error {
            Error::Input(cause) => Error::Input(named(cause)),
            error => Error::Run(named(error.to_string())),
        })?;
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

    fn failure(&self, error: std::io::Error) -> Error {
        Error::Run(format!("cannot use the folder {}: {error}", self.folder.display()))
    }
}

/// The checksums of `les-step` and of the executables that its flags name.
pub fn build(args: &Args) -> String {
    let closures = fingerprint::executables(args.flags.iter().map(String::as_str));
    checksum(&program()).into_iter().chain(closures).collect::<Vec<_>>().join(" ")
}
