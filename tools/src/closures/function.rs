//! A closure that is one of the host's functions.

use super::child::{ClosureCommand, STATE_IS_LOST};
use super::exchange;
use crate::hosted::host::{Event, Host, Reply};
use crate::messages::warn;
use crate::session;
use eddykit::{ClosureKind, Error, Every, ExternalClosure, Field, Flow, Grid};
use eddykit::{Result, Settings, State};
use serde_json::{Value, json};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

/// One use of a function, by one run. The bench gives each use a copy of its own.
pub struct Function {
    command: ClosureCommand,
    host: Host,
    id: u64,
    name: String,
    has_state: bool,
}

impl Function {
    /// The function that `command` stands for, if it stands for one.
    pub fn begin(command: &ClosureCommand, grid: Grid, settings: &Settings) -> Option<Self> {
        static USES: AtomicU64 = AtomicU64::new(0);
        let (host, id) = (session::host()?, USES.fetch_add(1, Ordering::Relaxed));
        let (index, function) = host.function(&command.text)?;
        let (name, has_state) = (function.name.clone(), function.has_state);
        let begun = Self { command: command.clone(), host, id, name, has_state };
        let run = json!({
            "index": index, "grid": grid.points(), "dealias": settings.dealias.to_string(),
            "test_filter": settings.resolved_test_filter().to_string(),
            "degree": settings.degree.to_string(),
        });
        begun.call("begin", run, State::new());
        Some(begun)
    }

    fn call(&self, what: &str, mut request: Value, state: State) -> Receiver<Reply> {
        (request["call"], request["id"]) = (what.into(), self.id.into());
        self.host.ask(|replies| Event::Call(request, state, replies))
    }

    fn failure(&self, fault: &str) -> Error {
        Error::Run(format!("the closure {} {fault}", self.name))
    }

    fn state_from(&self, replies: Receiver<Reply>) -> Result<State> {
        match replies.recv() {
            Ok(Reply::State(state)) => Ok(state),
            _ => Err(self.failure("did not give or take its state")),
        }
    }

    fn ask(&self, flow: &Flow) -> std::result::Result<Field, String> {
        let replies = self.call("answer", exchange::request(flow, self.kind()), State::new());
        let (started, timeout) = (Instant::now(), self.command.timeout.unwrap_or(Duration::MAX));
        loop {
            match replies.recv_timeout(timeout.saturating_sub(started.elapsed())) {
                Ok(Reply::Fill(name, mut target, filled)) => {
                    let target = bytemuck::cast_slice_mut((*target).as_mut());
                    if exchange::length(flow, &name) == Some(target.len()) {
                        exchange::fill(flow, &name, target);
                        let _ = filled.send(());
                    }
                }
                Ok(Reply::Answer(parts)) => {
                    let parts = parts.iter().map(|part| bytemuck::cast_slice((**part).as_ref()));
                    return exchange::assemble(&parts.collect::<Vec<_>>(), flow.velocity().grid());
                }
                Err(RecvTimeoutError::Timeout) => {
                    return Err(format!("stalled for {timeout:?}: raise --closure-timeout"));
                }
                _ => return Err("gave no answer".into()),
            }
        }
    }
}

impl ExternalClosure for Function {
    fn kind(&self) -> ClosureKind {
        self.command.kind
    }

    fn every(&self) -> Every {
        self.command.every
    }

    fn answer(&mut self, flow: &Flow) -> Result<Field> {
        let started = Instant::now();
        let answer = self.ask(flow);
        session::with(|session| session.in_closures += started.elapsed());
        answer.map_err(|fault| self.failure(&fault))
    }

    fn get_state(&self) -> Result<State> {
        match self.has_state {
            true => self.state_from(self.call("get_state", json!({}), State::new())),
            false => Ok(State::new()),
        }
    }

    fn set_state(&mut self, state: State) -> Result<()> {
        match self.has_state {
            true => _ = self.state_from(self.call("set_state", json!({}), state))?,
            false => warn(STATE_IS_LOST),
        }
        Ok(())
    }
}

impl Drop for Function {
    fn drop(&mut self) {
        self.call("end", json!({}), State::new());
    }
}
