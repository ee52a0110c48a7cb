//! Writing CSV.

use crate::base::error::{Result, require};
use crate::io::output::{Output, output_name, write_failure};
use std::io;
use std::path::Path;

/// Writes CSV with one header row and numbers that round-trip.
#[derive(Debug)]
pub struct TableWriter {
    name: String,
    csv: csv::Writer<Output>,
    width: usize,
    /// The column of the labels.
    label_at: usize,
    /// Held back until there is a row, so that a tool that fails first prints nothing.
    header: Option<Vec<String>>,
}

impl TableWriter {
    /// Starts a table at `path`, or on standard output for `-`. The header names every column,
    /// that of the labels included.
    pub fn create(path: &Path, header: &[&str]) -> Result<TableWriter> {
        // With `#` declared as the comment mark, the writer quotes a label that holds one.
        let csv = csv::WriterBuilder::new().comment(Some(b'#')).from_writer(Output::create(path)?);
        let mut writer = Self { name: output_name(path), csv, width: 0, label_at: 0, header: None };
        writer.name_columns(header, 0);
        Ok(writer)
    }

    /// Replaces the header before the first row, and says which column holds the labels.
    #[doc(hidden)]
    pub fn name_columns(&mut self, header: &[&str], label_at: usize) {
        (self.width, self.label_at) = (header.len(), label_at);
        self.header = Some(header.iter().map(|&name| as_text(name)).collect());
    }

    /// Writes a row and flushes it. A `label` is the first cell, and `None` is an empty cell.
    ///
    /// A label that a spreadsheet would run as a formula gets an apostrophe before it.
    pub fn row(&mut self, label: Option<&str>, values: &[Option<f64>]) -> Result<()> {
        let numbers = values.iter().map(|value| value.map(format_number).unwrap_or_default());
        let mut cells: Vec<String> = numbers.collect();
        label.inspect(|label| cells.insert(self.label_at.min(cells.len()), as_text(label)));
        require!(
            cells.len() == self.width,
            "{}: a row has {} cells under {} names: give one cell a column",
            self.name,
            cells.len(),
            self.width
        );
        self.put(Some(cells))
    }

    /// Gives the file its name.
    pub fn commit(mut self) -> Result<()> {
        self.put(None)?;
        let output = self.csv.into_inner();
        output.map_err(|error| write_failure(&self.name, error.into_error()))?.commit()
    }

    fn put(&mut self, row: Option<Vec<String>>) -> Result<()> {
        let mut records = self.header.take().into_iter().chain(row);
        let written = records.try_for_each(|record| self.csv.write_record(record));
        let written = written.map_err(|error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        });
        written.and_then(|()| self.csv.flush()).map_err(|error| write_failure(&self.name, error))
    }
}

/// Marks as text what a spreadsheet would take for a formula, or our reader for a comment. Quotes
/// alone do not stop a spreadsheet.
pub fn as_text(cell: &str) -> String {
    let start = cell.trim_start();
    let is_formula = start.len() > 1
        && start.starts_with(['=', '+', '-', '@'])
        && !start.parse().is_ok_and(f64::is_finite);
    let is_comment = start.starts_with(['%', '!']);
    if is_formula || is_comment { format!("'{cell}") } else { cell.into() }
}

/// A cell without the mark of [`as_text`].
pub(crate) fn unmarked(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| as_text(rest) == cell).unwrap_or(cell)
}

/// The shortest text that reads back as `value`.
fn format_number(value: f64) -> String {
    match value == 0.0 || (1e-4..1e16).contains(&value.abs()) {
        true => format!("{value}"),
        false => format!("{value:e}"),
    }
}
