//! One run of an ensemble, and its folder.

use crate::args::Args;
use eddykit::io::Writer;
use eddykit::{Dealias, Error, Field, Precision, Ranks, Result, analysis, flows};
use eddykit_tools::{Timed, create_folder};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};

pub const START: &str = "start.npy";
/// Keeps the draws of a perturbation apart from those of a noise with the same seed.
const PERTURBATION: u64 = 1 << 63;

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

    pub fn launch(&self, args: &Args, start: &Timed, threads: usize) -> Result<Child> {
        create_folder(&self.folder)?;
        let (mut command, checkpoint) =
            (Command::new(les_step()), self.folder.join("checkpoint.npz"));
        if checkpoint.exists() {
            command.arg("--resume").arg(&checkpoint).args(args.flags_to_resume());
        } else {
            // Those of a run that was killed before its first checkpoint.
            self.snapshots()?.into_iter().for_each(|path| _ = fs::remove_file(path));
            command.arg(self.start_file(args, start)?).args(&args.flags);
            command.args(args.has_noise().then(|| format!("--seed={}", self.seed)));
        }
        command.arg("--checkpoint").arg(&checkpoint).arg("--snapshots").arg(&self.folder);
        command.arg("--history").arg(self.folder.join("unfinished.csv"));
        command.args([
            format!("--t-end={}", start.time + args.duration),
            format!("--every={}", args.every),
            format!("--threads={threads}"),
            "--output=/dev/null".into(),
        ]);
        let log = fs::File::create(self.log()).map_err(|error| self.failure(error))?;
        command.stdin(Stdio::null()).stderr(log).spawn().map_err(|error| {
            Error::Input(format!("cannot start les-step ({error}): install it beside les-ensemble"))
        })
    }

    fn start_file(&self, args: &Args, start: &Timed) -> Result<PathBuf> {
        let Some(fraction) = args.perturb else { return Ok(args.folder.join(START)) };
        let (grid, spectrum) = (start.field.grid(), analysis::spectrum(&start.field)?);
        let shells = &spectrum.energy[1..=flows::complete_shells(grid, Dealias::ThreeHalves).len()];
        let energies: Vec<_> = shells.iter().map(|energy| fraction * fraction * energy).collect();
        let mut field = flows::isotropic(grid, &energies, self.seed ^ PERTURBATION)?;
        field.values_mut().scaled_add(1.0, &start.field.values());
        let path = self.folder.join(START);
        save(&path, &field, start).map(|()| path)
    }

    /// Marks the run as done, or says why it is not. Returns its warnings.
    pub fn conclude(&self, status: ExitStatus) -> Result<Vec<String>> {
        let log = fs::read_to_string(self.log()).unwrap_or_default();
        if !status.success() {
            let cause = log.lines().last().map_or(status.to_string(), String::from);
            let message = format!("{}: {cause}", self.folder.display());
            return Err(if status.code() == Some(2) {
                Error::Input(message)
            } else {
                Error::Run(message)
            });
        }
        fs::rename(self.folder.join("unfinished.csv"), self.folder.join("history.csv"))
            .and_then(|()| fs::remove_file(self.folder.join("checkpoint.npz")))
            .map_err(|error| self.failure(error))?;
        Ok(log.lines().filter_map(|line| Some(line.split_once("warning: ")?.1.into())).collect())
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

    fn log(&self) -> PathBuf {
        self.folder.join("log.txt")
    }

    fn failure(&self, error: std::io::Error) -> Error {
        Error::Run(format!("cannot use the folder {}: {error}", self.folder.display()))
    }
}

/// The one that was installed with this tool, or else the one on the PATH.
fn les_step() -> PathBuf {
    let beside = std::env::current_exe().ok().map(|own| own.with_file_name("les-step"));
    beside.filter(|path| path.is_file()).unwrap_or("les-step".into())
}
