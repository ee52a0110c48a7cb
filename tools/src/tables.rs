//! Writing a table, under MPI or for a host.

use crate::hosted::host::{Event, Host, Table};
use crate::opening::receiver;
use crate::place::Place;
use crate::session;
use eddykit::io::TableWriter;
use eddykit::{Ranks, Result};
use std::path::PathBuf;

/// A table of numbers that only the first rank writes. A failure is returned on every rank.
pub struct RootTable {
    writer: Option<TableWriter>,
    /// A host gets the values as they are, so that it need not read them back.
    copy: Option<(Host, PathBuf, Table)>,
    ranks: Ranks,
}

impl RootTable {
    pub fn create(place: impl Into<Place>, header: &[&str], ranks: &Ranks) -> Result<Self> {
        let place = &place.into();
        let path = place.name();
        let writes = ranks.is_root() && receiver(place).is_none();
        let writer = ranks.agree(writes.then(|| TableWriter::create(path, header)).transpose())?;
        let header = header.iter().map(ToString::to_string).collect();
        let copy =
            session::host().map(|host| (host, path.into(), Table { header, ..Table::default() }));
        Ok(Self { writer, copy, ranks: ranks.clone() })
    }

    /// Replaces the header before the first row. A host gets the column of the labels first.
    pub fn name_columns(&mut self, header: &[String], label_at: usize) {
        let names: Vec<_> = header.iter().map(String::as_str).collect();
        self.writer.iter_mut().for_each(|writer| writer.name_columns(&names, label_at));
        if let Some((.., table)) = &mut self.copy {
            table.header = header.to_vec();
            table.header[..=label_at].rotate_right(1);
        }
    }

    pub fn rows<Row: AsRef<[Option<f64>]>>(
        &mut self,
        rows: impl IntoIterator<Item = Row>,
    ) -> Result<()> {
        let written = rows.into_iter().try_for_each(|row| self.row(None, row.as_ref()));
        self.ranks.agree(written)
    }

    /// One row, which may start with a label. Unlike [`Self::rows`], this is not collective.
    pub fn row(&mut self, label: Option<&str>, values: &[Option<f64>]) -> Result<()> {
        if let Some((.., table)) = &mut self.copy {
            table.labels.extend(label.map(String::from));
            table.numbers.extend(values.iter().map(|value| value.unwrap_or(f64::NAN)));
        }
        self.writer.as_mut().map_or(Ok(()), |writer| writer.row(label, values))
    }

    pub fn commit(self) -> Result<()> {
        self.ranks.agree(self.writer.map_or(Ok(()), TableWriter::commit))?;
        if let Some((host, path, table)) = self.copy {
            host.send(Event::Table(path, table));
        }
        Ok(())
    }
}
