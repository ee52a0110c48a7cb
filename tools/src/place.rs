//! Where an argument's data is, or is to go: in a file, in a stream, or with a host such as Python.

use clap::builder::{PathBufValueParser, TypedValueParser, ValueParser, ValueParserFactory};
use eddykit::io::ArrayHeader;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Memory that a host lends.
pub type Bytes = Arc<dyn AsRef<[u8]> + Send + Sync>;

/// What a host has in place of a file.
#[derive(Clone)]
pub enum Held {
    Array(ArrayHeader, Bytes),
    /// The text of a table.
    Table(Bytes),
    /// An array that the host gives when it is asked for, since it depends on the tool's output.
    Later,
    /// An output that the host takes.
    Wanted,
}

#[derive(Clone)]
pub struct Place {
    /// The path, or else what messages call the held data.
    name: PathBuf,
    pub held: Option<Held>,
}

impl Place {
    pub fn new(name: impl Into<PathBuf>, held: Option<Held>) -> Self {
        Self { name: name.into(), held }
    }

    /// Standard input or output.
    pub fn standard() -> Self {
        Self::new("-", None)
    }

    pub fn name(&self) -> &Path {
        &self.name
    }

    /// The path, unless a host holds the data.
    pub fn path(&self) -> Option<&Path> {
        self.held.is_none().then_some(&self.name)
    }

    pub fn is_standard(&self) -> bool {
        self.name == Path::new("-")
    }
}

impl<P: AsRef<Path> + ?Sized> From<&P> for Place {
    fn from(path: &P) -> Self {
        Self::new(path.as_ref(), None)
    }
}

impl From<&Place> for Place {
    fn from(place: &Place) -> Self {
        place.clone()
    }
}

impl ValueParserFactory for Place {
    type Parser = ValueParser;

    fn value_parser() -> ValueParser {
        PathBufValueParser::new().map(|path| Self::new(path, None)).into()
    }
}
