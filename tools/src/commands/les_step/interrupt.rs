//! Reasons to stop between two steps: a signal, or the wall time.

use crate::hosted::host::Host;
use crate::hosted::termination::{Deferral, handler_of};
use crate::session;
use eddykit::{Error, Ranks, Result};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGXCPU};
use signal_hook::flag;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

#[derive(Clone)]
pub struct Interrupt {
    signalled: Arc<AtomicBool>,
    /// Outside the time loop there is nothing to save, and a signal ends the process at once.
    idle: Arc<AtomicBool>,
    /// A host says when to stop, and keeps the handlers that it has.
    host: Option<(Host, Arc<Deferral>)>,
    started: Instant,
    wall_time: Option<Duration>,
}

/// While this lives, a signal waits for the end of the step.
pub struct Armed<'a>(&'a AtomicBool);

impl Interrupt {
    pub fn install(wall_time: Option<Duration>) -> Result<Self> {
        let (signalled, idle) = (Arc::new(AtomicBool::new(false)), Arc::new(AtomicBool::new(true)));
        let host = session::host().map(|host| (host, Arc::new(Deferral::begin())));
        let interrupt = Self { signalled, idle, host, started: Instant::now(), wall_time };
        if interrupt.host.is_some() {
            return Ok(interrupt);
        }
        // A run under `nohup` is meant to outlive its terminal.
        let hang_up = (handler_of(SIGHUP) != libc::SIG_IGN).then_some(SIGHUP);
        for signal in [SIGINT, SIGTERM, SIGUSR1, SIGXCPU].into_iter().chain(hang_up) {
            flag::register_conditional_default(signal, interrupt.idle.clone())
                .and_then(|_| flag::register(signal, interrupt.signalled.clone()))
                .map_err(|error| Error::Run(format!("cannot handle signals: {error}")))?;
        }
        Ok(interrupt)
    }

    pub fn arm(&self) -> Armed<'_> {
        self.idle.store(false, Ordering::SeqCst);
        Armed(&self.idle)
    }

    pub fn is_signalled(&self) -> bool {
        self.signalled.load(Ordering::SeqCst) || self.host.iter().any(|(host, _)| host.is_stopped())
    }

    /// Why to stop now, if any rank has a reason.
    pub fn cause(&self, ranks: &Ranks) -> Option<&'static str> {
        let is_late = self.wall_time.is_some_and(|limit| self.started.elapsed() >= limit);
        ranks.any(self.is_signalled() || is_late).then_some(if is_late {
            "`wall_time`"
        } else {
            "a signal"
        })
    }
}

impl Armed<'_> {
    /// Keeps deferring signals while a run saves itself, since SIGXCPU and SIGHUP are sent repeatedly.
    pub fn keep(self) {
        std::mem::forget(self);
    }
}

impl Drop for Armed<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::SeqCst);
    }
}
