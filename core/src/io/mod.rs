//! Files and streams: fields in NumPy's formats, their sidecars, text tables and VTK.
//!
//! A [`Reader`] takes fields as people save them and refuses what it could misread. Every file is
//! written through an [`Output`], so it appears whole or not at all.

mod batch;
mod checks;
mod dtype;
mod endpoint;
mod layout;
pub(crate) mod npy;
mod npz;
mod options;
mod output;
mod part;
mod reader;
mod sidecar;
mod sink;
mod source;
mod table;
mod vtk;
mod writer;

pub use options::{Axes, Components, Endpoint, ReadOptions};
pub use output::Output;
pub use reader::{Frame, Reader};
pub use sidecar::Metadata;
pub use table::{Table, TableWriter};
pub use vtk::{write_pvd, write_vti};
pub use writer::Writer;

use crate::Error;
use std::path::Path;

/// Whether `path` stands for standard input or output.
fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Text from outside, made safe for a message of one line.
fn printable(text: &str) -> String {
    text.replace(char::is_control, "?")
}

/// The start of a value from a file, in quotes, for a message.
fn excerpt(text: &str) -> String {
    let start: String = text.chars().take(60).collect();
    format!("'{}{}'", printable(&start), if start.len() < text.len() { "..." } else { "" })
}

/// The first few of `names`, for a message.
fn listing<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let mut names: Vec<String> = names.take(21).map(excerpt).collect();
    if let Some(last) = names.get_mut(20) {
        *last = "...".into();
    }
    names.join(", ")
}

/// Puts a file's name before a complaint about its content.
fn within(name: &str, error: Error) -> Error {
    match error {
        Error::Input(message) => Error::Input(format!("{name}: {message}")),
        other => other,
    }
}
