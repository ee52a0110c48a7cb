//! A noise learned from data: the proper orthogonal decomposition of a DNS's small scales.

use crate::base::error::{Result, require};
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::base::memory;
use crate::base::ranks::Ranks;
use crate::engine::{Band, Parity, Sink, SpectralField};
use crate::operators::discretisation::{Discretisation, KeptModes};
use nalgebra::DMatrix;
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
        let products = DMatrix::from_fn(m, m, |i, j| {
            self.space.mean_product(&self.snapshots[i], &self.snapshots[j])
        });
        let centring = DMatrix::identity(m, m).add_scalar(-1.0 / m as f64);
        let eigen = (&centring * &products * &centring).symmetric_eigen();
        let mut order: Vec<usize> =
            (0..m).filter(|&i| eigen.eigenvalues[i] > 1e-12 * products.trace()).collect();
        require!(
            !order.is_empty(),
            "the snapshots' small scales do not vary: give snapshots from different times"
        );
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        order.truncate(count);
        Ok(order.into_iter().map(move |index| {
            let (sum, mut field) =
                (self.space.modes(Parity::VECTOR), Field::zeros(Kind::Vector, self.space.grid())?);
            for (snapshot, weight) in self.snapshots.iter().zip(eigen.eigenvectors.column(index)) {
                snapshot.send(Sink::combine(&[(
                    &sum,
                    &sum,
                    weight * (correlation_time / m as f64).sqrt(),
                )]));
            }
            self.space.on_grid().synthesise(&sum, &mut field);
            Ok((field, eigen.eigenvalues[index] / eigen.eigenvalues.sum()))
        }))
    }
}
