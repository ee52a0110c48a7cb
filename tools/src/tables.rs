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

/// The mean from `start` to `end` of the curve that is straight between the ascending `points`.
pub fn mean_between(points: &[(f64, f64)], [start, end]: [f64; 2]) -> f64 {
    let inner = points.iter().copied().filter(|point| start < point.0 && point.0 < end);
    let [first, last] = [start, end].map(|x| (x, interpolate(points, x)));
    let corners: Vec<_> = [first].into_iter().chain(inner).chain([last]).collect();
    let areas = corners.windows(2).map(|pair| (pair[1].0 - pair[0].0) * (pair[0].1 + pair[1].1));
    areas.sum::<f64>() / (2.0 * (end - start))
}

/// A measured spectrum at some `shells`: straight between its ascending `points` on log axes,
/// `k⁴` below them and zero above.
pub fn spectrum_at(points: &[(f64, f64)], shells: &[f64]) -> Vec<f64> {
    let ((first, start), (last, _)) = (points[0], points[points.len() - 1]);
    let logs: Vec<_> =
        points.iter().map(|&(k, energy)| (k.ln(), energy.max(1e-300).ln())).collect();
    let at = |&k: &f64| match k {
        _ if k < first => start * (k / first).powi(4),
        _ if k > last * (1.0 + 1e-12) => 0.0,
        _ => interpolate(&logs, k.ln()).exp(),
    };
    shells.iter().map(at).collect()
}
