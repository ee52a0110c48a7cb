//! Naming files, and quoting from them, in messages of one line.

use crate::base::error::Error;
use std::path::Path;

/// Whether `path` stands for standard input or output.
pub(super) fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Text from outside, made safe for a message of one line.
pub(super) fn printable(text: &str) -> String {
    text.replace(char::is_control, "?")
}

/// The start of a value from a file, in quotes, for a message.
pub(super) fn excerpt(text: &str) -> String {
    let start: String = text.chars().take(60).collect();
    format!("'{}{}'", printable(&start), if start.len() < text.len() { "..." } else { "" })
}

/// The first few of `names`, for a message.
pub(super) fn listing<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let mut names: Vec<String> = names.take(21).map(excerpt).collect();
    if let Some(last) = names.get_mut(20) {
        *last = "...".into();
    }
    names.join(", ")
}

/// Puts a file's name before a complaint about its content.
pub(super) fn within(name: &str, error: Error) -> Error {
    match error {
        Error::Input(message) => Error::Input(format!("{name}: {message}")),
        other => other,
    }
}
