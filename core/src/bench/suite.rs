//! The tests of the bench, and running one of them.

use super::candidate::Candidate;
use super::case::Case;
use super::outcome::{Measurement, Outcome};
use super::trial::Observer;
use super::{apriori, cases, comparison, cost, invariance, trial};
use crate::base::error::Result;
use std::collections::HashSet;
use std::path::Path;

pub enum Test {
    Case(Box<Case>),
    Apriori,
    Invariance,
    /// On a grid of this size.
    Cost(usize),
}

/// Every test with the user's `own` flows. With `quick`, the built-in ones on 64³ are left out.
pub fn all(published: Option<&Path>, own: Vec<Case>, quick: bool) -> Result<Vec<Test>> {
    let largest = if quick { 32 } else { 64 };
    let is_wanted = |case: &Case| !quick || case.start.grid().points() != [64; 3];
    let cases = cases::all(published)?.into_iter().filter(is_wanted).chain(own);
    let cases = cases.map(|case| Test::Case(Box::new(case)));
    Ok(cases.chain([Test::Apriori, Test::Invariance, Test::Cost(largest)]).collect())
}

/// The history of one step. Fails if the closure cannot take one on any grid, as after a
/// typing error in its command.
pub fn try_out(candidate: &Candidate, tests: &[Test]) -> Result<Vec<f64>> {
    let step = |case: &Case| {
        let mut run = candidate.start(case.start.clone(), case.begin, &case.settings)?;
        run.step(case.end).and_then(|()| run.record())?;
        Ok(run.history().rows().flatten().copied().collect())
    };
    let mut grids = HashSet::from([[32; 3]]);
    step(&cases::forced(32)?).or_else(|error| {
        let cases = tests.iter().filter_map(Test::case);
        let mut others = cases.filter(|case| grids.insert(case.start.grid().points()));
        others.find_map(|case| step(case).ok()).ok_or(error)
    })
}

impl Test {
    pub fn case(&self) -> Option<&Case> {
        if let Self::Case(case) = self { Some(case) } else { None }
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Case(case) => &case.name,
            Self::Apriori => "apriori",
            Self::Invariance => "invariance",
            Self::Cost(_) => "cost",
        }
    }

    /// If the closure fails, the outcome says so. Only the bench's own failures, such as a full
    /// disk, are errors.
    pub fn run(
        &self,
        candidate: &Candidate,
        folder: &Path,
        fingerprint: &str,
        observe: Observer,
    ) -> Result<Outcome> {
        let undrawn = |scores| (scores, Vec::new());
        let (found, measures): (_, &[&str]) = match self {
            Self::Case(case) => {
                let home = (&*folder.join(&case.name), fingerprint);
                let trial = trial::run(case, &case.start, candidate, Some(home), observe)?;
                return comparison::compare(case, trial);
            }
            Self::Apriori => (apriori::scores(candidate), &apriori::MEASURES),
            Self::Invariance => (invariance::scores(candidate).map(undrawn), &invariance::MEASURES),
            Self::Cost(n) => (cost::scores(candidate, *n).map(undrawn), &cost::MEASURES),
        };
        let failure = found.as_ref().err().map(ToString::to_string);
        let (scores, lines) = found.unwrap_or_else(|_| {
            undrawn(measures.iter().map(|name| Measurement::new(name, f64::NAN)).collect())
        });
        Ok(Outcome { test: self.name().into(), scores, failure, lines })
    }
}
