//! Refusing work that this machine cannot hold, before anything is allocated.

mod cgroup;

use super::error::{Error, Result, require};
use std::cell::Cell;
use std::hint::black_box;
use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};
use sysinfo::{MemoryRefreshKind, System};

/// How many MPI ranks share this machine.
pub(super) static RANKS_ON_NODE: OnceLock<u64> = OnceLock::new();

/// The bytes that a process may use: `EDDYKIT_MEMORY_MIB` if set. Otherwise it is the least of
/// the process's `ulimit`, and its share of the memory of the machine, job or container.
pub fn limit() -> u64 {
    tightest().0
}

/// The limit, and what sets it. A program may change its variable and its `ulimit` as it runs.
fn tightest() -> (u64, &'static str) {
    static SHARED: OnceLock<[(Option<u64>, &str); 2]> = OnceLock::new();
    let chosen = std::env::var("EDDYKIT_MEMORY_MIB").ok();
    if let Some(mebibytes) = chosen.and_then(|text| text.parse::<u64>().ok()) {
        return (mebibytes.saturating_mul(1 << 20), "EDDYKIT_MEMORY_MIB");
    }
    let shared = SHARED.get_or_init(|| {
        let mut system = System::new();
        system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
        let machine = Some(system.total_memory()).filter(|&bytes| bytes > 0);
        [(machine, "the machine"), (cgroup::limit(Path::new("/")), "the job or container")]
    });
    let ranks = RANKS_ON_NODE.get().unwrap_or(&1);
    let shares = shared.map(|(bytes, source)| (bytes.map(|bytes| bytes / ranks), source));
    let limits = shares.into_iter().chain(ulimits());
    let limits = limits.filter_map(|(bytes, source)| Some((bytes?, source)));
    limits.min().unwrap_or((u64::MAX, "the machine"))
}

fn ulimits() -> [(Option<u64>, &'static str); 2] {
    [(libc::RLIMIT_AS, "ulimit -v"), (libc::RLIMIT_DATA, "ulimit -d")].map(|(resource, name)| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: the call writes only to `limit`, and leaves it alone if it fails.
        unsafe { libc::getrlimit(resource, &mut limit) };
        ((limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur), name)
    })
}

/// Refuses `what` if its `bytes` are over the [`limit`].
pub(crate) fn check(bytes: u64, what: &str) -> Result<()> {
    let (limit, source) = tightest();
    require!(
        bytes <= limit,
        "{what} is too large: it needs {} of memory and the limit here is {}{}, set by {source}; \
         use a smaller grid or more memory",
        describe(bytes),
        describe(limit),
        match RANKS_ON_NODE.get() {
            Some(ranks @ 2..) => format!(" for each of this node's {ranks} ranks"),
            _ => String::new(),
        }
    );
    Ok(())
}

/// A field's size in bytes, which counts against the limit until the field is dropped.
#[derive(Debug)]
pub(super) struct Held(u64);

static HELD: AtomicU64 = AtomicU64::new(0);

impl Held {
    pub fn new(bytes: usize) -> Self {
        HELD.fetch_add(bytes as u64, Ordering::Relaxed);
        Self(bytes as u64)
    }

    /// Refuses one more field, if it does not fit beside the others.
    pub fn check(bytes: usize, what: &str) -> Result<()> {
        check(bytes as u64, what)?;
        let total = bytes as u64 + HELD.load(Ordering::Relaxed);
        check(total, &format!("{what} beside those already in memory"))
    }
}

impl Clone for Held {
    fn clone(&self) -> Self {
        Self::new(self.0 as usize)
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        HELD.fetch_sub(self.0, Ordering::Relaxed);
    }
}

/// A count of bytes for people, such as `1.5 GiB`.
pub fn describe(bytes: u64) -> String {
    let units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
    let power = bytes.max(1).ilog2() as usize / 10;
    format!("{:.1} {}", bytes as f64 / 1024f64.powi(power as i32), units[power])
}

/// What to say when memory runs out in spite of the estimates.
#[doc(hidden)]
pub const EXHAUSTED: &str = "the work is too large, and ran out of memory: use a smaller grid, \
                             fewer threads, or a higher ulimit -v";

thread_local!(static IS_TRYING: Cell<bool> = const { Cell::new(false) });

/// Whether this thread is in [`try_zeros`], so that an allocator may refuse it.
#[doc(hidden)]
pub fn is_trying() -> bool {
    IS_TRYING.get()
}

/// A large array of zeros, or an error where Rust would abort the process.
#[doc(hidden)]
pub fn try_zeros<T: bytemuck::Zeroable>(len: usize) -> Result<Vec<T>> {
    let zeros = IS_TRYING.with(|is_trying| {
        // The compiler cannot see that the allocator reads this.
        black_box(is_trying).set(true);
        let zeros = black_box(bytemuck::try_zeroed_vec(len));
        is_trying.set(false);
        zeros
    });
    let mut zeros = zeros.map_err(|()| Error::Input(EXHAUSTED.into()))?;
    prefer_huge_pages(&mut zeros);
    Ok(zeros)
}

/// As [`try_zeros`], for code that has no way to fail. It panics with the [`Error`] instead, which
/// frees the memory of the work and can be caught.
pub(crate) fn zeros<T: bytemuck::Zeroable>(len: usize) -> Vec<T> {
    try_zeros(len).unwrap_or_else(|error| std::panic::panic_any(error))
}

/// Asks for huge pages under a large array that has not been touched yet. Strided passes miss
/// the TLB without them, and first touches take several times as long.
fn prefer_huge_pages<T>(array: &mut [T]) {
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let address = array.as_mut_ptr() as usize;
        let start = address.next_multiple_of(HUGE_PAGE);
        let end = (address + size_of_val(array)) / HUGE_PAGE * HUGE_PAGE;
        if start < end {
            // SAFETY: the range lies inside `array`, and this advice never changes its contents.
            unsafe { libc::madvise(start as *mut _, end - start, libc::MADV_HUGEPAGE) };
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = array;
}
