//! A noise learned from data: the proper orthogonal decomposition of a DNS's small scales.

use crate::base::error::{Result, require};
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::base::memory;
use crate::base::ranks::Ranks;
use crate::engine::{Band, Parity, Sink, SpectralField};
use crate::operators::discretisation::{Discretisation, KeptModes};
use ndarray::{Array1, Array2, Axis, s};
use rustfft::num_complex::Complex64;

/// Collects snapshots, and finds their leading modes by Sirovich's method of snapshots.
pub struct Pod {
    space: Discretisation<f64>,
    resolved: Band,
    snapshots: Vec<SpectralField<f64>>,
}

impl Pod {
    /// For snapshots on `grid`. Their small scales are the modes that a grid of `coarse` points
    /// lacks: those with `2|m| ≥ n` on some axis.
    pub fn new(grid: Grid, coarse: [usize; 3]) -> Result<Self> {
        grid.require_periodic("a POD")?;
        let space = Discretisation::new(grid, KeptModes::default(), &Ranks::solo());
        let resolved = Band::within(coarse.map(|n| n.saturating_sub(1) / 2));
        require!(
            !resolved.contains(space.layout.band.tops.map(|m| m as i64)),
            "a {grid} field has no scales below the `cutoff` {coarse:?}: give a coarser one"
        );
        Ok(Self { space, resolved, snapshots: Vec::new() })
    }

    /// Keeps the divergence-free small scales of one snapshot.
    pub fn add(&mut self, snapshot: &Field) -> Result<()> {
        let (grid, count) = (self.space.grid(), self.snapshots.len() + 1);
        snapshot.ranks().require_solo("a POD")?;
        snapshot.expect(Kind::Vector, "a snapshot")?;
        snapshot.grid().require_periodic("a POD")?;
        snapshot.expect_on(grid, &format!("snapshot {count}"))?;
        memory::check(
            26 * (grid.count() * (count + 3)) as u64,
            &format!("a POD of {count} {grid} snapshots"),
        )?;
        let mut modes = self.space.on_grid().analyse(snapshot);
        self.space.project(&modes);
        self.space.layout.for_each_mode(|mode| {
            (0..3)
                .filter(|_| self.resolved.contains(mode))
                .for_each(|component| modes.set(component, mode, Complex64::ZERO));
        });
        self.snapshots.push(modes);
        Ok(())
    }

    /// Up to `count` modes of the fluctuations about the snapshots' mean, each with its share of
    /// their energy. With all of them, `Σ φφᵀ` is `correlation_time` times the covariance.
    pub fn modes(
        &self,
        count: usize,
        correlation_time: f64,
    ) -> Result<impl ExactSizeIterator<Item = Result<(Field, f64)>>> {
        let m = self.snapshots.len();
        require!(
            correlation_time.is_finite() && correlation_time > 0.0,
            "`tau` must be more than zero, not {correlation_time}"
        );
        require!(
            m >= 2 && count >= 1,
            "a POD needs at least two snapshots and a `count` of at least one"
        );
        let products = Array2::from_shape_fn((m, m), |(i, j)| {
            self.space.mean_product(&self.snapshots[i], &self.snapshots[j])
        });
        let mut centred = products.clone();
        for axis in [Axis(0), Axis(1)] {
            centred -= &(centred.sum_axis(axis) / m as f64).insert_axis(axis);
        }
        let (values, vectors) = symmetric_eigen(centred);
        let mut order: Vec<usize> =
            (0..m).filter(|&i| values[i] > 1e-12 * products.diag().sum()).collect();
        require!(
            !order.is_empty(),
            "the snapshots' small scales do not vary: give snapshots from different times"
        );
        order.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
        order.truncate(count);
        Ok(order.into_iter().map(move |index| {
            let (sum, mut field) =
                (self.space.modes(Parity::VECTOR), Field::zeros(Kind::Vector, self.space.grid())?);
            for (snapshot, weight) in self.snapshots.iter().zip(vectors.row(index)) {
                snapshot.send(Sink::combine(&[(
                    &sum,
                    &sum,
                    weight * (correlation_time / m as f64).sqrt(),
                )]));
            }
            self.space.on_grid().synthesise(&sum, &mut field);
            Ok((field, values[index] / values.sum()))
        }))
    }
}

/// The eigenvalues of a symmetric matrix, and its eigenvectors as rows, by Jacobi's rotations.
fn symmetric_eigen(mut a: Array2<f64>) -> (Array1<f64>, Array2<f64>) {
    let (n, mut vectors) = (a.nrows(), Array2::eye(a.nrows()));
    let negligible = f64::EPSILON * a.fold(0.0, |top, it| it.abs().max(top));
    let rotate = |matrix: &mut Array2<f64>, p: usize, q: usize, (sin, cos): (f64, f64)| {
        let (x, y) = matrix.multi_slice_mut((s![p, ..], s![q, ..]));
        ndarray::azip!((x in x, y in y) (*x, *y) = (cos * *x - sin * *y, sin * *x + cos * *y));
    };
    while a.indexed_iter().any(|((p, q), it)| p < q && it.abs() > negligible) {
        for (p, q) in (0..n).flat_map(|q| (0..q).map(move |p| (p, q))) {
            if a[[p, q]].abs() > negligible {
                let turn = (0.5 * (2.0 * a[[p, q]] / (a[[q, q]] - a[[p, p]])).atan()).sin_cos();
                rotate(&mut vectors, p, q, turn);
                // The rows, and then the columns.
                for _ in 0..2 {
                    rotate(&mut a, p, q, turn);
                    a.swap_axes(0, 1);
                }
                (a[[p, q]], a[[q, p]]) = (0.0, 0.0);
            }
        }
    }
    (a.diag().to_owned(), vectors)
}
