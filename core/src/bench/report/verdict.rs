//! The judged closures among their rivals, and the sentence that sums each one up.

use crate::bench::catalogue::{self, ALL, REGIMES};
use crate::bench::results::{CONTROL, REFERENCE, Results, distinct};
use crate::bench::score::{FLOW_SCORE, NAMESAKE, Score};
use crate::bench::standings::{self, Standing};

pub struct Verdict {
    /// The labels of the judged closures.
    pub judged: Vec<String>,
    /// The measures of all closures, and the curves that are drawn.
    pub results: Results,
    /// The judged closures' measures, with their ranks and each flow's score.
    pub rows: Vec<Score>,
    pub flows: Vec<Standing>,
    pub regimes: Vec<Standing>,
}

impl Verdict {
    pub fn new(own: Results, mut rivals: Results, themselves: &[String]) -> Self {
        let (judged, tests) = (own.closures(), own.tests());
        rivals.extend(Results::stored());
        rivals.retain(|closure, test| {
            tests.iter().any(|it| it == test) && themselves.iter().all(|it| it != closure)
        });
        judged.iter().for_each(|label| rivals.rename(label, &format!("{label}{NAMESAKE}")));
        let ranked: Vec<_> = own.scores.iter().map(|row| row.ranked(&rivals.scores)).collect();
        let mut results = own;
        results.extend(rivals);
        let flows = standings::by_flow(&results.scores, &judged);
        let mut rows = Vec::new();
        for test in ranked.chunk_by(|a, b| (&a.closure, &a.test) == (&b.closure, &b.test)) {
            rows.extend(test.iter().cloned().chain(flow_score(&test[0], &flows)));
        }
        let regimes = standings::by_regime(&flows);
        let mut verdict = Self { judged, results, rows, flows, regimes };
        let drawn: Vec<_> = tests.iter().map(|test| (test, verdict.drawn(test))).collect();
        verdict.results.points.retain(|point| {
            drawn
                .iter()
                .any(|(test, closures)| **test == point.test && closures.contains(&point.closure))
        });
        verdict
    }

    /// Whose curves are drawn for a test: the reference's, the control's, the best rival's and the judged closures'.
    pub fn drawn(&self, test: &str) -> Vec<String> {
        let has_curves = |closure: &&String| {
            self.results.points.iter().any(|point| point.test == test && point.closure == **closure)
        };
        let closures = self.flows.iter().filter(|row| row.regime == test).map(|row| &row.closure);
        let best =
            closures.filter(|it| *it != CONTROL && !self.judged.contains(it)).find(has_curves);
        let others = best.into_iter().chain(&self.judged).cloned();
        [REFERENCE, CONTROL].map(String::from).into_iter().chain(others).collect()
    }

    /// The closures that have any score, best first by the broadest regime.
    pub fn order(&self) -> Vec<String> {
        let overall = self.regimes.iter().filter(|row| row.regime == ALL);
        distinct(overall.chain(&self.regimes).map(|row| &row.closure))
    }

    /// A warning, if the scores lack a measure of a flow that was run, as an earlier release's do.
    pub fn omissions(&self) -> Option<String> {
        let rows = &self.results.scores;
        let has = |label: &String, wanted: &Score| {
            rows.iter().any(|row| row.closure == *label && row.is_same_measure(wanted))
        };
        let wanted = standings::counted(rows).filter(|row| row.closure == CONTROL);
        let missing = wanted.filter(|row| !self.judged.iter().all(|label| has(label, row)));
        let names: Vec<_> = missing.map(|row| format!("{} of {}", row.measure, row.test)).collect();
        (!names.is_empty()).then(|| {
            format!(
                "these scores are not the bench's own, since they leave out {}: run each closure \
                 afresh, with this release and the same flows",
                listed(&names, " and ")
            )
        })
    }

    /// The built-in regimes of which no flow was scored.
    pub fn absent_regimes(&self) -> Option<String> {
        let absent =
            REGIMES.iter().filter(|name| self.regimes.iter().all(|row| row.regime != **name));
        let names: Vec<_> = absent.map(ToString::to_string).collect();
        (!names.is_empty()).then(|| listed(&names, " or "))
    }

    pub fn sentences(&self) -> Vec<String> {
        self.judged.iter().filter_map(|label| self.sentence(label)).collect()
    }

    fn sentence(&self, label: &str) -> Option<String> {
        let own = || self.regimes.iter().filter(|row| row.closure == label);
        let place = |row: &Standing| {
            let control =
                self.regimes.iter().find(|it| it.closure == CONTROL && it.regime == row.regime);
            let control = control.expect("every regime has its control");
            let places = [row.beats(control), row.score.is_infinite(), control.beats(row), true];
            places.iter().position(|&is_so| is_so)
        };
        let clauses = [(0, "better"), (3, "level"), (2, "worse"), (1, "fails a run")].map(
            |(wanted, words)| {
                let rows = own().filter(|row| row.regime != ALL && place(row) == Some(wanted));
                let names: Vec<_> = rows.map(|row| row.regime.clone()).collect();
                let verb = if wanted == 1 { "" } else { "is " };
                (!names.is_empty()).then(|| format!("{verb}{words} in {}", listed(&names, " and ")))
            },
        );
        let clauses: Vec<_> = clauses.into_iter().flatten().collect();
        let overall = own().find(|row| row.regime == ALL && row.score.is_finite()).map(|row| {
            let all = || self.regimes.iter().filter(|it| it.regime == ALL);
            let verb =
                if all().filter(|it| it.rank == row.rank).count() > 1 { "shares" } else { "has" };
            format!(
                "; over these flows it scores {} and {verb} rank {} of {}",
                row.show(),
                row.rank,
                all().count()
            )
        });
        (!clauses.is_empty()).then(|| {
            let (clauses, overall) = (listed(&clauses, ", and "), overall.unwrap_or_default());
            format!("Against Smagorinsky's model tuned for each flow, {label} {clauses}{overall}.")
        })
    }
}

fn listed(items: &[String], last_joint: &str) -> String {
    match items {
        [others @ .., last] if !others.is_empty() => others.join(", ") + last_joint + last,
        _ => items.concat(),
    }
}

/// The row with the whole score of the closure and the flow that `row` is of.
fn flow_score(row: &Score, flows: &[Standing]) -> Option<Score> {
    let all = || flows.iter().filter(|it| it.regime == row.test);
    let (own, best) =
        (all().find(|it| it.closure == row.closure)?, all().find(|it| it.closure != row.closure)?);
    let is_held_out = catalogue::find(&row.test).is_some_and(|entry| entry.is_held_out);
    let note = format!("± {:.2}{}", own.uncertainty, if is_held_out { ", held out" } else { "" });
    let value = own.score.is_finite().then_some(own.score);
    Some(Score {
        rank: Some(own.rank),
        out_of: Some(all().count()),
        best: Some(best.score),
        best_closure: best.closure.clone(),
        note: if value.is_some() { note } else { row.note.clone() },
        ..Score::new(&row.closure, &row.test, FLOW_SCORE, value)
    })
}
