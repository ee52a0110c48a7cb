//! Refusing work that this machine cannot hold, before anything is allocated.

use super::error::{Result, require};
use std::sync::OnceLock;
use sysinfo::{MemoryRefreshKind, System};

/// The bytes that a process may use: `EDDYKIT_MEMORY_MIB` if set, else the smaller of the
/// machine's memory and its container's limit.
pub fn limit() -> u64 {
    static LIMIT: OnceLock<u64> = OnceLock::new();
    *LIMIT.get_or_init(|| {
        let chosen = std::env::var("EDDYKIT_MEMORY_MIB").ok();
        if let Some(mebibytes) = chosen.and_then(|text| text.parse::<u64>().ok()) {
            return mebibytes.saturating_mul(1 << 20);
        }
        let mut system = System::new();
        system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
        let container = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory);
        match system.total_memory() {
            0 => container,
            machine => machine.min(container),
        }
    })
}

/// Refuses `what` if its `bytes` are over the [`limit`].
pub(crate) fn check(bytes: u64, what: &str) -> Result<()> {
    require!(
        bytes <= limit(),
        "{what} is too large: it needs {} of memory and the limit here is {}; \
         use a smaller grid or a larger machine",
        describe(bytes),
        describe(limit())
    );
    Ok(())
}

/// A count of bytes for people, such as `1.5 GiB`.
pub fn describe(bytes: u64) -> String {
    let units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
    let power = bytes.max(1).ilog2() as usize / 10;
    format!("{:.1} {}", bytes as f64 / 1024f64.powi(power as i32), units[power])
}

/// Asks for huge pages under a large array that has not been touched yet. Strided passes miss
/// the TLB without them, and first touches take several times as long.
pub(crate) fn prefer_huge_pages<T>(array: &mut [T]) {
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
