//! Checking that a closure answers the same when it is asked again, on the way back through a run.

use crate::base::error::{Error, Result};
use crate::closures::interface::Moment;
use rayon::prelude::*;
use std::collections::HashMap;

/// A closure may work in single precision, and in another order each time.
const TOLERANCE: f64 = 1e-5;
const BLOCK: usize = 1 << 14;

/// Two numbers for each answer: its norm, and its sum with signs that look random.
#[derive(Default)]
pub(super) struct Answers(HashMap<(u64, usize), [f64; 2]>);

impl Answers {
    /// Notes the answer at this moment, or compares it with the one that was noted.
    pub fn check(&mut self, Moment { step, stage, .. }: Moment, values: &[f64]) -> Result<()> {
        let now = summary(values);
        let before = *self.0.entry((step, stage)).or_insert(now);
        let change = (now[0] - before[0]).hypot(now[1] - before[1]);
        if change <= TOLERANCE * before[0] || now == before {
            return Ok(());
        }
        Err(Error::Closure(format!(
            "the closure answered differently on the way back, at step {step}, so the gradient would \
             be wrong: make it a pure function of the flow, with no dropout, noise or memory, and do \
             not change its parameters before the gradient is taken"
        )))
    }
}

fn summary(values: &[f64]) -> [f64; 2] {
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
