//! Ends a tool with one line when memory runs out, where Rust would abort. A host's process goes on.
//!
//! Work is refused beforehand by an estimate. This catches what the estimate misses. In a host, a
//! field that does not fit is an ordinary error. Any other request is met from a reserve, and the work
//! is then told to stop.

use crate::messages::{emit, tool_name};
use eddykit::memory::{self, EXHAUSTED};
use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering};
use std::time::Duration;

static IS_HOSTED: AtomicBool = AtomicBool::new(false);
static SHORTAGES: AtomicUsize = AtomicUsize::new(0);
/// It is never touched, so it takes only addresses.
static RESERVE: AtomicPtr<u8> = AtomicPtr::new(std::ptr::null_mut());
const RESERVE_SIZE: Layout = Layout::new::<[u8; 64 << 20]>();

/// From now on, a lack of memory ends only the work. Call it again to renew a spent reserve.
pub fn spare_process() {
    IS_HOSTED.store(true, Ordering::SeqCst);
    if RESERVE.load(Ordering::SeqCst).is_null() {
        // SAFETY: the size is not zero.
        replace_reserve(unsafe { System.alloc(RESERVE_SIZE) });
    }
}

fn replace_reserve(new: *mut u8) {
    let old = RESERVE.swap(new, Ordering::SeqCst);
    if !old.is_null() {
        // SAFETY: it came from `spare_process`, and the swap has made it this thread's alone.
        unsafe { System.dealloc(old, RESERVE_SIZE) };
    }
}

/// How often the reserve has been needed.
pub fn shortages() -> usize {
    SHORTAGES.load(Ordering::SeqCst)
}

/// Gives the free parts of the process's heap back to the system.
pub fn trim() {
    // SAFETY: it has no preconditions.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::malloc_trim(0);
    }
}

struct Refusing;

#[global_allocator]
static ALLOCATOR: Refusing = Refusing;

// SAFETY: requests go unchanged to the system's allocator, and nothing here unwinds.
unsafe impl GlobalAlloc for Refusing {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(|| unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        granted(|| unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        granted(|| unsafe { System.realloc(pointer, layout, size) })
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

fn granted(request: impl Fn() -> *mut u8) -> *mut u8 {
    let pointer = request();
    if !pointer.is_null() || (IS_HOSTED.load(Ordering::SeqCst) && memory::is_trying()) {
        return pointer;
    }
    if !IS_HOSTED.load(Ordering::SeqCst) {
        refuse();
    }
    SHORTAGES.fetch_add(1, Ordering::SeqCst);
    replace_reserve(std::ptr::null_mut());
    request()
}

/// Nothing here may allocate.
#[cold]
fn refuse() -> ! {
    static IS_ENDING: AtomicBool = AtomicBool::new(false);
    // Several threads may run out at once, and only the first prints the message.
    while IS_ENDING.swap(true, Ordering::SeqCst) {
        std::thread::sleep(Duration::from_secs(1));
    }
    eddykit::io::discard_unfinished();
    let (tool, [mut line, mut report]) = (tool_name(), [[0; 256]; 2].map(std::io::Cursor::new));
    let _ = writeln!(line, "{tool}: {EXHAUSTED}");
    let _ = writeln!(report, r#"{{"report":"error","tool":"{tool}","text":"{EXHAUSTED}"}}"#);
    let [line, report] = [&line, &report].map(|text| &text.get_ref()[..text.position() as usize]);
    emit(line, report);
    // SAFETY: a plain system call.
    unsafe { libc::_exit(2) }
}
