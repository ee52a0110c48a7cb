//! Ends a tool with one line when memory runs out, where Rust would abort.
//!
//! Work is refused beforehand by an estimate. This catches what the estimate misses.

use crate::messages::tool_name;
use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

struct Refusing;

#[global_allocator]
static ALLOCATOR: Refusing = Refusing;

// SAFETY: every request goes unchanged to the system's allocator, and nothing here unwinds.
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
    if pointer.is_null() { refuse() } else { pointer }
}

/// Nothing here may allocate.
#[cold]
fn refuse() -> ! {
    static IS_ENDING: AtomicBool = AtomicBool::new(false);
    // Several threads may run out at once, and only the first speaks.
    while IS_ENDING.swap(true, Ordering::SeqCst) {
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    eddykit::io::discard_unfinished();
    let mut line = std::io::Cursor::new([0; 256]);
    let _ = writeln!(
        line,
        "{}: the work is too large, and ran out of memory: use a smaller grid, fewer --threads, \
         or a higher ulimit -v",
        tool_name()
    );
    // SAFETY: plain system calls, on the part of the buffer that was filled.
    unsafe {
        libc::write(libc::STDERR_FILENO, line.get_ref().as_ptr().cast(), line.position() as usize);
        libc::_exit(2)
    }
}
