//! Scores against the control: on each flow, in each regime and over all, with their ranks.

use super::flows::{Flow, Regime};
use super::measure::{Measure, Score};
use super::results::{CONTROL, distinct};

/// The names of the score over all regimes, and of that over the spectral scheme's in the box.
pub const ALL: &str = "all";
pub const BOX: &str = "box";
/// The least error that counts against a DNS, and against a law or a published table.
pub const FLOOR: f64 = 0.02;
const INEXACT_FLOOR: f64 = 0.04;
/// The least divisor of a score, for a flow that the grid resolves with no closure at all.
const LEAST_CONTROL: f64 = 0.002;
/// The least relative uncertainty on one flow. The starts of a short run stay close together,
/// although another DNS would give other errors.
pub const LEAST_SCATTER: f64 = 0.02;
/// Two scores differ if their gap is more than this many times its own uncertainty.
const DEVIATIONS: f64 = 2.0;

/// How a closure does against the control: a row of `summary.csv`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Standing {
    /// The closure's label.
    pub closure: String,
    /// The regime, `box` or `all` for a mean over those that were run, or the name of a flow of your own.
    pub regime: String,
    /// Its errors over the control's, so that below 1 is better. It is infinite after a failed run,
    /// and NaN if the closure cannot run there.
    pub score: f64,
    /// One standard deviation of the score, from its scatter between starts.
    pub uncertainty: f64,
    /// The place from 1. Closures that cannot be told apart share one. With no score it is 0.
    pub rank: usize,
}

impl Standing {
    /// `scatter` is the uncertainty relative to the `score`.
    fn new(closure: &str, regime: &str, score: f64, scatter: f64) -> Self {
        let (closure, regime) = (closure.into(), regime.into());
        Self { closure, regime, score, uncertainty: score * scatter, rank: 0 }
    }

    fn scatter(&self) -> f64 {
        if self.score.is_normal() { self.uncertainty / self.score } else { 0.0 }
    }

    /// By how many standard deviations its score is below that of `other`. Between two failures it is NaN.
    fn lead(&self, other: &Self) -> f64 {
        (other.score.ln() - self.score.ln()) / self.scatter().hypot(other.scatter())
    }

    /// Whether it leads by more than chance would explain.
    pub(super) fn beats(&self, other: &Self) -> bool {
        self.lead(other) > DEVIATIONS
    }

    pub(super) fn show(&self) -> String {
        match self.score {
            score if score.is_nan() => "cannot run".into(),
            f64::INFINITY => "failed".into(),
            score => format!("{score:.2} ± {:.2}", self.uncertainty),
        }
    }
}

fn geometric_mean(values: impl ExactSizeIterator<Item = f64> + Clone) -> f64 {
    if let Some(worst) =
        values.clone().find(|it| it.is_nan()).or(values.clone().find(|it| it.is_infinite()))
    {
        return worst;
    }
    let count = values.len() as f64;
    (values.map(f64::ln).sum::<f64>() / count).exp()
}

/// One number for a flow's `errors`: their geometric mean. Each counts as at least the floor, since
/// one error alone can come near zero by luck. But where the reference is exact, a run with all of
/// them below the floor is no lucky one. It counts by the largest, so that a perfect LES has 0.
pub fn typical_error(test: &str, errors: &[f64]) -> f64 {
    let is_exact = Flow::find(test).is_none_or(|flow| flow.is_exact);
    let floor = if is_exact { FLOOR } else { INEXACT_FLOOR };
    match errors.iter().copied().fold(0.0, f64::max) {
        largest if is_exact && largest < floor => largest,
        _ => geometric_mean(errors.iter().map(|error| error.max(floor))),
    }
}

/// The score of `errors` against the `control`'s.
fn ratio(test: &str, errors: &[f64], control: &[f64]) -> f64 {
    typical_error(test, errors) / typical_error(test, control).max(LEAST_CONTROL)
}

/// The score of each closure of `rows` on each flow that all of the `judged` ones ran. The flow's
/// name stands for the regime. Only the errors that all of the judged have are counted.
pub fn by_flow(rows: &[Score], judged: &[String]) -> Vec<Standing> {
    let mut standings = Vec::new();
    for test in distinct(rows.iter().map(|row| &row.test)) {
        let rows: Vec<_> = rows.iter().filter(|row| row.test == test).collect();
        let value = |closure: &str, measure: Measure| {
            let row = rows.iter().find(|row| row.closure == closure && row.measure == measure)?;
            Some(row.value.unwrap_or(f64::INFINITY))
        };
        let cannot_run = |closure: &str| value(closure, Measure::CannotRun).is_some();
        let measures = rows.iter().filter(|row| row.closure == CONTROL).map(|row| row.measure);
        let is_shared =
            |&it: &Measure| judged.iter().all(|c| cannot_run(c) || value(c, it).is_some());
        let measures: Vec<_> = measures.filter(|it| it.counts()).filter(is_shared).collect();
        let errors = |closure: &str| -> Option<Vec<f64>> {
            measures.iter().map(|&measure| value(closure, measure)).collect()
        };
        let Some(control) = errors(CONTROL).filter(|errors| !errors.is_empty()) else { continue };
        let closures = distinct(rows.iter().map(|row| &row.closure));
        let flow = closures.iter().filter_map(|closure| {
            let score = if cannot_run(closure) {
                f64::NAN
            } else {
                ratio(&test, &errors(closure)?, &control)
            };
            let scatters =
                [CONTROL, closure].into_iter().filter_map(|it| value(it, Measure::Scatter));
            Some(Standing::new(closure, &test, score, scatters.fold(LEAST_SCATTER, f64::max)))
        });
        standings.extend(ranked(flow.collect()));
    }
    standings
}

