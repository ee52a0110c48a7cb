//! The flags of `les-step`, and the settings that they mean.

use super::closure::ClosureFlags;
use crate::flags::{
    Reading, Scales, Tagging, Viscosity, choice, duration, finite, not_negative, overlay, positive,
};
use crate::{Content, Files, Place, require, warn_unused};
use clap::{ArgGroup, Parser};
use eddykit::{
    Forcing, Precision, Ranks, Result, Scheme, SchemeName, Settings, Simulation, Step, Symmetry,
};
use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

/// Advance a velocity in time: a DNS, or an LES with a closure
///
/// Solves the incompressible Navier-Stokes equations in a periodic box or between two walls, by
/// Runge-Kutta's method, and writes the final field. Each field of a stream is advanced in turn.
#[derive(Parser)]
#[command(
    name = "les-step",
    after_help = "Examples:
  tg-init --n 32 -o u.npy
  les-step u.npy --re 1600 --model dyn-smag --t-end 2 --history h.csv --checkpoint c.npz -o v.npy
  les-step --resume c.npz --t-end 3 --history h.csv -o v.npy
  les-step u.npy --re 100 --duration 1 | les-step --duration 1 | energy
  les-step u.npy --re 1600 --steps 5 --variance-cmd 'var-tensor --model spatial' -o v.npy"
)]
#[command(group(ArgGroup::new("end").args(["t_end", "duration", "steps"])))]
#[command(group(ArgGroup::new("force").args(["forcing", "linear_forcing", "hold_energy", "pressure_gradient"])))]
#[command(group(ArgGroup::new("snapshot_times").args(["at", "every"]).multiple(true).requires("snapshots")))]
pub struct Args {
    /// Velocity to start from; none, or -, is standard input
    #[arg(value_name = "IN")]
    pub input: Option<Place>,
    /// File for the final velocity; - is standard output
    #[arg(short, long, value_name = "F", default_value = "-")]
    pub output: Place,
    #[command(flatten)]
    tagging: Tagging,
    #[command(flatten)]
    pub viscosity: Viscosity,
    /// Print the settings and the memory that the run would need, as JSON, and stop
    #[arg(long)]
    pub dry_run: bool,
    /// Accept a field of which more than 20 % is divergent, and remove that part
    #[arg(long)]
    pub project: bool,

    /// Stop at this time
    #[arg(long, value_name = "T", value_parser = finite, help_heading = "Time")]
    pub t_end: Option<f64>,
    /// Stop after this long
    #[arg(long, value_name = "T", value_parser = not_negative, help_heading = "Time")]
    pub duration: Option<f64>,
    /// Stop after this many steps
    #[arg(long, value_name = "K", help_heading = "Time")]
    pub steps: Option<u64>,
    /// Time of the input [default: the sidecar's, or 0]
    #[arg(long, value_name = "T", value_parser = finite, help_heading = "Time")]
    pub t0: Option<f64>,
    /// Fixed time step [default: adaptive]
    #[arg(long, value_name = "D", value_parser = positive, help_heading = "Time", conflicts_with = "cfl")]
    dt: Option<f64>,
    /// Courant number of the adaptive step, always stable up to 0.83 [default: 0.7]
    #[arg(long, value_name = "C", value_parser = positive, help_heading = "Time")]
    cfl: Option<f64>,
    /// Choose each step so that its estimated error is this part of the velocity's fluctuation; 1e-4 suits most runs
    #[arg(long, value_name = "E", value_parser = positive, help_heading = "Time", conflicts_with_all = ["dt", "cfl"])]
    tolerance: Option<f64>,

