//! The threads that work for a host. No failure of theirs ends its process.
//!
//! Rayon's global pool would not survive a fork, and jobs that shared it could not each have their
//! number of threads. So each job borrows a pool, and a forked process starts pools of its own.

use super::host::PATIENCE;
use crate::allocator;
use eddykit::{Error, Result, memory};
use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};
use std::any::Any;
use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, mpsc};

const MOST_IDLE: usize = 4;
/// As large as the stack of a program's main thread.
const STACK_BYTES: usize = 8 << 20;

/// Nothing ever waits for this lock, since a fork may have left it locked for good.
static IDLE: Mutex<Vec<Workers>> = Mutex::new(Vec::new());

pub struct Workers {
    pool: ManuallyDrop<ThreadPool>,
    threads: usize,
    process: u32,
    /// How often memory had run short when the pool was made.
    shortages: usize,
}

pub fn cannot_start(error: ThreadPoolBuildError) -> Error {
    Error::Run(format!("cannot start the threads: {error}; lower `threads`"))
}

/// Readies the process for hosting: panics are returned and not printed, and so is a lack of memory.
pub fn prepare() {
    std::panic::set_hook(Box::new(|_| {}));
    allocator::spare_process();
}

impl Workers {
    /// Zero threads stand for all cores.
    pub fn take(threads: usize) -> Result<Self> {
        allocator::spare_process();
        let chosen = || std::env::var("RAYON_NUM_THREADS").ok()?.parse().ok();
        let threads = if threads == 0 { chosen().unwrap_or(0) } else { threads };
        let idle = IDLE.try_lock().ok().and_then(|mut idle| {
            idle.retain(|workers| workers.check().is_ok());
            let place = idle.iter().rposition(|workers| workers.threads == threads)?;
            Some(idle.remove(place))
        });
        idle.map_or_else(|| Self::new(threads), Ok)
    }

    fn new(threads: usize) -> Result<Self> {
        let pool = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
        let pool = ManuallyDrop::new(pool.build().map_err(cannot_start)?);
        Ok(Self { pool, threads, process: std::process::id(), shortages: allocator::shortages() })
    }

    /// Keeps the threads for the next job, once their work is done.
    pub fn release(self) {
        if let Ok(mut idle) = IDLE.try_lock() {
            let excess = (idle.len() + 1).saturating_sub(MOST_IDLE);
            idle.splice(..excess, []);
            idle.push(self);
        }
    }

    /// Fails if work on these threads cannot go on.
    pub fn check(&self) -> Result<()> {
        if self.process != std::process::id() {
            let message =
                "the work belongs to the process that this one was forked from: start it here";
            return Err(Error::Input(message.into()));
        }
        match self.shortages == allocator::shortages() {
            true => Ok(()),
            false => Err(Error::Input(memory::EXHAUSTED.into())),
        }
    }

    /// Starts `work`, whose outcome goes to `done` even after a panic.
    pub fn spawn<T>(
        &self,
        work: impl FnOnce() -> Result<T> + Send + 'static,
        done: impl FnOnce(Result<T>) + Send + 'static,
    ) {
        self.pool.spawn(|| {
            done(catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|it| Err(cause(it))))
        });
    }

    /// Does `work`, and waits for it.
    pub fn run<T: Send + 'static>(
        threads: usize,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (workers, (sender, outcomes)) = (Self::take(threads)?, mpsc::channel());
        workers.spawn(work, move |outcome| _ = sender.send(outcome));
        loop {
            if let Ok(outcome) = outcomes.recv_timeout(PATIENCE) {
                workers.release();
                return outcome;
            }
            workers.check()?;
        }
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        // In a forked process the pool has no threads, and its locks may never open.
        if self.process == std::process::id() {
            // SAFETY: the pool is not used again.
            unsafe { ManuallyDrop::drop(&mut self.pool) };
        }
    }
}

fn cause(panic: Box<dyn Any + Send>) -> Error {
    panic.downcast_ref::<Error>().cloned().unwrap_or_else(|| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Error::Run(format!("eddykit has a fault of its own ({text}): please report it"))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use rayon::prelude::*;

    #[test]
    fn a_panic_on_any_thread_is_an_error_and_the_threads_work_again() {
        let sum = |last: u32| {
            let term = move |n: u32| if n < 100 { n } else { panic!("at {n}") };
            Workers::run(2, move || Ok((0..=last).into_par_iter().map(term).sum::<u32>()))
        };
        assert!(sum(100).unwrap_err().to_string().contains("(at 100)"));
        assert_eq!(sum(99), Ok(4950));
    }
}
