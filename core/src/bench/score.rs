//! One measure of one test, and its place among the same measure of the built-in models.

use crate::closures::registry::Model;
use serde::{Deserialize, Serialize};

/// One measure of one test: a row of `scores.csv`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Score {
    /// The closure's label.
    pub closure: String,
    /// The test, such as `decay-n32`.
    pub test: String,
    /// What was measured, such as `spectrum_error`. The measure `score` is the flow's whole score.
    pub measure: String,
    /// `None` if the test failed or does not apply.
    pub value: Option<f64>,
    /// The closure's place among the built-in models, from 1, if the measure is ranked.
    #[serde(default)]
    pub rank: Option<usize>,
    /// How many closures were ranked.
    #[serde(default)]
    pub out_of: Option<usize>,
    /// The best value of the other closures.
    #[serde(default)]
    pub best: Option<f64>,
    /// The closure that has that value.
    #[serde(default)]
    pub best_closure: String,
    /// Why the test failed, or a remark on the value.
    #[serde(default)]
    pub note: String,
}

impl Score {
    pub(super) fn new(closure: &str, test: &str, measure: &str, value: Option<f64>) -> Self {
        let [closure, test, measure] = [closure, test, measure].map(String::from);
        Self { closure, test, measure, value, ..Self::default() }
    }

    pub(super) fn is_error(&self) -> bool {
        self.measure.contains("_error")
    }

    pub(super) fn is_same_measure(&self, other: &Self) -> bool {
        (&self.test, &self.measure) == (&other.test, &other.measure)
    }

    /// Whether `rows` has a fairer form of this measure, which then counts in its place.
    pub(super) fn is_superseded(&self, rows: &[Self]) -> bool {
        rows.iter().filter(|row| row.test == self.test && row.closure == self.closure).any(|row| {
            ["band_", "sharp_"].iter().any(|it| row.measure.strip_prefix(it) == Some(&self.measure))
        })
    }

    /// The key to rank by, if the measure is ranked. Less is better, and a missing value is worst.
    fn loss(&self) -> Option<f64> {
        let is_correlation = self.measure.ends_with("_correlation");
        let loss = self.value.map(|value| if is_correlation { -value } else { value });
        (self.is_error() || is_correlation).then(|| loss.unwrap_or(f64::INFINITY))
    }

    /// This row, ranked among those of the `rivals` that are built-in models with their defaults.
    pub(super) fn ranked(&self, rivals: &[Self]) -> Self {
        let mut row = Self {
            note: self.note.clone(),
            ..Self::new(&self.closure, &self.test, &self.measure, self.value)
        };
        let is_model =
            |rival: &&Self| Model::NAMES.contains(&rival.closure.trim_end_matches(NAMESAKE));
        let beside = rivals.iter().filter(|rival| rival.is_same_measure(self)).filter(is_model);
        let losses: Vec<_> = beside.filter_map(|rival| Some((rival.loss()?, rival))).collect();
        if let Some((own, (_, best))) =
            self.loss().zip(losses.iter().min_by(|a, b| a.0.total_cmp(&b.0)))
        {
            let better = losses.iter().filter(|(loss, _)| *loss < own || own.is_infinite()).count();
            (row.rank, row.out_of) = (Some(better + 1), Some(losses.len() + 1));
            (row.best, row.best_closure) = (best.value, best.closure.clone());
        }
        row
    }

    /// A value of this measure, formatted for a table.
    pub(super) fn show(&self, value: Option<f64>) -> String {
        let relative = ["energy_error", "dissipation_error", "pointwise_error", "backscatter"];
        match value {
            None if self.is_error() || self.measure == FLOW_SCORE => "failed".into(),
            None => "–".into(),
            Some(value) if relative.iter().any(|name| self.measure.ends_with(name)) => {
                format!("{:.1} %", 100.0 * value)
            }
            Some(value) if value != 0.0 && value.abs() < 1e-3 => format!("{value:.0e}"),
            Some(value) => format!("{value:.3}"),
        }
    }
}

/// The measure that holds a flow's whole score.
pub const FLOW_SCORE: &str = "score";
/// What a rival's name ends with if a judged closure has taken that name.
pub const NAMESAKE: &str = " (built-in)";
