//! The words and the tables of a report, which the page and the plain text share. A table's first row
//! is its header.

use super::verdict::Verdict;
use crate::bench::checks::Check;
use crate::bench::flows::Flow;
use crate::bench::measure::Measure;
use crate::bench::results::{CONTROL, distinct};
use crate::bench::standings::{ALL, Standing};

pub type Cells = Vec<Vec<String>>;

pub const SCORE_LEGEND: &str = "The control is Smagorinsky's model, with the constant that is best on each flow, and van Driest's damping at a wall. \
    A score is the geometric mean of a closure's errors over the control's, so that below 1 it beats hand tuning. \
    The column box is the mean over the four regimes of the spectral box, and all is that over every regime. \
    The ± is one standard deviation between starts: the closure's own, or the control's if that is more. \
    The rank is in brackets, and neighbours that cannot be told apart share one. \
    A local closure needs only the gradient, the spacings, the viscosity and three-point filters, and so fits into any solver. \
    A built-in closure that cannot run at a wall needs the transforms of a periodic box.";

/// The title of a test, and a sentence or two about it.
pub fn describe(test: &str) -> (String, String) {
    if let Some(flow) = Flow::find(test) {
        let fitting = match flow.is_held_out {
            true => "It is held out: no built-in closure was fitted to it.",
            false => "It is open to fitting, so it may flatter a closure that was tuned on it.",
        };
        return (
            flow.title.into(),
            format!("This flow is in the {} regime. {fitting}", flow.regime),
        );
    }
    match Check::find(test) {
        Some(check) => (check.title.into(), format!("{} This counts in no score.", check.about)),
        None => (
            format!("Your flow, {test}"),
            format!("Its control and its rivals were run with it. It does not count in {ALL}."),
        ),
    }
}

fn cell(standings: &[Standing], closure: &str, column: &str) -> String {
    match standings.iter().find(|row| row.closure == closure && row.regime == column) {
        Some(row) if row.rank > 0 => format!("{} ({})", row.show(), row.rank),
        row => row.map_or("–".into(), Standing::show),
    }
}

/// A row for each of the `closures`, and a column for each regime.
pub fn scores(verdict: &Verdict, closures: &[String]) -> Cells {
    let columns = distinct(verdict.regimes.iter().map(|row| &row.regime));
    let rows = closures.iter().map(|closure| {
        let cells = columns.iter().map(|column| cell(&verdict.regimes, closure, column));
        let mark = if verdict.is_local(closure) { "yes" } else { "" };
        [closure.clone()].into_iter().chain(cells).chain([mark.into()]).collect()
    });
    let header = [vec!["Closure".into()], columns.clone(), vec!["Local".into()]].concat();
    [header].into_iter().chain(rows).collect()
}

/// A row for each of the `closures` that ran `test`, and a column for each measure.
pub fn measures(verdict: &Verdict, test: &str, closures: &[String]) -> Cells {
    let rows = || verdict.results.scores.iter().filter(|row| row.test == test);
    let shown = rows().filter(|row| row.closure != CONTROL || row.measure.counts());
    let mut columns = Vec::new();
    for row in shown.filter(|row| row.measure != Measure::CannotRun) {
        columns.extend((!columns.contains(&row.measure)).then_some(row.measure));
    }
    let is_scored = verdict.flows.iter().any(|row| row.regime == test);
    let header = is_scored.then_some(Measure::Score).into_iter().chain(columns.iter().copied());
    let header = ["Closure".into()].into_iter().chain(header.map(Measure::title)).collect();
    let closures = closures.iter().filter(|closure| rows().any(|row| row.closure == **closure));
    let lines = closures.map(|closure| {
        let values = columns.iter().map(|&measure| {
            verdict.results.find(closure, test, measure).map_or("–".into(), |row| {
                match &*row.note {
                    note if note.is_empty() || row.value.is_none() => measure.show(row.value),
                    note => format!("{} ({note})", measure.show(row.value)),
                }
            })
        });
        let score = is_scored.then(|| cell(&verdict.flows, closure, test));
        [closure.clone()].into_iter().chain(score).chain(values).collect()
    });
    [header].into_iter().chain(lines).collect()
}

/// What each judged closure was.
pub fn identities(verdict: &Verdict) -> Cells {
    let header = ["Closure", "Command", "Constants", "Fingerprint", "Version"].map(String::from);
    let rows = verdict.results.identities.iter().map(|it| {
        let constants = it.constants.replace(',', ", ");
        [&it.closure, &it.command, &constants, &it.fingerprint, &it.version].map(String::clone)
    });
    [header].into_iter().chain(rows).map(Vec::from).collect()
}
