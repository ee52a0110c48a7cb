//! Two small dense matrices, applied to the even and the odd packs of a line.

use super::pencils::Pencil;
use crate::engine::fft::butterfly::Lanes;
use crate::engine::real::Real;
use fearless_simd::{Simd, SimdBase};

/// The rows that are summed at once. Their twelve sums stay in the sixteen registers of AVX2.
const ROWS: usize = 3;

pub(crate) struct Dense<T> {
    rows: usize,
    columns: usize,
    /// `[group of rows][column][matrix][row]`, which is the order in which they are read.
    entries: Vec<[[T; ROWS]; 2]>,
}

impl<T: Real> Dense<T> {
    /// `entry(row, column)` gives the entries of both matrices.
    pub fn new(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> [f64; 2]) -> Self {
        let block = |first: usize, column: usize| {
            let both: [_; ROWS] = std::array::from_fn(|i| entry((first + i).min(rows - 1), column));
            [0, 1].map(|matrix| both.map(|entries| T::of(entries[matrix])))
        };
        let groups = (0..rows).step_by(ROWS);
        let entries = groups.flat_map(|first| (0..columns).map(move |column| (first, column)));
        Self { rows, columns, entries: entries.map(|(i, j)| block(i, j)).collect() }
    }

    /// Hands `put` each row's index, and that row of both products.
    #[inline(always)]
    pub fn apply<S: Simd>(
        &self,
        (simd, pencil): (S, &mut Pencil<T>),
        line: &[Lanes<T, S>],
        mut put: impl FnMut(usize, [Lanes<T, S>; 2]),
    ) {
        let pairs = &line.as_chunks::<2>().0[..self.columns];
        for (group, entries) in self.entries.chunks_exact(self.columns).enumerate() {
            pencil.fetch_next();
            let mut sums = [[Lanes::zero(simd); 2]; ROWS];
            for (entries, pair) in entries.iter().zip(pairs) {
                for matrix in 0..2 {
                    for (sums, &entry) in sums.iter_mut().zip(&entries[matrix]) {
                        let entry = SimdBase::splat(simd, entry);
                        sums[matrix] = sums[matrix].plus_scaled(pair[matrix], entry);
                    }
                }
            }
            for (i, sums) in sums.into_iter().enumerate() {
                if group * ROWS + i < self.rows {
                    put(group * ROWS + i, sums);
                }
            }
        }
    }
}
