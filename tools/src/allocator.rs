//! Ends a tool with one line when memory runs out, where Rust would abort.
//!
//! Work is refused beforehand by an estimate. This catches what the estimate misses.
//! It also lets a closure's answer be used where it lies, in shared memory.

use crate::messages::tool_name;
use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};

/// The start of the memory that [`lend`] gave to a vector, until that vector is dropped.
static LENT: AtomicPtr<u8> = AtomicPtr::new(std::ptr::null_mut());

/// A vector in the memory of `values`, which dropping it does not free. While one such vector
/// lives, any other is a copy.
///
/// # Safety
///
/// `values` must not be empty, and must stay valid and otherwise unused for as long as
/// [`is_lent`] says. The vector's capacity must not be changed.
pub(crate) unsafe fn lend(values: &mut [f64]) -> Vec<f64> {
    let (start, count, none) = (values.as_mut_ptr(), values.len(), std::ptr::null_mut());
    match LENT.compare_exchange(none, start.cast(), Ordering::SeqCst, Ordering::SeqCst) {
        // SAFETY: this allocator now counts that memory as one of its blocks.
        Ok(_) => unsafe { Vec::from_raw_parts(start, count, count) },
        Err(_) => values.to_vec(),
    }
}

/// Whether a vector still uses a part of these bytes.
pub(crate) fn is_lent(bytes: &[u8]) -> bool {
    bytes.as_ptr_range().contains(&LENT.load(Ordering::SeqCst).cast_const())
}

struct Refusing;

#[global_allocator]
static ALLOCATOR: Refusing = Refusing;

// SAFETY: requests go unchanged to the system's allocator, except the return of a loan, and
// nothing here unwinds.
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
        if pointer == LENT.load(Ordering::Acquire) {
            return LENT.store(std::ptr::null_mut(), Ordering::SeqCst);
        }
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
