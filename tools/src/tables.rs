//! Reading and writing the tools' tables.

use eddykit::io::{Table, TableWriter};
use eddykit::{Ranks, Result};
use std::path::Path;

/// A table of numbers that the first rank writes, and whose failure every rank hears of.
pub struct RootTable {
    writer: Option<TableWriter>,
    ranks: Ranks,
}

impl RootTable {
    pub fn create(path: &Path, header: &[&str], ranks: &Ranks) -> Result<Self> {
        let writer =
            ranks.agree(ranks.is_root().then(|| TableWriter::create(path, header)).transpose())?;
        Ok(Self { writer, ranks: ranks.clone() })
    }

    pub fn rows<Row: AsRef<[Option<f64>]>>(
        &mut self,
        rows: impl IntoIterator<Item = Row>,
    ) -> Result<()> {
        let write = |writer: &mut TableWriter| {
            rows.into_iter().try_for_each(|row| writer.row(None, row.as_ref()))
        };
        self.ranks.agree(self.writer.as_mut().map_or(Ok(()), write))
    }

    pub fn commit(self) -> Result<()> {
        self.ranks.agree(self.writer.map_or(Ok(()), TableWriter::commit))
    }
}

/// The rows of a table in which both columns have a value.
pub fn pairs(table: &Table, x: usize, y: usize) -> Result<Vec<(f64, f64)>> {
    let rows = table.column(x)?.into_iter().zip(table.column(y)?);
    Ok(rows.filter_map(|(x, y)| x.zip(y)).collect())
}

/// The straight line through the two of the ascending `points` that enclose `x`, or are nearest.
pub fn interpolate(points: &[(f64, f64)], x: f64) -> f64 {
    let after = points.partition_point(|point| point.0 < x).clamp(1, points.len() - 1);
    let ((x0, y0), (x1, y1)) = (points[after - 1], points[after]);
    y0 + (y1 - y0) * (x - x0) / (x1 - x0)
}
