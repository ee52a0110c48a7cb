//! The [`Network`] of an MPI job.

use super::network::Network;
use crate::base::error::{Error, Result};
use crate::base::memory;
use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

/// MPI counts bytes in an `i32`, so longer messages travel in pieces. The tests lower the size
/// with `EDDYKIT_MPI_MESSAGE_BYTES`.
const MAX_MESSAGE_BYTES: usize = 1 << 30;

struct World {
    message_bytes: usize,
}

/// Calls `work` with the network, this rank's index and the number of ranks.
pub(super) fn with_world<R>(work: impl FnOnce(Arc<dyn Network>, usize, usize) -> R) -> Result<R> {
    let started = mpi::initialize_with_threading(Threading::Serialized);
    let (universe, _) = started.ok_or_else(|| Error::Run("MPI was already started".into()))?;
    let world = universe.world();
    memory::RANKS_ON_NODE.get_or_init(|| world.split_shared(0).size() as u64);
    let chosen = std::env::var("EDDYKIT_MPI_MESSAGE_BYTES").ok().and_then(|text| text.parse().ok());
    let message_bytes = chosen.unwrap_or(MAX_MESSAGE_BYTES).clamp(1, MAX_MESSAGE_BYTES);
    let work =
        || work(Arc::new(World { message_bytes }), world.rank() as usize, world.size() as usize);
    // A rank that unwound into MPI's shutdown would wait there for the others for ever.
    Ok(catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| world.abort(1)))
}

impl Network for World {
    fn sum(&self, values: &mut [f64]) {
        let own = values.to_vec();
        SimpleCommunicator::world().all_reduce_into(&own[..], values, SystemOperation::sum());
    }

    fn max(&self, value: f64) -> f64 {
        let mut largest = value;
        SimpleCommunicator::world().all_reduce_into(&value, &mut largest, SystemOperation::max());
        largest
    }

    fn broadcast(&self, root: usize, bytes: &mut [u8]) {
        let world = SimpleCommunicator::world();
        for piece in bytes.chunks_mut(self.message_bytes) {
            world.process_at_rank(root as i32).broadcast_into(piece);
        }
    }

    fn exchange(&self, sends: Vec<(usize, &[u8])>, receives: Vec<(usize, &mut [u8])>) {
        let world = SimpleCommunicator::world();
        mpi::request::scope(|scope| {
            let mut requests = Vec::new();
            for (rank, bytes) in receives {
                let sender = world.process_at_rank(rank as i32);
                let pieces = bytes.chunks_mut(self.message_bytes);
                requests.extend(pieces.map(|piece| sender.immediate_receive_into(scope, piece)));
            }
            for (rank, bytes) in sends {
                let receiver = world.process_at_rank(rank as i32);
                let pieces = bytes.chunks(self.message_bytes);
                requests.extend(pieces.map(|piece| receiver.immediate_send(scope, piece)));
            }
            for request in requests {
                request.wait_without_status();
            }
        });
    }
}
