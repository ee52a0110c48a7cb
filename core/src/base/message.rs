//! Notes and warnings for the user. The library never prints, so it hands them to its caller.

use super::error::Result;

/// One line for the user.
pub enum Message {
    /// Says what was done or assumed.
    Note(String),
    /// Says that a result is right, but may not be what the user meant.
    Warning(String),
    /// Says why a result would probably be wrong, and what to do instead.
    Doubt(String),
}

/// Receives each message as it arises. It fails on a doubt, unless the user insists.
pub type Listener = fn(Message) -> Result<()>;
