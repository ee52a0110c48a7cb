//! Ends a tool with one line when memory runs out, where Rust would abort. A host's process goes on.
//!
//! Work is refused beforehand by an estimate. This catches what the estimate misses.

use crate::messages::{emit, tool_name};
use eddykit::memory::{self, EXHAUSTED};
use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

static IS_HOSTED: AtomicBool = AtomicBool::new(false);
static LOST_THREADS: AtomicUsize = AtomicUsize::new(0);

/// From now on, a lack of memory ends only the work.
pub fn spare_process() {
    IS_HOSTED.store(true, Ordering::SeqCst);
}

/// How many threads have been halted for a lack of memory.
pub fn lost_threads() -> usize {
    LOST_THREADS.load(Ordering::SeqCst)
}

struct Refusing;

#[global_allocator]
static ALLOCATOR: Refusing = Refusing;

// SAFETY: requests go unchanged to the system's allocator, and nothing here unwinds.
unsafe impl GlobalAlloc for Refusing {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        granted(unsafe { System.realloc(pointer, layout, size) })
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

fn granted(pointer: *mut u8) -> *mut u8 {
    match pointer.is_null() {
        false => pointer,
        true if !IS_HOSTED.load(Ordering::SeqCst) => refuse(),
        // The large arrays can take a refusal, and the host's own thread must not be halted.
        true if memory::is_trying() || rayon::current_thread_index().is_none() => pointer,
        true => halt(),
    }
}

/// An allocator may not unwind, so the thread sleeps for good, and whoever waits for it gives up.
#[cold]
fn halt() -> ! {
    LOST_THREADS.fetch_add(1, Ordering::SeqCst);
    loop {
        std::thread::sleep(Duration::MAX);
    }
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
