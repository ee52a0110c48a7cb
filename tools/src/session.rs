//! What one run of a tool knows of itself. A process may host many, each on a thread of its own.

use crate::hosted::host::Host;
use std::cell::RefCell;
use std::time::Duration;

#[derive(Default)]
pub struct Session {
    /// The command line.
    pub words: Vec<String>,
    /// The keys of the options that were given. A parsed value cannot tell one from a default.
    pub typed: Vec<String>,
    /// Whether its streams are tagged even if they have nothing to say.
    pub must_tag: bool,
    /// The time spent on asking external closures, their own work included.
    pub in_closures: Duration,
    /// The program in whose process the tool runs, unless the process is the tool's own.
    pub host: Option<Host>,
}

thread_local!(static SESSION: RefCell<Session> = RefCell::default());

pub fn with<R>(access: impl FnOnce(&mut Session) -> R) -> R {
    SESSION.with_borrow_mut(access)
}

pub fn is_typed(key: &str) -> bool {
    with(|session| session.typed.iter().any(|typed| typed == key))
}

pub fn host() -> Option<Host> {
    with(|session| session.host.clone())
}

/// Leaves the work by unwinding, if the host has stopped it. This is for places that have nothing
/// to save, where a signal would end a process at once. Unfinished files are removed on the way.
pub fn leave_if_stopped() {
    if host().is_some_and(|host| host.is_stopped()) {
        std::panic::resume_unwind(Box::new(eddykit::Error::Run("it was stopped".into())));
    }
}
