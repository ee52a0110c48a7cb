//! Scores as plain text: the summary of a run, and the manual's page of baselines.

use super::tables::{self, Cells, SCORE_LEGEND, describe};
use super::verdict::Verdict;
use crate::bench::checks::CHECKS;
use crate::bench::flows::FLOWS;
use crate::bench::measure::Measure;
use crate::bench::results::{CONTROL, Results};
use crate::bench::standings;

/// A table in Markdown, padded so that it also reads well in a terminal.
fn markdown(mut rows: Cells) -> String {
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).fold(3, usize::max);
    let widths: Vec<_> = (0..rows[0].len()).map(width).collect();
    rows.insert(1, widths.iter().map(|&width| "-".repeat(width)).collect());
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).map(|(cell, &width)| format!("| {cell:width$} "));
        cells.collect::<String>() + "|\n"
    };
    rows.iter().map(line).collect()
}

/// The measures of a closure that is judged alone, and the scores of all that are judged.
pub fn summary(verdict: &Verdict) -> String {
    let header = ["Test", "Measure", "Value", "Rank", "Best of the others", "Note"];
    let rows = verdict.rows.iter().map(|row| {
        let rank = row.rank.zip(row.out_of).filter(|_| row.measure == Measure::Score);
        let rank = rank.map(|(rank, count)| format!("{rank} of {count}"));
        let best =
            row.best.map(|_| format!("{} ({})", row.measure.show(row.best), row.best_closure));
        let note = if row.value.is_none() && row.measure.counts() { "" } else { &row.note };
        let (measure, value) = (row.measure.title(), row.measure.show(row.value));
        vec![
            row.test.clone(),
            measure,
            value,
            rank.unwrap_or_default(),
            best.unwrap_or_default(),
            note.into(),
        ]
    });
    let measures = (verdict.judged.len() == 1)
        .then(|| markdown([header.map(String::from).into()].into_iter().chain(rows).collect()));
    let scores =
        (!verdict.regimes.is_empty()).then(|| markdown(tables::scores(verdict, &verdict.judged)));
    measures.into_iter().chain(scores).collect::<Vec<_>>().join("\n")
}

/// The stored scores of the built-in models, as Markdown.
pub fn baselines() -> String {
    let results = Results::stored().clone();
    let flows = standings::by_flow(&results.scores, &[]);
    let regimes = standings::by_regime(&flows);
    let verdict = Verdict { judged: Vec::new(), results, rows: Vec::new(), flows, regimes };
    let order = verdict.order();
    let mut page = format!(
        "# Baselines\n\nThis page is the output of `les-bench --baselines`. It has the scores of the \
         built-in models, on every flow\nwith the published tables included. The manual's page on the bench \
         describes the tests, and defines the measures and the\ncalibration.\n\n## By regime\n\n{}\n\n{}",
        SCORE_LEGEND.replace(". ", ".\n"),
        markdown(tables::scores(&verdict, &order))
    );
    let of_control = |test, measure| verdict.results.value(CONTROL, test, measure);
    let tests = FLOWS.iter().map(|flow| flow.name).chain(CHECKS.iter().map(|check| check.name));
    for test in tests.filter(|&test| verdict.results.scores.iter().any(|row| row.test == test)) {
        let (title, about) = describe(test);
        page += &format!("\n## {title}\n\n");
        if let Some((cs, scatter)) =
            of_control(test, Measure::Cs).zip(of_control(test, Measure::Scatter))
        {
            page += &format!(
                "{about}\nThe control has Cs = {cs}, and a score scatters by {:.1} % between starts.\n\n",
                100.0 * scatter
            );
        }
        page += &markdown(tables::measures(&verdict, test, &order));
    }
    page
}
