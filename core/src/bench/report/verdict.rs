//! The judged closures among their rivals, and the sentence that sums each one up.

use crate::bench::flows::{Flow, Regime};
use crate::bench::measure::{Measure, Score};
use crate::bench::results::{CALIBRATED, CONTROL, REFERENCE, Results, distinct};
use crate::bench::standings::{self, ALL, BOX, Standing};
use crate::closures::registry::Model;

/// What a rival's name ends with if a judged closure has taken that name.
const NAMESAKE: &str = " (built-in)";

pub struct Verdict {
    /// The labels of the judged closures.
    pub judged: Vec<String>,
    /// The measures of all closures, and the curves that are drawn.
    pub results: Results,
    /// The judged closures' measures, with each flow's score and rank.
    pub rows: Vec<Score>,
    pub flows: Vec<Standing>,
    pub regimes: Vec<Standing>,
}

impl Verdict {
    pub fn new(own: Results, mut rivals: Results, themselves: &[String]) -> Self {
        let (judged, tests) = (own.closures(), own.tests());
        rivals.extend(Results::stored().clone());
        rivals.retain(|closure, test| {
            tests.iter().any(|it| it == test) && themselves.iter().all(|it| it != closure)
        });
        judged.iter().for_each(|label| rivals.rename(label, &format!("{label}{NAMESAKE}")));
        let (measured, mut results) = (own.scores.clone(), own);
        results.extend(rivals);
        let flows = standings::by_flow(&results.scores, &judged);
        let mut rows = Vec::new();
        for test in measured.chunk_by(|a, b| (&a.closure, &a.test) == (&b.closure, &b.test)) {
            let score = flow_score(&test[0], &flows);
            let ranked = |row: &Score| match score.as_ref().filter(|_| row.measure.counts()) {
                Some(&Score { rank, out_of, .. }) => Score { rank, out_of, ..row.clone() },
                None => row.clone(),
            };
            rows.extend(test.iter().map(ranked).chain(score.clone()));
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
        let within =
            |name| self.regimes.iter().filter(move |row| row.regime == name && row.rank > 0);
        distinct(within(ALL).chain(within(BOX)).chain(&self.regimes).map(|row| &row.closure))
    }

    pub fn is_local(&self, closure: &str) -> bool {
        if self.judged.iter().any(|label| label == closure) {
            return self.results.identities.iter().any(|it| it.closure == closure && it.local);
        }
        let name = closure.trim_end_matches(NAMESAKE).trim_end_matches(CALIBRATED);
        name.parse().is_ok_and(Model::is_local)
    }

    /// A warning, if the scores lack a measure of a flow that was run, as an earlier release's do.
    pub fn omissions(&self) -> Option<String> {
        let rows = &self.results.scores;
        let has = |label: &String, wanted: &Score| {
            let found = |measure| self.results.find(label, &wanted.test, measure).is_some();
            found(wanted.measure) || found(Measure::CannotRun)
        };
        let wanted = rows.iter().filter(|row| row.closure == CONTROL && row.measure.counts());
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
            Regime::NAMES.iter().filter(|name| self.regimes.iter().all(|row| row.regime != **name));
        let names: Vec<_> = absent.map(ToString::to_string).collect();
        (!names.is_empty()).then(|| listed(&names, " or "))
    }

    pub fn sentences(&self) -> Vec<String> {
        self.judged.iter().filter_map(|label| self.sentence(label)).collect()
    }

    fn sentence(&self, label: &str) -> Option<String> {
        const WORDS: [&str; 5] = ["is better", "is level", "is worse", "fails a run", "cannot run"];
        let own = || self.regimes.iter().filter(|row| row.closure == label);
        let place = |row: &Standing| {
            let control =
                self.regimes.iter().find(|it| it.closure == CONTROL && it.regime == row.regime);
            let control = control.expect("every regime has its control");
            match row.score {
                score if score.is_nan() => WORDS[4],
                f64::INFINITY => WORDS[3],
                _ if row.beats(control) => WORDS[0],
                _ => WORDS[1 + usize::from(control.beats(row))],
            }
        };
        let clauses = WORDS.map(|words| {
            let rows =
                own().filter(|row| ![ALL, BOX].contains(&&*row.regime) && place(row) == words);
            let names: Vec<_> = rows.map(|row| row.regime.clone()).collect();
            (!names.is_empty()).then(|| format!("{words} in {}", listed(&names, " and ")))
        });
        let clauses: Vec<_> = clauses.into_iter().flatten().collect();
        let broadest = |name| own().find(|row| row.regime == name && row.rank > 0);
        let overall = broadest(ALL).or(broadest(BOX)).filter(|row| row.score.is_finite());
        let overall = overall.map(|row| {
            let all = || self.regimes.iter().filter(|it| it.regime == row.regime && it.rank > 0);
            let verb =
                if all().filter(|it| it.rank == row.rank).count() > 1 { "shares" } else { "has" };
            format!(
                "; {} it scores {} and {verb} rank {} of {}",
                if row.regime == ALL { "over these flows" } else { "in the spectral box" },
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
    let all = || flows.iter().filter(|it| it.regime == row.test && it.rank > 0);
    let (own, best) =
        (all().find(|it| it.closure == row.closure)?, all().find(|it| it.closure != row.closure)?);
    let is_held_out = Flow::find(&row.test).is_some_and(|flow| flow.is_held_out);
    let note = format!("± {:.2}{}", own.uncertainty, if is_held_out { ", held out" } else { "" });
    let value = own.score.is_finite().then_some(own.score);
    Some(Score {
        rank: Some(own.rank),
        out_of: Some(all().count()),
        best: Some(best.score),
        best_closure: best.closure.clone(),
        note: if value.is_some() { note } else { row.note.clone() },
        ..Score::new(&row.closure, &row.test, Measure::Score, value)
    })
}
