//! The library's errors as the package's exceptions.

use eddykit::Error;
use eddykit_tools::commands::ALL;
use pyo3::exceptions::PyOSError;
use pyo3::{PyErr, pyfunction};

pyo3::import_exception!(eddykit.errors, InputError);
pyo3::import_exception!(eddykit.errors, ToolError);

/// A message of `tool`, with each option written as its keyword.
fn with_keywords(tool: &str, message: &str) -> String {
    let is_switch =
        |key: &str| ALL.iter().find_map(|(_, tool)| tool().takes_value(key)) == Some(false);
    eddykit::spell(message, |key, value| match value {
        None if key == "help" && tool == "rollout" => "help(eddykit.vjp)".into(),
        None if key == "help" => format!("help(eddykit.{})", tool.replace('-', "_")),
        None if is_switch(key) => format!("{key}=True"),
        None => format!("{key}="),
        Some(value) if value.parse::<f64>().is_ok() => format!("{key}={value}"),
        Some(value) => format!("{key}='{value}'"),
    })
}

/// For work on files, where the only other failure is that of a write.
pub fn raised(error: Error) -> PyErr {
    match error {
        Error::Input(message) => InputError::new_err(with_keywords("load", &message)),
        error => PyOSError::new_err(error.to_string()),
    }
}

/// A message of `tool` as the package shows it.
#[pyfunction]
pub fn worded(tool: &str, message: &str) -> String {
    format!("{tool}: {}", with_keywords(tool, message))
}

/// What a tool would end with in a shell.
pub fn status(error: &Error) -> u8 {
    if matches!(error, Error::Input(_)) { 2 } else { 1 }
}

/// Plain data, which crosses as JSON.
pub fn parsed<T: serde::de::DeserializeOwned>(json: &str) -> Result<T, PyErr> {
    serde_json::from_str(json).map_err(|error| InputError::new_err(error.to_string()))
}

pub fn json(data: &impl serde::Serialize) -> String {
    serde_json::to_string(data).expect("plain data")
}
