//! A closure that is one of the host's functions.

use super::child::{ClosureCommand, STATE_IS_LOST};
use super::exchange;
use crate::hosted::host::{Event, Host, Replies, Reply};
use crate::messages::doubt;
use crate::session;
use eddykit::{ClosureKind, Error, Every, ExternalClosure, Field, Flow, FlowGradient, Grid};
use eddykit::{Result, Settings, State};
use serde_json::{Value, json};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::RecvTimeoutError;
use std::time::{Duration, Instant};

/// One use of a function, by one run. The bench gives each use a copy of its own.
pub struct Function {
    command: ClosureCommand,
    host: Host,
    id: u64,
    has_state: bool,
}

impl Function {
    /// The host's function, if the `command` is one.
    pub fn begin(command: &ClosureCommand, grid: Grid, settings: &Settings) -> Option<Self> {
        static USES: AtomicU64 = AtomicU64::new(0);
        let (host, id) = (session::host()?, USES.fetch_add(1, Ordering::Relaxed));
        let index = command.function?;
        let has_state = host.provided.functions[index].has_state;
        let begun = Self { command: command.clone(), host, id, has_state };
        let run = json!({
            "index": index, "grid": grid.points(), "dealias": settings.scheme.dealias().to_string(),
            "test_filter": settings.resolved_test_filter().to_string(),
            "degree": settings.degree.to_string(), "walls": grid.geometry(),
            "scheme": settings.scheme.name().to_string(),
        });
        begun.call("begin", run, State::new());
        Some(begun)
    }

    fn call(&self, what: &str, mut request: Value, state: State) -> Replies {
        (request["call"], request["id"]) = (what.into(), self.id.into());
        self.host.ask(|replies| Event::Call(request, state, replies))
    }

    fn failure(&self, fault: &str) -> Error {
        Error::Run(format!("the closure {} {fault}", self.command.text))
    }

    fn state_from(&self, replies: Replies) -> Result<State> {
        match replies.wait() {
            Some(Reply::State(state)) => Ok(state),
            _ => Err(self.failure("did not give or take its state")),
        }
    }

    /// Serves the function's requests for the arrays of `flow`, until `finish` can take its own.
    fn ask<R>(
        &self,
        (what, given): (&str, State),
        flow: &Flow,
        finish: fn(&[&[f64]], Grid) -> std::result::Result<R, String>,
    ) -> Result<R> {
        let replies = self.call(what, exchange::request(flow, self.kind()), given);
        let (started, timeout) = (Instant::now(), self.command.timeout.unwrap_or(Duration::MAX));
        let outcome = loop {
            match replies.wait_until(|| started.elapsed() > timeout) {
                Ok(Reply::Fill(name, mut target, filled)) => {
                    let target = bytemuck::cast_slice_mut((*target).as_mut());
                    if exchange::length(flow, &name) == Some(target.len()) {
                        exchange::fill(flow, &name, target);
                        let _ = filled.send(());
                    }
                }
                Ok(Reply::Answer(parts)) => {
                    let parts =
                        parts.iter().map(|part| bytemuck::try_cast_slice((**part).as_ref()));
                    let parts: Vec<_> = parts.map(|part| part.unwrap_or_default()).collect();
                    break finish(&parts, flow.velocity().grid());
                }
                Ok(Reply::Fault(cause)) => break Err(cause),
                Err(RecvTimeoutError::Timeout) => {
                    break Err(format!("stalled for {timeout:?}: raise `closure_timeout`"));
                }
                _ => break Err("gave no answer".into()),
            }
        };
        session::with(|session| session.in_closures += started.elapsed());
        outcome.map_err(|fault| self.failure(&fault))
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
        self.ask(("answer", State::new()), flow, exchange::assemble)
    }

    /// The tool has checked that, where it could name the function.
    fn is_differentiable(&self) -> bool {
        true
    }

    fn pullback(&mut self, flow: &Flow, cotangent: &Field) -> Result<FlowGradient> {
        let given = State::from([("cotangent".into(), cotangent.values().into_dyn().to_owned())]);
        self.ask(("pullback", given), flow, exchange::flow_gradient)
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
            false => doubt(STATE_IS_LOST)?,
        }
        Ok(())
    }
}

impl Drop for Function {
    fn drop(&mut self) {
        self.call("end", json!({}), State::new());
    }
}
