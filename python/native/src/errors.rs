//! The library's errors as the package's exceptions.

use eddykit::Error;
use pyo3::PyErr;
use pyo3::exceptions::PyOSError;

pyo3::import_exception!(eddykit.errors, InputError);

/// For work on files, where the only other failure is that of a write.
pub fn raised(error: Error) -> PyErr {
    match error {
        Error::Input(message) => InputError::new_err(eddykit_tools::with_flags(&message)),
        error => PyOSError::new_err(error.to_string()),
    }
}

/// Plain data, which crosses as JSON.
pub fn parsed<T: serde::de::DeserializeOwned>(json: &str) -> Result<T, PyErr> {
    serde_json::from_str(json).map_err(|error| InputError::new_err(error.to_string()))
}

pub fn json(data: &impl serde::Serialize) -> String {
    serde_json::to_string(data).expect("plain data")
}
