//! The flags that choose a run's closure.

use crate::child::Child;
use crate::interrupt::Interrupt;
use clap::Args;
use eddykit::{Checkpoint, Drift, Model, Ranks, Result, Settings, Simulation};
use eddykit_tools::flags::{Constants, choice, duration, overlay};
use eddykit_tools::{require, say};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

/// The note in a checkpoint that holds its `--variance-cmd`.
const COMMAND_NOTE: &str = "variance-cmd";

#[derive(Args)]
#[command(next_help_heading = "Closure")]
pub struct ClosureFlags {
    /// Built-in closure [default: none]
    #[arg(long, value_parser = choice::<Model>(Model::NAMES))]
    model: Option<Model>,
    #[command(flatten)]
    constants: Constants,
    /// Variance tensor, or scalar for an isotropic one, fixed over the run
    #[arg(long, value_name = "A.npy", conflicts_with = "variance_cmd")]
    pub variance: Option<PathBuf>,
    /// Shell command that answers each velocity on its input with a variance tensor, as .npy
    #[arg(long, value_name = "COMMAND")]
    variance_cmd: Option<String>,
    /// How long that command may take over one answer, such as 90, 90s, 5m or 2h
    #[arg(long, value_name = "TIME", value_parser = duration, default_value = "60s")]
    variance_timeout: Duration,
    /// Drift of a variance tensor: P(−½∇·a), −½∇·a or none [default: projected]
    #[arg(long, value_parser = choice::<Drift>(Drift::NAMES))]
    drift: Option<Drift>,
}

impl ClosureFlags {
    pub fn check(&self, ranks: &Ranks) -> Result<()> {
        self.variance_cmd.as_ref().map_or(Ok(()), |_| ranks.require_solo("--variance-cmd"))
    }

    pub fn check_drift(&self, has_noise: bool) -> Result<()> {
        let is_supplied = self.variance.is_some() || self.variance_cmd.is_some() || has_noise;
        let is_built_in =
            matches!(self.model, Some(Model::Spatial | Model::Temporal | Model::OptimalSimilarity));
        require!(
            self.drift.is_none() || is_supplied || is_built_in,
            "--drift needs a closure with a variance tensor"
        );
        Ok(())
    }

    /// Whether the user has named a closure, if only `--model none`.
    pub fn is_named(&self) -> bool {
        self.model.is_some() || self.variance.is_some() || self.variance_cmd.is_some()
    }

    pub fn apply(&self, settings: &mut Settings) -> Result<()> {
        overlay(&mut settings.model, self.model);
        overlay(&mut settings.drift, self.drift);
        self.constants.apply(settings)
    }

    /// What a checkpoint should remember of these flags.
    pub fn notes(&self) -> BTreeMap<String, String> {
        self.variance_cmd.iter().map(|command| (COMMAND_NOTE.into(), command.clone())).collect()
    }

    /// A command is never run on the word of a data file, so it must be given again.
    pub fn check_resumed(&self, checkpoint: &Checkpoint) -> Result<()> {
        if let Some(command) = checkpoint.notes().get(COMMAND_NOTE) {
            require!(
                self.variance_cmd.is_some(),
                "the checkpoint's closure is a command: give --variance-cmd again; it was {command:?}"
            );
            if self.variance_cmd.as_ref() != Some(command) {
                say(format_args!("--variance-cmd changes from {command:?}"));
            }
        }
        Ok(())
    }

    /// Starts the command, if there is one, and hands it to the run.
    pub fn attach(&self, simulation: &mut Simulation, interrupt: &Interrupt) -> Result<()> {
        let Some(command) = &self.variance_cmd else { return Ok(()) };
        let (grid, settings) = (simulation.grid(), simulation.settings());
        let child =
            Child::spawn(command, grid, settings, self.variance_timeout, interrupt.clone())?;
        simulation.set_variance_model(child)
    }
}
