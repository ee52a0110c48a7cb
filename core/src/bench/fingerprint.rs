//! What the results of a bench depend on, which decides whether an unfinished one may go on.

use crate::closures::kinds::{ClosureKind, Every};
use crate::io::checksum;
use crate::settings::Settings;

/// What can be seen of the closures that are other programs.
#[derive(Clone, Default)]
pub struct Commands {
    /// Each as it was typed, for the label.
    pub typed: Vec<String>,
    /// The text of each, with checksums of the files that it names.
    pub texts: Vec<String>,
    /// What each gives, and how often.
    pub kinds: Vec<(ClosureKind, Every)>,
}

/// Work is used again only if it was stored with the same text. `first_step` is what the closure did
/// in one step, which also shows a change to a file that no command names.
pub fn fingerprint(settings: &Settings, commands: &Commands, first_step: &[f64]) -> String {
    // A formula or a default may change with any build, so the program's own checksum counts.
    let build = std::env::current_exe().ok().and_then(|path| checksum(&path));
    let parts = (build, settings, &commands.texts, &commands.kinds, first_step);
    serde_json::to_string(&parts).expect("plain data")
}
