//! Letting a host's runs save themselves before a batch system's signal ends its process.
//!
//! Only signals that would end the process anyway are caught, and only while a run is going. Once
//! the last run has stopped, the signal takes its course.

use libc::{SIG_DFL, SIGHUP, SIGTERM, SIGUSR1, SIGXCPU, c_int, sighandler_t};
use std::sync::atomic::{AtomicI32, AtomicU32, Ordering::SeqCst};
use std::sync::{Mutex, PoisonError};

static CAUGHT: AtomicI32 = AtomicI32::new(0);
/// The process that has the runs. One that is forked from it has none.
static OWNER: AtomicU32 = AtomicU32::new(0);
static RUNS: Mutex<usize> = Mutex::new(0);

/// While this lives, those signals wait.
pub struct Deferral(());

/// Whether the process will end as soon as its runs have.
pub fn is_pending() -> bool {
    CAUGHT.load(SeqCst) != 0 && OWNER.load(SeqCst) == std::process::id()
}

impl Deferral {
    pub fn begin() -> Self {
        let mut runs = RUNS.lock().unwrap_or_else(PoisonError::into_inner);
        if OWNER.swap(std::process::id(), SeqCst) != std::process::id() {
            *runs = 0;
            CAUGHT.store(0, SeqCst);
        }
        *runs += 1;
        replace(SIG_DFL, catch as *const () as sighandler_t);
        Self(())
    }
}

impl Drop for Deferral {
    fn drop(&mut self) {
        let mut runs = RUNS.lock().unwrap_or_else(PoisonError::into_inner);
        *runs -= 1;
        if *runs == 0 {
            replace(catch as *const () as sighandler_t, SIG_DFL);
            if is_pending() {
                end(CAUGHT.load(SeqCst));
            }
        }
        drop(runs);
        // The host must not go on, and perhaps exit, while another run is saving itself.
        while is_pending() {
            std::thread::sleep(std::time::Duration::from_secs(1));
        }
    }
}

extern "C" fn catch(signal: c_int) {
    match OWNER.load(SeqCst) == std::process::id() {
        true => CAUGHT.store(signal, SeqCst),
        false => end(signal),
    }
}

fn end(signal: c_int) {
    // SAFETY: plain system calls, which a signal handler may make.
    unsafe {
        libc::signal(signal, SIG_DFL);
        libc::kill(libc::getpid(), signal);
    }
    // The first process of a container is not ended by its own signal, and must not then hang.
    CAUGHT.store(0, SeqCst);
}

/// Gives each of the signals the `new` handler, if it has the `old` one.
fn replace(old: sighandler_t, new: sighandler_t) {
    for signal in
        [SIGTERM, SIGHUP, SIGUSR1, SIGXCPU].into_iter().filter(|&it| handler_of(it) == old)
    {
        // SAFETY: the handler only uses atomics and system calls.
        unsafe { libc::signal(signal, new) };
    }
}

pub fn handler_of(signal: c_int) -> sighandler_t {
    // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action);
        action.sa_sigaction
    }
}
