//! What passes between a tool and its host.

use super::termination;
use crate::place::{Bytes, Held};
use eddykit::io::ArrayHeader;
use eddykit::{ClosureKind, Every, Result, Stagewise, State};
use serde_json::Value;
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

/// How long a wait lasts before it looks for an interrupt or a lack of memory.
pub(super) const PATIENCE: Duration = Duration::from_millis(20);

/// A closure that the host computes.
pub struct Function {
    pub name: String,
    pub kind: ClosureKind,
    pub has_state: bool,
    pub has_pullback: bool,
}

/// What a call brings besides its plain values.
pub struct Provided {
    /// By the names of their [places](crate::place::Place).
    pub held: HashMap<PathBuf, Held>,
    pub functions: Vec<Function>,
    /// The file that holds the tools' code.
    pub program: PathBuf,
}

pub enum Event {
    /// A note, a warning, the progress or another fact, as `EDDYKIT_REPORTS` would give it.
    Report(Value),
    /// What the tool would print on standard output.
    Text(Vec<u8>),
    /// An array for an output in memory. The tool waits until the sender is dropped.
    Array(PathBuf, ArrayHeader, Vec<u8>, Sender<Reply>),
    /// A finished table, whether or not it is also in a file.
    Table(PathBuf, Table),
    /// A question to the host. Dropping the sender without a reply makes it fail.
    Call(Value, State, Sender<Reply>),
    /// A run that is ready for its first step, for a host that steps it itself.
    Stages(Box<Stagewise>, Vec<Every>),
    Done(Result<()>),
}

#[derive(Default)]
pub struct Table {
    pub header: Vec<String>,
    /// The cells of the first column, if that is text.
    pub labels: Vec<String>,
    /// The other cells, row after row. NaN is an empty one.
    pub numbers: Vec<f64>,
}

pub enum Reply {
    /// Asks for the flow's array of this name. The sender is told once it is there.
    Fill(String, Box<dyn AsMut<[u8]> + Send>, Sender<()>),
    /// The components of the closure's output, as f64 in C order. Those of a pullback are its whole
    /// velocity and gradient, of which each may be empty.
    Answer(Vec<Bytes>),
    /// Why the closure has no answer.
    Fault(String),
    State(State),
    /// A [`Held::Later`].
    Array(ArrayHeader, Bytes),
}

pub struct Replies(Receiver<Reply>);

impl Replies {
    /// The next reply, unless the host gives none or its process is ending.
    pub fn wait(&self) -> Option<Reply> {
        self.wait_until(|| false).ok()
    }

    /// The same, but it also gives up once `is_late`.
    pub fn wait_until(
        &self,
        is_late: impl Fn() -> bool,
    ) -> std::result::Result<Reply, RecvTimeoutError> {
        loop {
            match self.0.recv_timeout(PATIENCE) {
                Err(RecvTimeoutError::Timeout) if termination::is_pending() => {
                    return Err(RecvTimeoutError::Disconnected);
                }
                Err(RecvTimeoutError::Timeout) if !is_late() => {}
                reply => return reply,
            }
        }
    }
}

/// The tool's end of the connection.
#[derive(Clone)]
pub struct Host {
    pub provided: Arc<Provided>,
    pub(super) events: Sender<Event>,
    pub(super) stop: Arc<AtomicBool>,
}

impl Host {
    /// If the host has gone, the tool has also been told to stop, so there is no error here.
    pub fn send(&self, event: Event) {
        let _ = self.events.send(event);
    }

    /// Sends an event, and returns where its replies arrive.
    pub fn ask(&self, event: impl FnOnce(Sender<Reply>) -> Event) -> Replies {
        let (sender, replies) = mpsc::channel();
        self.send(event(sender));
        Replies(replies)
    }

    pub fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::SeqCst) || termination::is_pending()
    }
}