/// The scores in each regime, and then over all of the built-in regimes, from those [`by_flow`].
pub fn by_regime(flows: &[Standing]) -> Vec<Standing> {
    let within = |regime: &str| {
        let of = |test: &String| Flow::find(test).map_or(test.clone(), |it| it.regime.to_string());
        combined(regime, flows.iter().filter(|row| of(&row.regime) == regime).collect())
    };
    let regimes: Vec<_> = Regime::NAMES.iter().flat_map(|regime| within(regime)).collect();
    let is_of_box =
        |row: &&Standing| !matches!(row.regime.parse(), Ok(Regime::Wall | Regime::Staggered));
    let of_box = combined(BOX, regimes.iter().filter(is_of_box).collect());
    let of_all = combined(ALL, regimes.iter().collect());
    let own = flows.iter().filter(|row| Flow::find(&row.regime).is_none()).cloned();
    regimes.into_iter().chain(of_box).chain(of_all).chain(own).collect()
}

/// The geometric mean of its `parts` for each closure that has them all. Their scatters are independent.
fn combined(name: &str, parts: Vec<&Standing>) -> Vec<Standing> {
    let count = distinct(parts.iter().map(|row| &row.regime)).len();
    let means = distinct(parts.iter().map(|row| &row.closure)).into_iter().filter_map(|closure| {
        let own: Vec<_> = parts.iter().filter(|row| row.closure == closure).collect();
        let score = geometric_mean(own.iter().map(|row| row.score));
        let scatter =
            own.iter().map(|row| row.scatter().powi(2)).sum::<f64>().sqrt() / count as f64;
        let scatter = if score.is_finite() { scatter } else { 1.0 };
        (own.len() == count).then(|| Standing::new(&closure, name, score, scatter))
    });
    ranked(means.collect())
}

/// Best first, each with its rank.
fn ranked(mut standings: Vec<Standing>) -> Vec<Standing> {
    /// A group is cut at its widest gap for as long as its first beats its last. A gap that is
    /// within its own uncertainty is cut only if the group would otherwise be twice too wide.
    fn share(group: &mut [Standing], rank: usize) {
        let [first, .., last] = &*group else {
            return group.iter_mut().for_each(|it| it.rank = rank);
        };
        let least = if first.lead(last) > 2.0 * DEVIATIONS { 0.0 } else { 1.0 };
        let gap = |at: &usize| group[at - 1].lead(&group[*at]);
        let cuts = (1..group.len()).filter(|at| gap(at) > least);
        let widest = cuts.max_by(|a, b| gap(a).total_cmp(&gap(b)));
        let Some(cut) = widest.filter(|_| first.beats(last)) else {
            return group.iter_mut().for_each(|it| it.rank = rank);
        };
        let (better, worse) = group.split_at_mut(cut);
        share(better, rank);
        share(worse, rank + cut);
    }
    standings.sort_by(|a, b| a.score.abs().total_cmp(&b.score.abs()));
    let count = standings.partition_point(|it| !it.score.is_nan());
    share(&mut standings[..count], 1);
    standings
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_lucky_error_moves_no_score() {
        let lucky = [1e-6, 0.2];
        assert!((ratio("decay-n32", &[FLOOR, 0.2], &lucky) - 1.0).abs() < 1e-12);
        assert!((ratio("decay-n32", &lucky, &[FLOOR, 0.2]) - 1.0).abs() < 1e-12);
        assert!((ratio("decay-n32", &[0.1, 0.1], &[0.0, 0.0]) - 0.1 / LEAST_CONTROL).abs() < 1e-12);
        assert_eq!(ratio("decay-n32", &[0.011, 0.012], &[0.011, 0.012]), 1.0);
        assert_eq!(ratio("decay-n32", &[0.0, 0.0], &lucky), 0.0);
        assert!((ratio("inertial-n32", &[0.001], &[0.03]) - 1.0).abs() < 1e-12);
    }

    #[test]
    fn ties_share_a_rank_and_failures_come_last() {
        let scores = [1.06, f64::INFINITY, 1.0, 0.0, 1.01, 1.07, 2.0, f64::INFINITY];
        let standings = ranked(scores.iter().map(|&it| Standing::new("", "", it, 0.02)).collect());
        let ranks: Vec<_> = standings.iter().map(|it| it.rank).collect();
        assert_eq!(ranks, [1, 2, 2, 4, 4, 6, 7, 7]);
        let last_rank = |length: u32| {
            let scores = (0..length).map(|step| 1.0 + 0.02 * f64::from(step));
            ranked(scores.map(|it| Standing::new("", "", it, 0.02)).collect()).pop().unwrap().rank
        };
        assert!(last_rank(6) == 1 && last_rank(9) > 1);
    }
}
