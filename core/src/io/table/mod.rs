//! Text tables of numbers: read as people save them, written as plain CSV.

mod cell;
mod columns;
mod parse;
mod writer;

pub use columns::{Column, Table};
pub(crate) use writer::unmarked;
pub use writer::{TableWriter, as_text};
