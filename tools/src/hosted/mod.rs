//! Running a tool inside another program, its *host*, as the Python package does.
//!
//! The tool works on threads of its own. Its inputs may be in the host's memory, and all that it
//! has to say or to ask reaches the host as a series of events.

pub mod call;
pub mod host;
pub mod job;
pub(crate) mod termination;
pub mod workers;
