//! The flags for closures that are other programs. A host's functions join them here.

use super::child::{Child, ClosureCommand, IsStopped};
use super::function::Function;
use crate::fingerprint;
use crate::flags::{choice, duration};
use crate::hosted::host::Host;
use crate::messages::warn;
use crate::session;
use clap::Args;
use eddykit::bench::{self, Bench};
use eddykit::io::checksum;
use eddykit::{ClosureKind, Every, ExternalClosure, Grid, Result, Settings, require};
use std::sync::Arc;
use std::time::Duration;

#[derive(Args)]
#[command(next_help_heading = "Closure")]
pub struct Commands {
    /// Shell command that answers each velocity on its input with one field, both as .npy; it adds to --model, and may be repeated
    #[arg(long, value_name = "COMMAND")]
    closure_cmd: Vec<String>,
    /// What that command answers: a scalar ν_t, a variance tensor, a stress tensor or a vector
    #[arg(long, value_name = "KIND", value_parser = choice::<ClosureKind>(ClosureKind::NAMES))]
    closure_kind: Vec<ClosureKind>,
    /// Ask it at each Runge-Kutta stage, or once a step [default: step for variance, else stage]
    #[arg(long, value_name = "WHEN", value_parser = choice::<Every>(Every::NAMES))]
    closure_every: Vec<Every>,
    /// Short for --closure-cmd COMMAND --closure-kind variance
    #[arg(long, value_name = "COMMAND")]
    variance_cmd: Option<String>,
    /// How long a command may take over one answer, such as 90, 90s, 5m or 2h [default: 60s, and no limit for a Python function]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    closure_timeout: Option<Duration>,
}

impl Commands {
    /// Refuses flags that do not pair up, and warns of one that has no effect.
    pub fn check(&self) -> Result<()> {
        let count = self.closure_cmd.len();
        require!(
            self.closure_kind.len() >= count,
            "each `closure_cmd` needs a `closure_kind`, which is never guessed: give {}",
            ClosureKind::NAMES.join(" or ")
        );
        require!(self.closure_kind.len() == count, "each `closure_kind` needs a `closure_cmd`");
        let count = count + session::host().map_or(0, |host| host.provided.functions.len());
        require!(
            count > 0 || self.closure_every.is_empty(),
            "`closure_every` is for a closure of your own: give `closure_cmd`, or leave it out"
        );
        require!(
            self.closure_every.len() == count || self.closure_every.len() <= 1,
            "give `closure_every` once, or once for each closure of your own"
        );
        if self.closure_timeout.is_some() && self.list().is_empty() {
            warn("`closure_timeout` has no effect without a `closure_cmd`");
        }
        Ok(())
    }

    pub fn list(&self) -> Vec<ClosureCommand> {
        let new = |flag, text: &String, kind: ClosureKind| ClosureCommand {
            flag,
            text: text.clone(),
            function: None,
            kind,
            every: kind.every(),
            timeout: self.closure_timeout,
        };
        let commands = self.closure_cmd.iter().zip(&self.closure_kind);
        let mut all: Vec<_> =
            commands.map(|(text, &kind)| new("`closure_cmd`", text, kind)).collect();
        for (index, it) in session::host().iter().flat_map(|it| &it.provided.functions).enumerate()
        {
            all.push(ClosureCommand {
                function: Some(index),
                ..new("`closure`", &it.name, it.kind)
            });
        }
        for (closure, &every) in all.iter_mut().zip(self.closure_every.iter().cycle()) {
            closure.every = every;
        }
        let short = self.variance_cmd.iter();
        short.map(|text| new("`variance_cmd`", text, ClosureKind::Variance)).chain(all).collect()
    }

    /// What each gives, and how often.
    pub fn kinds(&self) -> Vec<(ClosureKind, Every)> {
        self.list().iter().map(|command| (command.kind, command.every)).collect()
    }

    /// Has the bench start the commands for each of its runs.
    pub fn add_to(&self, bench: &mut Bench) {
        let typed: Vec<_> = self.list().into_iter().map(|command| command.text).collect();
        let mut texts = fingerprint::with_checksums(typed.iter().map(String::as_str));
        texts.extend(session::host().and_then(|host| checksum(&host.provided.program)));
        bench.commands = bench::Commands {
            typed,
            texts,
            kinds: self.kinds(),
            line: session::with(|it| it.words.clone()),
        };
        for command in self.list() {
            let is_stopped = host_is_stopped();
            bench.add_closure(move |grid, settings| start(&command, grid, settings, &is_stopped));
        }
    }

    /// Starts the commands. A command is given up on soon after `is_stopped` says so.
    pub fn spawn(
        &self,
        grid: Grid,
        settings: &Settings,
        is_stopped: IsStopped,
    ) -> Result<Vec<Box<dyn ExternalClosure>>> {
        self.list().iter().map(|command| start(command, grid, settings, &is_stopped)).collect()
    }
}

/// For tools that a signal ends at once, so that only a host can stop them.
pub fn host_is_stopped() -> IsStopped {
    let host = session::host();
    Arc::new(move || host.as_ref().is_some_and(Host::is_stopped))
}

fn start(
    command: &ClosureCommand,
    grid: Grid,
    settings: &Settings,
    is_stopped: &IsStopped,
) -> Result<Box<dyn ExternalClosure>> {
    Ok(match Function::begin(command, grid, settings) {
        Some(function) => Box::new(function),
        None => Box::new(Child::spawn(command.clone(), grid, settings, is_stopped.clone())?),
    })
}
