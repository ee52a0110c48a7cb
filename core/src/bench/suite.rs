//! The tests of the bench, and running one of them.

use super::candidate::Candidate;
use super::case::Case;
use super::checks::{CHECKS, Check};
use super::flows::{self, FLOWS, Flow, Regime};
use super::measure::Measure;
use super::outcome::{Measurement, Outcome};
use super::results::{CONTROL, Results};
use super::standings::{ALL, BOX, LEAST_SCATTER};
use super::trial::Observer;
use super::{comparison, control, trial};
use crate::base::error::{Result, require};
use std::collections::HashSet;
use std::path::Path;

/// How many starts measure the scatter of a closure, if two of them are further apart than
/// [`SURPRISE`] times the control's scatter.
const MOST_STARTS: u64 = 4;
const SURPRISE: f64 = 1.5;

pub enum Test {
    Flow(Box<Case>),
    Check(&'static Check),
}

/// How a bench runs its tests.
#[derive(Clone, Copy)]
pub struct Manner<'a> {
    pub folder: &'a Path,
    /// What a checkpoint in the folder must be of to be resumed.
    pub stamp: &'a str,
    pub is_quick: bool,
    /// Whether a small flow is run from other starts too, and whether a large one is.
    pub repeats: [bool; 2],
}

/// Whether a user's flow of this name could be mistaken for a part of the bench.
pub fn is_taken(name: &str) -> bool {
    let is_test = Flow::find(name).is_some() || Check::find(name).is_some();
    is_test || Regime::NAMES.contains(&name) || [ALL, BOX].contains(&name)
}

/// The user's `own` flows, and the tests of these `names` or else all.
pub fn chosen(
    names: &[String],
    published: Option<&Path>,
    own: Vec<Case>,
    quick: bool,
) -> Result<Vec<Test>> {
    let has = |file: &str| published.is_some_and(|folder| folder.join(file).exists());
    let files: Vec<_> = FLOWS.iter().filter_map(|flow| flow.file).collect();
    require!(
        published.is_none() || files.iter().any(|file| has(file)),
        "{} has neither {}: name the folder that holds them",
        published.expect("given").display(),
        files.join(" nor ")
    );
    let flows = FLOWS.iter().filter(|flow| !(quick && flow.is_large) && flow.file.is_none_or(has));
    let known = flows.clone().map(|flow| flow.name).chain(own.iter().map(|case| &*case.name));
    let known: Vec<_> = known.chain(CHECKS.iter().map(|check| check.name)).collect();
    for name in names {
        require!(
            known.contains(&name.as_str()),
            "there is no test {name} with these flags: choose from {}; `quick` leaves out the large \
             flows, and grid-n64 and jhtdb-n64 need `reference`",
            known.join(", ")
        );
    }
    let is_chosen = |name: &str| names.is_empty() || names.iter().any(|it| it == name);
    let cases = flows.filter(|flow| is_chosen(flow.name));
    let cases = cases.map(|flow| flow.case(published.unwrap_or("".as_ref())));
    let cases = cases.collect::<Result<Vec<_>>>()?.into_iter().chain(own);
    let checks = CHECKS.iter().filter(|check| is_chosen(check.name)).map(Test::Check);
    Ok(cases.map(|case| Test::Flow(Box::new(case))).chain(checks).collect())
}

/// The history of one step of a flow.
pub fn first_step(candidate: &Candidate, case: &Case) -> Result<Vec<f64>> {
    let mut run = candidate.start(case.start.clone(), case.begin, &case.settings)?;
    run.step(case.end).and_then(|()| run.record())?;
    Ok(run.history().rows().flatten().copied().collect())
}

/// The same of a flow in the box. Fails if the closure cannot take a step on any grid, as after a
/// typing error in its command.
pub fn try_out(candidate: &Candidate, tests: &[Test]) -> Result<Vec<f64>> {
    let step = |case: &Case| first_step(candidate, case);
    let mut grids = HashSet::from([[32; 3]]);
    step(&flows::forced([32; 3])?).or_else(|error| {
        let cases = tests.iter().filter_map(Test::case);
        let mut others = cases.filter(|case| grids.insert(case.start.grid().points()));
        others.find_map(|case| step(case).ok()).ok_or(error)
    })
}

impl Test {
    pub fn case(&self) -> Option<&Case> {
        if let Self::Flow(case) = self { Some(case) } else { None }
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Flow(case) => &case.name,
            Self::Check(check) => check.name,
        }
    }

    /// If the closure fails, the outcome says so. Only the bench's own failures, such as a full
    /// disk, are errors.
    pub fn run(
        &self,
        candidate: &Candidate,
        manner: &Manner,
        observe: Observer,
    ) -> Result<Outcome> {
        let check = match self {
            Self::Flow(case) => return run_flow(case, candidate, manner, observe),
            Self::Check(check) => check,
        };
        let found = (check.run)(candidate, manner.is_quick);
        let failure = found.as_ref().err().map(ToString::to_string);
        let unknown = check.measures.iter().map(|&measure| Measurement::new(measure, f64::NAN));
        let (scores, lines) = found.unwrap_or((unknown.collect(), Vec::new()));
        Ok(Outcome { test: check.name.into(), scores, failure, lines, ..Outcome::default() })
    }
}

/// The errors are those from the flow's own start. Other starts only measure their scatter.
fn run_flow(
    case: &Case,
    candidate: &Candidate,
    manner: &Manner,
    observe: Observer,
) -> Result<Outcome> {
    let home = (&*manner.folder.join(&case.name), manner.stamp);
    let trial = trial::run(case, &case.start, candidate, Some(home), observe)?;
    let mut outcome = comparison::compare(case, trial)?;
    let is_large = Flow::find(&case.name).is_some_and(|flow| flow.is_large);
    if outcome.failure.is_some() || !manner.repeats[usize::from(is_large)] {
        return Ok(outcome);
    }
    let usual = Results::stored().value(CONTROL, &case.name, Measure::Scatter);
    let limit = SURPRISE * usual.unwrap_or(0.0).max(LEAST_SCATTER);
    let mut losses =
        vec![control::loss(&outcome), control::loss_from(2, case, candidate, observe)?];
    if control::scatter(&losses) > limit {
        for seed in 3..=MOST_STARTS {
            losses.push(control::loss_from(seed, case, candidate, observe)?);
        }
    }
    let scatter = Measurement::new(Measure::Scatter, control::scatter(&losses));
    outcome.scores.push(scatter.noting(format!("{} starts", losses.len())));
    Ok(outcome)
}
