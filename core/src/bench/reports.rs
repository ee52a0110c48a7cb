//! Reading finished reports back: to compare them on one page, or to store them as baselines.

use super::flows::Flow;
use super::measure::{Measure, Score};
use super::report::Report;
use super::results::{self, CONTROL, CURVES, JOURNAL, JUDGED, REFERENCE, RIVALS, Results, SCORES};
use super::{standings, suite};
use crate::base::error::{Result, require};
use crate::io::create_folder;
use std::path::{Path, PathBuf};

/// The results of the closures that a report judged, and those of the rivals on a user's flows.
fn read(folder: &Path) -> Result<[Results; 2]> {
    let mut scores: Vec<Score> =
        if folder.is_dir() { results::read(&folder.join(SCORES))? } else { Vec::new() };
    scores.retain(|row| row.measure != Measure::Score);
    require!(
        !scores.is_empty() && !folder.join(JOURNAL).exists(),
        "{} is not the folder of a finished bench: name one that les-bench wrote, or let that command end",
        folder.display()
    );
    require!(
        scores
            .iter()
            .all(|row| !row.measure.counts() || row.value.is_none_or(|value| value >= 0.0)),
        "{} has an error that is negative or no number: run that bench again",
        folder.join(SCORES).display()
    );
    let points = results::read(&folder.join(CURVES))?;
    let mut own = Results { scores, points, identities: results::read(&folder.join(JUDGED))? };
    let mut rivals = Results {
        scores: results::read(&folder.join(RIVALS))?,
        points: own.points.clone(),
        identities: Vec::new(),
    };
    let judged = own.closures();
    own.retain(|closure, _| closure == REFERENCE || judged.iter().any(|it| it == closure));
    rivals.retain(|_, test| Flow::find(test).is_none());
    rivals.points.retain(|point| !judged.contains(&point.closure));
    Ok([own, rivals])
}

/// Whether two closures have the same errors within 1 %, wherever both have one, as two runs of one closure do.
fn agree(one: &[Score], other: &[Score]) -> bool {
    let pairs = one.iter().filter(|row| row.measure.counts()).filter_map(|row| {
        Some((
            row.value,
            other.iter().find(|it| it.closure == row.closure && it.is_same_measure(row))?.value,
        ))
    });
    pairs.into_iter().all(|pair| match pair {
        (Some(a), Some(b)) => (a - b).abs() <= 0.01 * a,
        (a, b) => a == b,
    })
}

/// Writes one page for several finished `reports` to `folder`, with the same tables as a bench.
///
/// The scores are those of the flows that all of the reports have.
pub fn compare(reports: &[PathBuf], folder: &Path) -> Result<Report> {
    let (mut judged, mut rivals) = (Results::default(), Results::default());
    for path in reports {
        let [mut own, theirs] = read(path)?;
        require!(
            path.canonicalize().ok() != folder.canonicalize().ok(),
            "the comparison would replace the report in {}: give -o another folder",
            path.display()
        );
        require!(
            agree(&theirs.scores, &rivals.scores),
            "{} has another DNS than an earlier report for a flow of the same name: run them with the same `flow`",
            path.display()
        );
        let taken = [judged.closures(), vec![CONTROL.into(), REFERENCE.into()]].concat();
        for label in own.closures().iter().filter(|label| taken.contains(label)) {
            own.rename(label, &format!("{label} ({})", path.display()));
        }
        judged.extend(own);
        rivals.extend(theirs);
    }
    let (labels, stored) = (judged.closures(), Results::stored());
    let is_run = |row: &&Score| row.measure.counts() || row.measure == Measure::CannotRun;
    let errors = || judged.scores.iter().filter(is_run);
    let is_shared = |row: &Score| {
        labels.iter().all(|label| errors().any(|it| it.closure == *label && it.test == row.test))
    };
    require!(
        errors().count() == 0 || errors().any(is_shared),
        "these reports have no flow in common: run them with the same `tests`"
    );
    let is_built_in = |label: &&String| {
        let own: Vec<_> =
            judged.scores.iter().filter(|row| row.closure == **label).cloned().collect();
        agree(&own, &stored.scores)
    };
    let themselves: Vec<_> = labels.iter().filter(is_built_in).cloned().collect();
    create_folder(folder)?;
    Report::write(judged, rivals, &themselves, folder)
}

/// Puts the results of `reports` in place of the same results in the baselines of the folder `data`.
pub fn store(reports: &[PathBuf], data: &Path) -> Result<()> {
    let [values, curves] = ["baselines.csv", "baseline-curves.csv"].map(|name| data.join(name));
    let mut all = Results::default();
    for path in reports {
        all.extend(read(path)?[0].clone());
    }
    let mut old = Results {
        scores: results::read(&values)?,
        points: results::read(&curves)?,
        identities: Vec::new(),
    };
    old.retain(|closure, test| {
        all.scores.iter().all(|it| it.closure != closure || it.test != test)
    });
    all.extend(old);
    // A step's cost belongs to a machine, and a report has its own reference.
    all.retain(|closure, test| closure != REFERENCE && test != "cost" && suite::is_taken(test));
    // A page draws the control and the best rival, or the second if the best is being judged.
    let flows = standings::by_flow(&all.scores, &[]);
    all.points.retain(|point| {
        let rivals = flows.iter().filter(|row| row.regime == point.test && row.closure != CONTROL);
        let is_flow = Flow::find(&point.test).is_some();
        is_flow
            && (point.closure == CONTROL || rivals.take(2).any(|row| row.closure == point.closure))
    });
    let shortened = |value: f64| format!("{value:.4e}").parse().expect("a number");
    all.scores.iter_mut().for_each(|row| row.value = row.value.map(shortened));
    all.points
        .iter_mut()
        .for_each(|point| (point.x, point.y) = (shortened(point.x), shortened(point.y)));
    all.scores.sort_by_cached_key(|row| (row.closure.clone(), row.test.clone()));
    all.points.sort_by_cached_key(|point| (point.closure.clone(), point.test.clone()));
    results::write_values(&values, &all.scores)?;
    results::write_curves(&curves, &all.points)
}
