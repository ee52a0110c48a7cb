//! Warning of flags that were typed and can have no effect.

use crate::messages::warn;
use crate::session::is_typed;

/// Warns of each of `flags` that was typed. `when` ends the sentence "it has no effect …".
pub fn warn_unused(flags: &[&str], when: &str) {
    for flag in flags.iter().filter(|flag| is_typed(flag)) {
        warn(format_args!("{flag} has no effect {when}"));
    }
}
