//! The flags that choose closures, and the running of a closure that is another program.

mod applied;
mod child;
mod commands;
mod models;
mod pipe;
mod shared;

pub use applied::Applied;
pub use child::time_in_commands;
pub use commands::Commands;
pub use models::{Constants, Models, list_models};
