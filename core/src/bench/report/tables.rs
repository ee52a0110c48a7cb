//! The cells of a report's tables, which the page and the plain text share. The first row is the header.

use super::verdict::Verdict;
use crate::bench::results::{CONTROL, distinct};
use crate::bench::score::FLOW_SCORE;
use crate::bench::standings::Standing;

pub type Cells = Vec<Vec<String>>;

pub const SCORE_LEGEND: &str = "The control is Smagorinsky's model, with the constant that is best on each flow. \
    A score is the geometric mean of a closure's errors over the control's, so that below 1 it beats hand tuning. \
    The ± is one standard deviation, from how much the control and blend scatter between starts. \
    The rank is in brackets, and neighbours that cannot be told apart share one.";

/// A row for each of the `closures`, and a column for each regime or flow of the `standings`.
pub fn scores(standings: &[Standing], closures: &[String]) -> Cells {
    let columns = distinct(standings.iter().map(|row| &row.regime));
    let cell = |closure: &String, column: &String| {
        let row = standings.iter().find(|row| row.closure == *closure && row.regime == *column);
        row.map_or("–".into(), |row| format!("{} ({})", row.show(), row.rank))
    };
    let rows = closures.iter().map(|closure| {
        [closure.clone()].into_iter().chain(columns.iter().map(|it| cell(closure, it))).collect()
    });
    [[vec!["Closure".into()], columns.clone()].concat()].into_iter().chain(rows).collect()
}

/// A row for each of the `closures` that ran `test`, and a column for each measure that counts.
pub fn measures(verdict: &Verdict, test: &str, closures: &[String]) -> Cells {
    let rows: Vec<_> =
        verdict.results.scores.iter().filter(|row| row.test == test).cloned().collect();
    let shown = rows.iter().filter(|row| row.closure != CONTROL || row.is_error());
    let mut columns = distinct(shown.map(|row| &row.measure));
    columns.retain(|name| !rows.iter().any(|row| row.measure == *name && row.is_superseded(&rows)));
    let flow: Vec<_> = verdict.flows.iter().filter(|row| row.regime == test).cloned().collect();
    let mut table = scores(&flow, closures);
    table[0].truncate(1);
    table[0].extend(flow.first().map(|_| FLOW_SCORE.to_string()));
    table[0].extend(columns.iter().map(|name| name.replace('_', " ")));
    for (closure, cells) in closures.iter().zip(&mut table[1..]) {
        cells.extend(columns.iter().map(|name| {
            let row = rows.iter().find(|row| row.closure == *closure && row.measure == *name);
            row.map_or("–".into(), |row| match &*row.note {
                note if note.is_empty() || row.value.is_none() => row.show(row.value),
                note => format!("{} ({note})", row.show(row.value)),
            })
        }));
    }
    table.retain(|cells| cells[0] == "Closure" || rows.iter().any(|row| row.closure == cells[0]));
    table
}