    /// Discretisation in space [default: spectral]
    #[arg(long, value_parser = choice::<SchemeName>(SchemeName::NAMES), help_heading = "Scheme")]
    scheme: Option<SchemeName>,
    #[command(flatten, next_help_heading = "Scheme")]
    scales: Scales,
    /// Real type of the arithmetic and of the fields written [default: f64]
    #[arg(long, value_parser = choice::<Precision>(Precision::NAMES))]
    precision: Option<Precision>,
    /// Solve on an eighth of the box, for a DNS with mirror planes at x, y, z = 0
    #[arg(long, value_parser = choice::<Symmetry>(Symmetry::NAMES))]
    symmetry: Option<Symmetry>,
    /// Power to put into the lowest shells [default: 0]
    #[arg(long, value_name = "POWER", value_parser = not_negative, help_heading = "Forcing")]
    forcing: Option<f64>,
    /// Add the force A·w to all scales but the mean
    #[arg(long, value_name = "A", value_parser = not_negative, help_heading = "Forcing")]
    linear_forcing: Option<f64>,
    /// Force the lowest shells so that each keeps its energy
    #[arg(long, help_heading = "Forcing")]
    hold_energy: bool,
    /// Force the shells 1 to K [default: 2 in a cube, and as many as hold the same waves across a longer box]
    #[arg(long, value_name = "K", help_heading = "Forcing")]
    forced_shells: Option<u32>,
    /// In a channel, the uniform force along x [default: the one that holds the bulk velocity]
    #[arg(long, value_name = "G", value_parser = finite, allow_hyphen_values = true, help_heading = "Forcing")]
    pressure_gradient: Option<f64>,
    /// Steady vector field to add as a force; its work is the history's power
    #[arg(long, value_name = "F.npy", help_heading = "Forcing")]
    pub body_force: Option<Place>,
    /// Angular velocity Ω of the frame, which adds the Coriolis force −2Ω × (w − ⟨w⟩)
    #[arg(long, value_name = "WX,WY,WZ", value_parser = vector, allow_hyphen_values = true, help_heading = "Forcing")]
    rotation: Option<[f64; 3]>,

    #[command(flatten)]
    pub closure: ClosureFlags,

    /// Scalar field to carry with the flow
    #[arg(long, value_name = "S.npy", help_heading = "Passive scalar")]
    pub scalar: Option<Place>,
    /// File for the final scalar; - is standard output
    #[arg(long, value_name = "F", help_heading = "Passive scalar")]
    pub scalar_output: Option<Place>,
    /// Molecular diffusivity of the scalar [default: the viscosity]
    #[arg(long, value_name = "K", value_parser = not_negative, help_heading = "Passive scalar")]
    diffusivity: Option<f64>,
    /// The closure diffuses the velocity this many times faster than the scalar [default: 1]
    #[arg(long, value_name = "SC", value_parser = positive, help_heading = "Passive scalar")]
    turbulent_schmidt: Option<f64>,

    /// Let a noise carry the velocity: that of --noise, or else one on the smallest resolved scales
    #[arg(long, help_heading = "Noise")]
    pub stochastic: bool,
    /// Modes of a noise; without --stochastic it carries only the scalar, and its Σ φφᵀ is the closure unless another is named
    #[arg(long, value_name = "MODES", help_heading = "Noise")]
    pub noise: Option<Place>,
    /// Which realisation of the noise [default: one that follows from the start and its time]
    #[arg(long, value_name = "S", help_heading = "Noise")]
    seed: Option<u64>,

    /// CSV with a row for the start and for every step
    #[arg(long, value_name = "H.csv", help_heading = "Outputs")]
    pub history: Option<Place>,
    /// Add history columns for the modes that these coarser grids hold
    #[arg(long, value_name = "N,N,...", value_delimiter = ',', help_heading = "Outputs")]
    bands: Option<Vec<usize>>,
    /// Folder for fields on the way, named u-TIME.npy and scalar-TIME.npy; - streams the velocities. Given as both, the folder gets those of --at and the stream those of --every
    #[arg(long, value_name = "DIR", requires = "snapshot_times", help_heading = "Outputs")]
    pub snapshots: Vec<PathBuf>,
    /// Times of the snapshots
    #[arg(long, value_name = "T,T,...", value_delimiter = ',', value_parser = finite, help_heading = "Outputs")]
    #[arg(allow_hyphen_values = true)]
    pub at: Vec<f64>,
    /// Interval between snapshots, from the start on; step gives one after every step, and shortens none
    #[arg(long, value_name = "DT|step", help_heading = "Outputs")]
    pub every: Option<Interval>,
    /// Report the seconds per step and the peak memory at the end
    #[arg(long, help_heading = "Outputs")]
    pub timing: bool,

