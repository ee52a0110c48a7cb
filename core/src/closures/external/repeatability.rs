//! Checking that a closure answers the same when it is asked again: on the way back through a run,
//! or when a run is resumed.

use crate::base::error::{Error, Result};
use crate::closures::interface::Moment;
use rayon::prelude::*;
use std::collections::HashMap;

/// A closure may work in single precision, and in another order each time.
pub(crate) const TOLERANCE: f64 = 1e-5;
const BLOCK: usize = 1 << 14;

/// What the name of the saved answer ends in.
pub(crate) const ANSWER: &str = "answer";
pub(crate) const HAS_CHANGED: &str = "the closure does not answer as it did when the run was saved, so \
    it has changed, draws random numbers, or has lost its memory: give it as it was, with get_state \
    and set_state for a memory, or start again, or give `insist`";

/// Two numbers that stand for an answer: its norm, and its sum with signs that look random.
pub(super) type Summary = [f64; 2];

pub(super) fn is_same(before: Summary, now: Summary) -> bool {
    (now[0] - before[0]).hypot(now[1] - before[1]) <= TOLERANCE * before[0] || now == before
}

/// The answer at each stage of each step.
#[derive(Default)]
pub(super) struct Answers(HashMap<(u64, usize), Summary>);

impl Answers {
    /// Notes the answer at this moment, or compares it with the one that was noted.
    pub fn check(&mut self, Moment { step, stage, .. }: Moment, values: &[f64]) -> Result<()> {
        let now = summary(values);
        if is_same(*self.0.entry((step, stage)).or_insert(now), now) {
            return Ok(());
        }
        Err(Error::Closure(format!(
            "the closure answered differently on the way back, at step {step}, so the gradient would \
             be wrong: make it a pure function of the flow, with no dropout, noise or memory, and do \
             not change its parameters before the gradient is taken"
        )))
    }
}

pub(super) fn summary(values: &[f64]) -> Summary {
    let blocks = values.par_chunks(BLOCK).enumerate().map(|(block, values)| {
        (block * BLOCK..).zip(values).fold([0.0; 2], |[square, signed], (index, value)| {
            let index = index as u64;
            let sign = index.wrapping_mul(index).wrapping_mul(0x9e37_79b9_7f4a_7c15) & 1 << 63;
            [square + value * value, signed + f64::from_bits(value.to_bits() ^ sign)]
        })
    });
    let blocks: Vec<[f64; 2]> = blocks.collect();
    let total = |part: usize| blocks.iter().map(|block| block[part]).sum::<f64>();
    [total(0).sqrt(), total(1)]
}
