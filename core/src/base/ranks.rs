//! What MPI ranks share: which slab each holds, the exchange of data, and global sums.
//!
//! Every method that communicates is collective: all ranks call it, in the same order.

use super::error::{Error, Result, require};
use super::grid::Grid;
use network::Network;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

#[cfg(feature = "mpi")]
mod mpi;
mod network;

/// The processes that share a field, each holding a slab of it.
#[derive(Clone, Default)]
pub struct Ranks {
    index: usize,
    others: usize,
    network: Option<Arc<dyn Network>>,
}

impl Ranks {
    /// This process alone.
    pub fn solo() -> Self {
        Self::default()
    }

    /// Starts MPI, calls `work` with all ranks of the job, and shuts MPI down.
    #[cfg(feature = "mpi")]
    pub fn with_mpi<R>(work: impl FnOnce(Self) -> R) -> Result<R> {
        mpi::with_world(|network, index, count| match count {
            1 => work(Self::solo()),
            _ => work(Self { index, others: count - 1, network: Some(network) }),
        })
    }

    /// The number of ranks.
    pub fn count(&self) -> usize {
        self.others + 1
    }

    /// Whether this is the rank that prints messages and writes the small files.
    pub fn is_root(&self) -> bool {
        self.index == 0
    }

    /// Turns one rank's failure into everyone's, so that nobody waits for a rank that has left.
    pub fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        // The lowest failing rank has the highest score.
        let score = if outcome.is_err() { self.count() - self.index } else { 0 };
        let highest = self.max(score as f64) as usize;
        if highest == 0 || self.network.is_none() {
            return outcome;
        }
        let error: Option<Error> = self.broadcast(self.count() - highest, outcome.err());
        Err(error.expect("that rank failed"))
    }

    /// Whether `condition` holds on any rank.
    pub fn any(&self, condition: bool) -> bool {
        self.max(f64::from(condition)) > 0.0
    }

    /// Refuses `what` if there are several ranks.
    pub fn require_solo(&self, what: &str) -> Result<()> {
        require!(
            self.count() == 1,
            "{what} is not distributed over MPI ranks: leave it out, or run without mpirun"
        );
        Ok(())
    }

    /// Refuses a grid that has not a plane for each rank.
    pub(crate) fn require_planes(&self, grid: Grid) -> Result<()> {
        let (count, [nx, ny, _]) = (self.count(), grid.points());
        // A channel's solver shares the planes along y.
        let planes = if grid.geometry().is_periodic() { nx } else { nx.min(ny) };
        require!(
            count <= planes,
            "{count} ranks cannot share the {planes} planes of a {grid} grid: use at most {planes} ranks"
        );
        Ok(())
    }

    pub(crate) fn index(&self) -> usize {
        self.index
    }

    /// This rank's part of `0..n`.
    pub(crate) fn share(&self, n: usize) -> Range<usize> {
        self.share_of(self.index, n)
    }

    /// The part of `0..n` that `rank` holds. Parts differ in size by at most one.
    pub(crate) fn share_of(&self, rank: usize, n: usize) -> Range<usize> {
        n * rank / self.count()..n * (rank + 1) / self.count()
    }

    /// Adds `values` over the ranks, element by element.
    pub(crate) fn sum(&self, values: &mut [f64]) {
        if let Some(network) = &self.network {
            network.sum(values);
        }
    }

    /// The largest `value` of any rank.
    pub(crate) fn max(&self, value: f64) -> f64 {
        self.network.as_ref().map_or(value, |network| network.max(value))
    }

    /// The `value` of rank `root`, on every rank. It travels as JSON, so it must be finite.
    pub(crate) fn broadcast<V>(&self, root: usize, value: V) -> V
    where
        V: serde::Serialize + serde::de::DeserializeOwned,
    {
        let Some(network) = &self.network else {
            return value;
        };
        let mut bytes = serde_json::to_vec(&value).expect("plain data");
        let mut length = bytes.len().to_le_bytes();
        network.broadcast(root, &mut length);
        bytes.resize(usize::from_le_bytes(length), 0);
        network.broadcast(root, &mut bytes);
        serde_json::from_slice(&bytes).expect("what the root encoded")
    }

    /// Sends and receives at once. Messages between two ranks arrive in the order listed. Only
    /// the ranks that take part need call this.
    pub(crate) fn exchange(&self, sends: Vec<(usize, &[u8])>, receives: Vec<(usize, &mut [u8])>) {
        if let Some(network) = &self.network {
            network.exchange(sends, receives);
        }
    }
}

impl fmt::Debug for Ranks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rank {} of {}", self.index, self.count())
    }
}
