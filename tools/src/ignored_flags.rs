//! Warning of flags that were typed and can have no effect.

use crate::messages::warn;
use crate::session::is_typed;

/// Warns of each of the options `keys` that was given. `when` ends the sentence "it has no effect …".
pub fn warn_unused(keys: &[&str], when: &str) {
    for key in keys.iter().filter(|key| is_typed(key)) {
        warn(format_args!("`{key}` has no effect {when}"));
    }
}
