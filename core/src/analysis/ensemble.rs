//! How well an ensemble of forecasts describes the truth.

use crate::base::error::{Result, require};
use crate::base::field::Field;
use rayon::prelude::*;

/// The scores of `M` members, each a mean over all components and points.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EnsembleScores {
    /// The root mean square of the members' mean less the truth.
    pub error: f64,
    /// The root of the members' mean variance, with divisor `M − 1`.
    pub spread: f64,
    /// The continuous ranked probability score, `mean |x − truth| − ½ mean |x − x'|`, over all
    /// members `x` and all `M²` pairs.
    pub crps: f64,
    /// The same without the pairs of a member with itself, which favour a large ensemble.
    pub fair_crps: f64,
    /// How often the truth lies above 0, 1, …, `M` members. A tie is shared among its ranks.
    pub ranks: Vec<f64>,
}

impl EnsembleScores {
    /// `spread/error`, unless there is no error.
    #[doc(hidden)]
    pub fn ratio(&self) -> Option<f64> {
        (self.error > 0.0).then(|| self.spread / self.error)
    }

    /// Scores two or more `members` against `truth`.
    pub fn of(members: &[Field], truth: &Field) -> Result<Self> {
        const BLOCK: usize = 4096;
        require!(members.len() >= 2, "an ensemble needs at least two members");
        truth.grid().require_periodic("the score of an ensemble")?;
        truth.ranks().require_solo("scoring an ensemble")?;
        for member in members {
            member.expect(truth.kind(), "like the truth, a member")?;
            member.expect_beside(truth, "a member")?;
        }
        let (size, truth) = (members.len() as f64, truth.as_slice());
        let blocks = truth.par_chunks(BLOCK).enumerate().map(|(block, truth)| {
            let (mut sums, mut misses) = (Sums::new(members.len()), vec![0.0; members.len()]);
            for (at, truth) in (block * BLOCK..).zip(truth) {
                for (miss, member) in misses.iter_mut().zip(members) {
                    *miss = member.as_slice()[at] - truth;
                }
                sums.add(&mut misses);
            }
            sums
        });
        let blocks: Vec<_> = blocks.collect();
        let mean =
            |part: &dyn Fn(&Sums) -> f64| blocks.iter().map(part).sum::<f64>() / truth.len() as f64;
        let (miss, gaps) = (mean(&|sums| sums.miss), mean(&|sums| sums.gaps));
        Ok(Self {
            error: mean(&|sums| sums.squared_error).sqrt(),
            spread: mean(&|sums| sums.variance).sqrt(),
            crps: miss - gaps / (size * size),
            fair_crps: miss - gaps / (size * (size - 1.0)),
            ranks: (0..=members.len()).map(|rank| mean(&|sums| sums.ranks[rank])).collect(),
        })
    }
}

#[derive(Default)]
struct Sums {
    squared_error: f64,
    variance: f64,
    miss: f64,
    /// `|x − x'|`, once for each pair.
    gaps: f64,
    ranks: Vec<f64>,
}

impl Sums {
    fn new(members: usize) -> Self {
        Self { ranks: vec![0.0; members + 1], ..Self::default() }
    }

    /// Adds one point, at which the members less the truth are `misses`.
    fn add(&mut self, misses: &mut [f64]) {
        misses.sort_unstable_by(f64::total_cmp);
        let size = misses.len() as f64;
        let mean = misses.iter().sum::<f64>() / size;
        self.squared_error += mean * mean;
        for (below, miss) in misses.iter().enumerate() {
            self.variance += (miss - mean).powi(2) / (size - 1.0);
            self.miss += miss.abs() / size;
            self.gaps += (2.0 * below as f64 + 1.0 - size) * (miss - mean);
        }
        let tied = misses.partition_point(|&x| x < 0.0)..=misses.partition_point(|&x| x <= 0.0);
        let share = (tied.clone().count() as f64).recip();
        self.ranks[tied].iter_mut().for_each(|rank| *rank += share);
    }
}