    /// File for the run's whole state: written now and then, at the end, and when a signal stops it
    #[arg(long, value_name = "C.npz", help_heading = "Long runs")]
    pub checkpoint: Option<PathBuf>,
    /// Wall time between checkpoints
    #[arg(long, value_name = "TIME", value_parser = duration, default_value = "5m", help_heading = "Long runs")]
    pub checkpoint_every: Duration,
    /// Continue from a checkpoint, bit for bit
    #[arg(long, value_name = "C.npz", conflicts_with_all = ["input", "t0", "variance", "scalar", "noise", "body_force"], help_heading = "Long runs")]
    #[arg(conflicts_with_all = ["project", "axes", "components", "drop_endpoint", "keep_endpoint"])]
    pub resume: Option<PathBuf>,
    /// Checkpoint and stop, with status 1, after this wall time
    #[arg(long, value_name = "TIME", value_parser = duration, help_heading = "Long runs")]
    pub wall_time: Option<Duration>,

    #[command(flatten)]
    pub reading: Reading,
}

/// Parses three finite numbers. One alone would leave the axis open.
fn vector(text: &str) -> std::result::Result<[f64; 3], String> {
    let parts: std::result::Result<Vec<_>, _> =
        text.split(',').map(|part| finite(part.trim())).collect();
    parts?.try_into().map_err(|_| "give three numbers, such as 0,0,1 for the z axis".into())
}

/// The value of `--every`.
#[derive(Clone, Copy, PartialEq)]
pub enum Interval {
    Time(f64),
    Step,
}

impl FromStr for Interval {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        match text {
            "step" => Ok(Self::Step),
            _ => positive(text).map(Self::Time).map_err(|remedy| remedy + ", or the word step"),
        }
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Time(time) => time.fmt(f),
            Self::Step => f.write_str("step"),
        }
    }
}

impl Args {
    /// Refuses flags that do not go together.
    pub fn check(&self, ranks: &Ranks) -> Result<()> {
        require!(
            self.dry_run || self.t_end.or(self.duration).is_some() || self.steps.is_some(),
            "say where to stop, with `t_end`, `duration` or `steps`"
        );
        require!(
            self.wall_time.is_none() || self.restart_file().is_some(),
            "`wall_time` would lose the run: add `checkpoint`"
        );
        if self.resume.is_none() {
            let scalar_flags = self.scalar_output.is_some()
                || self.diffusivity.or(self.turbulent_schmidt).is_some();
            require!(
                self.scalar.is_some() || !scalar_flags,
                "`scalar_output`, `diffusivity` and `turbulent_schmidt` need `scalar`"
            );
            self.closure.check_drift(self.noise.is_some())?;
            require!(
                self.seed.is_none() || self.noise.is_some() || self.stochastic,
                "`seed` needs `noise` or `stochastic`"
            );
            require!(
                self.forced_shells.is_none() || self.forcing.is_some() || self.hold_energy,
                "`forced_shells` needs `forcing` or `hold_energy`"
            );
        }
        let extras = [&self.closure.variance, &self.scalar, &self.noise, &self.body_force];
        let is_piped = self.resume.is_none() && self.input.as_ref().is_none_or(Place::is_standard);
        require!(
            extras.into_iter().flatten().filter(|it| it.is_standard()).count()
                + usize::from(is_piped)
                <= 1,
            "only one input can be standard input: name a file for the others"
        );
        require!(self.restart_file() != Some(Path::new("-")), "a checkpoint must be a file, not -");
        self.closure.check(ranks)
    }

    /// Warns of flags that have no effect on any output.
    pub fn warn_of_unused(&self, simulation: &Simulation) {
        let settings = simulation.settings();
        if self.restart_file().is_none() {
            warn_unused(&["checkpoint_every"], "without `checkpoint`");
        }
        // A closure's command gets the test filter and the filter width, and may use them.
        if !self.closure.has_commands() {
            self.scales.warn_if_unused(settings);
        }
        if !simulation.plan().diffuses_scalar() {
            let when = match self.noise.is_some() && !self.stochastic {
                true => "where `noise` takes the place of the scalar's diffusion",
                false => {
                    "on the scalar without a closure that diffuses it, which a stress or a force does not"
                }
            };
            warn_unused(&["turbulent_schmidt"], when);
        }
        if self.noise.is_some()
            && !self.stochastic
            && self.closure.is_named()
            && !self.closure.has_tensor()
        {
            warn_unused(&["drift"], "here, since the named closure has no variance tensor");
        }
        if !settings.forcing.acts_on_shells() {
            warn_unused(&["forced_shells"], "while `forcing` is 0");
        }
        if self.history.is_none() && self.restart_file().is_none() {
            warn_unused(&["bands"], "without `history`");
            // The modes of a noise can also be the closure, and that needs a scalar.
            let is_used = self.noise.is_some() && !self.stochastic && !self.closure.is_named();
            if self.scalar_output.is_none() && self.snapshot_folder().is_none() && !is_used {
                warn_unused(&["scalar"], "on any output: add `scalar_output`");
            }
        }
    }

