//! The outputs that have failed. A run goes on as long as one of its outputs works.

use crate::warn;
use eddykit::{Error, Result};

/// Each output is identified by its flag.
pub struct Failures {
    /// The outputs that somebody will read.
    awaited: Vec<&'static str>,
    /// The first error of each output that failed. A closed pipe is among them, but is not reported.
    errors: Vec<(&'static str, Error)>,
    untold: Vec<Error>,
}

impl Failures {
    pub fn new(awaited: Vec<&'static str>) -> Self {
        Self { awaited, errors: Vec::new(), untold: Vec::new() }
    }

    /// Notes how a write went, and returns whether it succeeded.
    pub fn note(&mut self, flag: &'static str, written: Result<()>) -> bool {
        let Err(error) = written else { return true };
        if !self.has(flag) {
            self.untold.extend((error != Error::ClosedPipe).then(|| error.clone()));
            self.errors.push((flag, error));
        }
        false
    }

    /// Clears the failure of an output that was then written successfully.
    pub fn forget(&mut self, flag: &str) {
        self.errors.retain(|error| error.0 != flag);
    }

    pub fn has(&self, flag: &str) -> bool {
        self.errors.iter().any(|error| error.0 == flag)
    }

    /// Whether the output failed although its reader was still there.
    pub fn has_lost(&self, flag: &str) -> bool {
        self.errors.iter().any(|error| error.0 == flag && error.1 != Error::ClosedPipe)
    }

    /// Whether every output that somebody will read has failed.
    pub fn are_total(&self) -> bool {
        !self.errors.is_empty() && self.awaited.iter().all(|flag| self.has(flag))
    }

    /// Warns of new failures, in a run that goes on.
    pub fn tell(&mut self) {
        for error in self.untold.drain(..) {
            warn(format_args!("{error}; the run goes on for its other outputs"));
        }
    }

    /// The command's one error: why the run ended early, each failed write, and then the `advice`.
    pub fn verdict(self, ending: Option<Error>, advice: &str) -> Result<()> {
        let errors = ending.into_iter().chain(self.errors.into_iter().map(|error| error.1));
        let errors: Vec<_> = errors.filter(|error| *error != Error::ClosedPipe).collect();
        let texts: Vec<_> = errors.iter().map(Error::to_string).collect();
        if texts.is_empty() { Ok(()) } else { Err(Error::Run(texts.join("; ") + advice)) }
    }
}
