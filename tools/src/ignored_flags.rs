//! Warning of flags that were typed and can have no effect.

use crate::messages::warn;
use crate::session;

pub(crate) fn is_typed(flag: &str) -> bool {
    session::with(|session| session.typed.iter().any(|typed| typed == flag))
}

/// Warns of each of `flags` that was typed. `when` ends the sentence "it has no effect …".
pub fn warn_unused(flags: &[&str], when: &str) {
    for flag in flags.iter().filter(|flag| is_typed(flag)) {
        warn(format_args!("{flag} has no effect {when}"));
    }
}