    /// The `--snapshots` value that is a stream, or that is a folder. Only the last value counts,
    /// or the last two if both `--at` and `--every` are given.
    fn snapshot_place(&self, is_stream: bool) -> Option<&Path> {
        let count = if self.every.is_some() && !self.at.is_empty() { 2 } else { 1 };
        let mut latest = self.snapshots.iter().rev().take(count).map(PathBuf::as_path);
        latest.find(|&path| (path == Path::new("-")) == is_stream)
    }

    pub fn snapshot_folder(&self) -> Option<&Path> {
        self.snapshot_place(false)
    }

    pub fn snapshot_stream(&self) -> Option<&Path> {
        self.snapshot_place(true)
    }

    /// Every file that the flags name.
    pub fn files(&self) -> Files {
        let files = match self.resume {
            Some(_) => Files::default().inputs("`resume`", &self.resume, Content::Checkpoint),
            None => Files::default().main_inputs(self.input.as_slice(), Content::Fields),
        };
        files
            .inputs("`variance`", &self.closure.variance, Content::Fields)
            .inputs("`scalar`", &self.scalar, Content::Fields)
            .inputs("`body_force`", &self.body_force, Content::Fields)
            .inputs("`noise`", &self.noise, Content::Fields)
            .main_output(&self.output, Content::Fields)
            .successor("`scalar_output`", self.scalar_output.as_ref(), Content::Fields, "`scalar`")
            .output("`history`", self.history.as_ref(), Content::Table)
            .output("`snapshots`", self.snapshot_stream(), Content::Fields)
            .successor("`checkpoint`", self.restart_file(), Content::Checkpoint, "`resume`")
    }

    /// A flag that works for only one run, and so not for an input with several fields.
    pub fn single_run_flag(&self) -> Option<&'static str> {
        let flags = [
            ("`checkpoint`", self.checkpoint.is_some()),
            ("`snapshots`", self.snapshot_folder().is_some()),
            ("`noise = -`", self.noise.as_ref().is_some_and(Place::is_standard)),
        ];
        flags.into_iter().find(|flag| flag.1).map(|flag| flag.0)
    }

    /// Where an unfinished run is saved. A resumed run keeps its own checkpoint up to date.
    pub fn restart_file(&self) -> Option<&Path> {
        self.checkpoint.as_deref().or(self.resume.as_deref())
    }

    /// `base`, with every flag that was given in its place.
    pub fn settings(&self, mut base: Settings) -> Result<Settings> {
        overlay(&mut base.nu, self.viscosity.given());
        // A way to choose the step takes the place of the one that a checkpoint has.
        if self.dt.or(self.cfl).or(self.tolerance).is_some() {
            base.step = Step::new(self.dt, self.cfl.unwrap_or(base.step.cfl()), self.tolerance)?;
        }
        let name = self.scheme.unwrap_or(base.scheme.name());
        let symmetry = self.symmetry.or(base.scheme.symmetry());
        base.scheme = Scheme::new(name, base.scheme.dealias(), symmetry)?;
        // A forcing that is named takes the place of any that a checkpoint has.
        let shells = self.forced_shells.or(base.forcing.shells());
        if self.forcing.or(self.linear_forcing).is_some() || self.hold_energy {
            let [power, rate] = [self.forcing, self.linear_forcing].map(|it| it.unwrap_or(0.0));
            base.forcing = Forcing::new(power, rate, self.hold_energy)?;
        }
        overlay(&mut base.forcing, self.pressure_gradient.map(Forcing::PressureGradient));
        base.forcing = base.forcing.up_to(shells);
        overlay(&mut base.rotation, self.rotation);
        overlay(&mut base.precision, self.precision);
        base.stochastic |= self.stochastic;
        overlay(&mut base.turbulent_schmidt, self.turbulent_schmidt);
        overlay(&mut base.diffusivity, self.diffusivity.map(Some));
        overlay(&mut base.seed, self.seed.map(Some));
        overlay(&mut base.bands, self.bands.clone());
        self.scales.apply(&mut base)?;
        self.closure.apply(&mut base)?;
        Ok(base)
    }
}
