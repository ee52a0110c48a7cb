//! The flags of `les-ensemble`, and those that it hands to `les-step`.

use crate::flags::{FieldOutput, Reading, positive};
use crate::{Place, require, warn, warn_unused};
use clap::Parser;
use eddykit::Result;
use std::path::PathBuf;

/// The flags of `les-step` that differ among members, or that decide where their fields go.
const OWN_FLAGS: &str = "-o --output --history --snapshots --every --at --checkpoint --resume \
    --t0 --t-end --duration --steps --seed --scalar-output --dry-run";
/// The flags that name a file which a checkpoint already holds.
const STARTING_FILES: [&str; 4] = ["--noise", "--scalar", "--variance", "--body-force"];

/// Run an ensemble of les-step over the cores, and write all members at each time in turn
///
/// Members differ by the seed of their noise, or by a perturbation of their start. Each keeps its
/// fields and history in a folder of its own. The same command goes on with an ensemble that was
/// stopped, and with more --members it enlarges one.
#[derive(Parser)]
#[command(
    name = "les-ensemble",
    after_help = "Examples:
  hit-init --n 16 -o u.npy
  les-step u.npy --nu 0.01 --duration 1 --snapshots truth --every 0.5 -o /dev/null
  les-ensemble u.npy --members 4 --folder noisy --duration 1 --every 0.5 -o members.npy -- --nu 0.01 --stochastic
  ensemble-score members.npy --members 4 --truth truth/*.npy
  les-ensemble u.npy --members 4 --folder near --duration 1 --every 0.5 --perturb 0.05 -o /dev/null -- --nu 0.01 --model dyn-smag"
)]
pub struct Args {
    /// Velocity to start from; none, or -, is standard input
    #[arg(value_name = "IN")]
    pub input: Option<Place>,
    /// How many runs
    #[arg(long, value_name = "M", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    pub members: u32,
    /// Folder for the members
    #[arg(long, value_name = "DIR")]
    pub folder: PathBuf,
    /// How long each runs
    #[arg(long, value_name = "T", value_parser = positive)]
    pub duration: f64,
    /// Interval between their fields, from the start on
    #[arg(long, value_name = "DT", value_parser = positive)]
    pub every: f64,
    /// Seed of the first member; the next has one more [default: one that follows from the start]
    #[arg(long, value_name = "S")]
    pub seed: Option<u64>,
    /// Add to each start a random field with its spectrum, and this fraction of its rms
    #[arg(long, value_name = "FRACTION", value_parser = positive)]
    pub perturb: Option<f64>,
    #[command(flatten)]
    pub output: FieldOutput,
    /// Flags of les-step, such as --stochastic
    #[arg(last = true, value_name = "FLAGS")]
    pub flags: Vec<String>,
    #[command(flatten)]
    pub reading: Reading,
}

fn name_of(flag: &str) -> &str {
    flag.split_once('=').map_or(flag, |(name, _)| name)
}

impl Args {
    fn has(&self, name: &str) -> bool {
        self.flags.iter().any(|flag| name_of(flag) == name)
    }

    pub fn has_noise(&self) -> bool {
        self.has("--stochastic") || self.has("--noise")
    }

    pub fn check(&self) -> Result<()> {
        for name in OWN_FLAGS.split(' ') {
            require!(
                !self.has(name),
                "les-ensemble gives each member its `{}`: leave it out of theirs",
                name.strip_prefix("--").unwrap_or("output").replace('-', "_")
            );
        }
        let intervals = self.duration / self.every;
        if (intervals - intervals.round()).abs() > 1e-9 * intervals {
            warn("there will be no field at the end: make `duration` a multiple of `every`");
        }
        if !self.has("--stochastic") && self.perturb.is_none() {
            warn(
                "nothing here makes the members' velocities differ: give `perturb`, or the members `stochastic`",
            );
        }
        if !self.has_noise() && self.perturb.is_none() {
            warn_unused(&["seed"], "without a noise or `perturb`");
        }
        if self.has("--threads") {
            warn(
                "`threads` has no effect among the members' flags: give it before the --, for the whole ensemble",
            );
        }
        Ok(())
    }

    /// The flags for a member that goes on from its checkpoint.
    pub fn flags_to_resume(&self) -> Vec<&str> {
        let (mut flags, mut kept) = (self.flags.iter().map(String::as_str), Vec::new());
        while let Some(flag) = flags.next() {
            if STARTING_FILES.contains(&flag) {
                flags.next();
            } else if !STARTING_FILES.contains(&name_of(flag)) && flag != "--project" {
                kept.push(flag);
            }
        }
        kept
    }
}
