//! The tests of the bench, and running one of them.

use crate::candidate::Candidate;
use crate::flows::{self, Flow};
use crate::outcome::{Outcome, Score};
use crate::{apriori, comparison, cost, invariance, trial};
use eddykit::Result;
use std::path::Path;

pub enum Test {
    Flow(Box<Flow>),
    Apriori,
    Invariance,
    /// On a grid of this size.
    Cost(usize),
}

/// Every test, or with `quick` those on 32³.
pub fn all(published: Option<&Path>, quick: bool) -> Result<Vec<Test>> {
    let largest = if quick { 32 } else { 64 };
    let flows =
        flows::all(published)?.into_iter().filter(|flow| flow.start.grid().points()[0] <= largest);
    let flows = flows.map(|flow| Test::Flow(Box::new(flow)));
    Ok(flows.chain([Test::Apriori, Test::Invariance, Test::Cost(largest)]).collect())
}

/// Fails if the closure cannot take one step on any grid, as after a typing error in its command.
pub fn try_out(candidate: &Candidate, quick: bool) -> Result<()> {
    let step = |n| {
        let flow = flows::forced(n)?;
        candidate.start(flow.start, &flow.settings)?.step(flow.end).map(drop)
    };
    step(32).or_else(|error| if quick { Err(error) } else { step(64).map_err(|_| error) })
}

pub fn title(name: &str) -> String {
    let (test, grid) = name
        .rsplit_once("-n")
        .map_or((name, String::new()), |(test, n)| (test, format!(", on {n}³")));
    let title = match test {
        "forced" => "Forced isotropic turbulence",
        "decay" => "Decaying isotropic turbulence",
        "grid" => "Comte-Bellot and Corrsin's grid turbulence",
        "jhtdb" => "The forced turbulence of the Johns Hopkins databases",
        "apriori" => "Against the exact stress",
        "invariance" => "Invariance",
        "cost" => "The cost of a step",
        vortex => &vortex.replace("vortex-", "The Taylor-Green vortex at Re "),
    };
    format!("{title}{grid}")
}

/// What a reader of the report must know about a test.
pub fn about(name: &str) -> &'static str {
    match name {
        "apriori" => {
            "The closure is given a filtered DNS field on 32³. Its stress and its local dissipation are \
             correlated with the exact ones. The ratio is that of the mean dissipations, and backscatter \
             is the part of the points at which energy goes back to the resolved flow."
        }
        "invariance" => {
            "The relative change in what the closure does to a field, when a uniform flow is added, the \
             axes are rotated, or the units of length and time are changed."
        }
        _ => "",
    }
}

impl Test {
    pub fn name(&self) -> &str {
        match self {
            Self::Flow(flow) => &flow.name,
            Self::Apriori => "apriori",
            Self::Invariance => "invariance",
            Self::Cost(_) => "cost",
        }
    }

    /// A closure's failure is an outcome. An error is ours, such as a full disk.
    pub fn run(&self, candidate: &Candidate, folder: &Path, fingerprint: &str) -> Result<Outcome> {
        let (scores, measures): (_, &[&str]) = match self {
            Self::Flow(flow) => {
                let trial = trial::run(flow, candidate, &folder.join(&flow.name), fingerprint)?;
                return Ok(comparison::compare(flow, trial));
            }
            Self::Apriori => (apriori::scores(candidate), &apriori::MEASURES),
            Self::Invariance => (invariance::scores(candidate), &invariance::MEASURES),
            Self::Cost(n) => (cost::scores(candidate, *n), &cost::MEASURES),
        };
        let failure = scores.as_ref().err().map(ToString::to_string);
        let scores = scores
            .unwrap_or_else(|_| measures.iter().map(|name| Score::new(name, f64::NAN)).collect());
        Ok(Outcome { test: self.name().into(), scores, failure, charts: Vec::new() })
    }
}
