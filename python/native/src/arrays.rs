//! Lending a NumPy array's memory to a tool's threads, which never take Python's lock.

use numpy::{PyArray1, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use std::ptr::NonNull;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The bytes of an array, as Python hands them over.
pub type Array<'py> = Bound<'py, PyArray1<u8>>;

/// A panic in the work has been reported already, and spoils no lock.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The bytes of a contiguous array, which this keeps alive.
pub struct Lent {
    bytes: NonNull<[u8]>,
    _owner: Py<PyArray1<u8>>,
}

// SAFETY: the memory lasts as long as its owner, and belongs to no thread. As with NumPy's own
// functions, the caller must not change an array while another thread works on it.
unsafe impl Send for Lent {}
// SAFETY: as above.
unsafe impl Sync for Lent {}

impl Lent {
    pub fn new(array: Array<'_>) -> PyResult<Self> {
        let start = NonNull::new(array.data()).filter(|_| array.is_c_contiguous());
        let start = start.ok_or_else(|| PyValueError::new_err("the array is not contiguous"))?;
        Ok(Self {
            bytes: NonNull::slice_from_raw_parts(start, array.len()),
            _owner: array.unbind(),
        })
    }
}

impl AsRef<[u8]> for Lent {
    fn as_ref(&self) -> &[u8] {
        // SAFETY: the owner keeps the memory alive.
        unsafe { self.bytes.as_ref() }
    }
}

/// The same for an array that the package has just made, and that nothing else can see yet.
pub struct Blank(pub Lent);

impl AsMut<[u8]> for Blank {
    fn as_mut(&mut self) -> &mut [u8] {
        // SAFETY: as above, and this is the only reference to it.
        unsafe { self.0.bytes.as_mut() }
    }
}
