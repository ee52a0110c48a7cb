//! The host's end of the connection to a tool.

use super::call::Call;
use super::host::{Event, Host, PATIENCE, Provided};
use super::workers::Workers;
use crate::session::{self, Session};
use crate::tool::{Request, Tool};
use eddykit::{Ranks, Result};
use std::ffi::OsString;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};

/// A tool at work. Dropping it tells the tool to stop, and does not wait for that.
pub struct Job {
    events: Receiver<Event>,
    stop: Arc<AtomicBool>,
    workers: Option<Workers>,
}

impl Job {
    /// A tool that starts runs of its own hands its other keywords to those of the tool `members`.
    pub fn start(tool: Tool, call: Call, members: &Tool) -> Result<Self> {
        let (options, provided) = call.bind(&tool, members)?;
        Self::with_options(tool, options, Arc::new(provided))
    }

    pub(crate) fn with_options(
        tool: Tool,
        arguments: Vec<OsString>,
        provided: Arc<Provided>,
    ) -> Result<Self> {
        let (sender, events) = mpsc::channel();
        let host = Host { provided, events: sender, stop: Arc::default() };
        let mut job = Self { events, stop: host.stop.clone(), workers: None };
        let words = [tool.name().into()].into_iter().chain(arguments).collect();
        match tool.providing(&host.provided).parse(words, super::call::refusal)? {
            Request::Text(text) => {
                host.send(Event::Text(text));
                host.send(Event::Done(Ok(())));
            }
            Request::Work(task) => {
                let workers = job.workers.insert(Workers::take(task.threads(&Ranks::solo()))?);
                let session = Session { host: Some(host.clone()), ..Session::default() };
                let work = move || {
                    session::with(|own| *own = session);
                    task.run(&Ranks::solo())
                };
                workers.spawn(work, move |outcome| {
                    session::with(std::mem::take);
                    host.send(Event::Done(outcome));
                });
            }
        }
        Ok(job)
    }

    /// The next event, if there is one soon. [`Event::Done`] is the last.
    pub fn next_event(&mut self) -> Option<Event> {
        if let Some(Err(error)) = self.workers.as_ref().map(Workers::check) {
            self.stop();
            return Some(Event::Done(Err(error)));
        }
        let event = match self.events.recv_timeout(PATIENCE) {
            Err(RecvTimeoutError::Timeout) => return None,
            // An interrupt may have made the host miss the end.
            event => event.unwrap_or(Event::Done(Ok(()))),
        };
        if matches!(event, Event::Done(_)) {
            self.workers.take().into_iter().for_each(Workers::release);
        }
        Some(event)
    }

    /// Tells the tool to finish its step, to save what it can, and to end.
    pub fn stop(&self) {
        self.stop.store(true, Ordering::SeqCst);
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.stop();
    }
}
