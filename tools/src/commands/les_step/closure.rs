//! The flags that choose a run's closures.

use super::interrupt::Interrupt;
use crate::closures::{Commands, Models};
use crate::flags::{choice, overlay};
use crate::hosted::host::Function;
use crate::{Place, require, say, session};
use clap::Args;
use eddykit::{Checkpoint, ClosureKind, Drift, Error, Ranks, Result, Settings, Simulation};
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Args)]
#[command(next_help_heading = "Closure")]
pub struct ClosureFlags {
    #[command(flatten)]
    models: Models,
    /// Print every built-in closure with its formula, source and constants, and stop
    #[arg(long)]
    pub list_models: bool,
    /// Print the name of every built-in closure, one on each line, and stop
    #[arg(long)]
    pub model_names: bool,
    #[command(flatten)]
    pub commands: Commands,
    /// Variance tensor, or scalar for an isotropic one, fixed over the run; it adds to --model
    #[arg(long, value_name = "A.npy")]
    pub variance: Option<Place>,
    /// Drift of a variance tensor: P(−½∇·a), −½∇·a or none [default: projected]
    #[arg(long, value_parser = choice::<Drift>(Drift::NAMES))]
    drift: Option<Drift>,
}

/// In a checkpoint, the note of a closure that is a function ends in this.
const FUNCTION: &str = " # a Python function";

/// The name of the note in a checkpoint that holds a command.
fn note(index: usize) -> String {
    format!("closure-cmd-{index}")
}

impl ClosureFlags {
    pub fn check(&self, ranks: &Ranks) -> Result<()> {
        self.commands.check()?;
        self.commands.list().iter().try_for_each(|closure| ranks.require_solo(closure.flag))
    }

    /// Refuses a closure that is another program, or a function that has no adjoint.
    pub fn check_adjoint(&self) -> Result<()> {
        let host = session::host();
        for closure in self.commands.list() {
            let function = closure.function.zip(host.as_ref());
            let function = function.map(|(index, host)| &host.provided.functions[index]);
            let Some(Function { name, has_state, has_pullback, .. }) = function else {
                let remedy = "write the closure in Python, and use eddykit.vjp or a rollout";
                return Err(Error::Input(format!("{} has no adjoint: {remedy}", closure.flag)));
            };
            require!(
                *has_pullback,
                "the closure {name} has no adjoint: give it a method pullback, or write it in \
                 PyTorch or JAX and use a rollout"
            );
            require!(
                !has_state,
                "the closure {name} has a state, and so no adjoint: make it a pure function"
            );
        }
        Ok(())
    }

    /// Whether any of the named closures is a variance tensor.
    pub fn has_tensor(&self) -> bool {
        let built_in = self.models.named().iter().filter_map(|model| model.description().kind);
        let external = self.commands.kinds().into_iter().map(|closure| closure.0);
        self.variance.is_some()
            || built_in.chain(external).any(|kind| kind == ClosureKind::Variance)
    }

    pub fn check_drift(&self, has_noise: bool) -> Result<()> {
        require!(
            self.drift.is_none() || has_noise || self.has_tensor(),
            "`drift` needs a closure with a variance tensor"
        );
        Ok(())
    }

    /// Whether the user has named a closure, if only `--model none`.
    pub fn is_named(&self) -> bool {
        self.models.are_named() || self.variance.is_some() || self.has_commands()
    }

    pub fn has_commands(&self) -> bool {
        !self.commands.kinds().is_empty()
    }

    pub fn apply(&self, settings: &mut Settings) -> Result<()> {
        overlay(&mut settings.drift, self.drift);
        self.models.apply(settings)
    }

    /// What a checkpoint should remember of these flags.
    pub fn notes(&self) -> BTreeMap<String, String> {
        let each = self.commands.list().into_iter().enumerate();
        each.map(|(index, it)| (note(index), it.text + it.function.map_or("", |_| FUNCTION)))
            .collect()
    }

    /// Running a command from a data file would be unsafe, so the user must give it again.
    pub fn check_resumed(&self, checkpoint: &Checkpoint) -> Result<()> {
        let given = self.commands.list();
        for (index, saved) in
            (0..).map_while(|index| checkpoint.notes().get(&note(index))).enumerate()
        {
            require!(
                index < given.len() || !saved.ends_with(FUNCTION),
                "the checkpoint's closure is a Python function: give it again, to eddykit.run"
            );
            require!(
                index < given.len(),
                "the checkpoint's closure is a command: give `closure_cmd` or `variance_cmd` again; it was {saved:?}"
            );
            let closure = &given[index];
            if closure.function.map_or(closure.text != *saved, |_| !saved.ends_with(FUNCTION)) {
                say(format_args!("{} changes from {saved:?}", closure.flag));
            }
        }
        Ok(())
    }

    /// Starts the commands, and hands them to the run.
    pub fn attach(&self, simulation: &mut Simulation, interrupt: &Interrupt) -> Result<()> {
        let interrupt = interrupt.clone();
        let is_stopped = Arc::new(move || interrupt.is_signalled());
        let children = self.commands.spawn(simulation.grid(), simulation.settings(), is_stopped)?;
        children.into_iter().try_for_each(|child| simulation.add_closure(child))
    }
}
