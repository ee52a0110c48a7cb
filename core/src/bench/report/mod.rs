//! The result of a bench, and its forms as CSV, HTML and text.

mod chart;
mod figures;
mod page;
mod tables;
mod text;
mod verdict;

pub use text::baselines;

use super::identity;
use super::measure::Score;
use super::results::{self, CURVES, JUDGED, RIVALS, Results, SCORES};
use super::standings::Standing;
use crate::base::error::Result;
use crate::io::Output;
use std::fmt;
use std::path::Path;
use verdict::Verdict;

/// The result of a bench. It prints as a table of its measures, and one of its scores by regime.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// Each measure of each test: the rows of `scores.csv`.
    pub scores: Vec<Score>,
    /// The score in each regime, of the closure and of each rival: the rows of `summary.csv`.
    pub summary: Vec<Standing>,
    /// One sentence for each closure that was judged, if any flow was run.
    pub verdicts: Vec<String>,
    /// What may be wrong with the folder or with the results that were resumed.
    pub warnings: Vec<String>,
    text: String,
}

impl Report {
    /// Sets the `judged` closures beside the stored ones and the `rivals` that were run with them,
    /// and writes the page and its tables. `themselves` are the rivals that they are copies of.
    pub(super) fn write(
        judged: Results,
        rivals: Results,
        themselves: &[String],
        folder: &Path,
    ) -> Result<Self> {
        match rivals.scores.is_empty() {
            true => _ = std::fs::remove_file(folder.join(RIVALS)),
            false => results::write_values(&folder.join(RIVALS), &rivals.scores)?,
        }
        let verdict = Verdict::new(judged, rivals, themselves);
        let header = "closure,test,measure,value,rank,out_of,best,best_closure,note";
        results::write(&folder.join(SCORES), header, &verdict.rows)?;
        let header = "closure,regime,score,uncertainty,rank";
        let rows = verdict.regimes.iter().map(|it| {
            let known = |value: f64| (it.rank > 0).then_some(value);
            let rank = (it.rank > 0).then_some(it.rank);
            (&it.closure, &it.regime, known(it.score), known(it.uncertainty), rank)
        });
        results::write(&folder.join("summary.csv"), header, &rows.collect::<Vec<_>>())?;
        results::write(&folder.join(JUDGED), identity::HEADER, &verdict.results.identities)?;
        results::write_curves(&folder.join(CURVES), &verdict.results.points)?;
        Output::create(&folder.join("report.html"))?
            .commit_with(page::page(&verdict).as_bytes())?;
        Ok(Self {
            text: text::summary(&verdict),
            verdicts: verdict.sentences(),
            warnings: verdict.omissions().into_iter().collect(),
            scores: verdict.rows,
            summary: verdict.regimes,
        })
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
