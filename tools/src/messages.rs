//! What a tool says on standard error.

use std::io::Write;
use std::sync::OnceLock;

/// The tool's name, and whether this is the one rank that speaks.
static SPEAKER: OnceLock<(String, bool)> = OnceLock::new();

pub(crate) fn introduce(name: &str, speaks: bool) {
    SPEAKER.get_or_init(|| (name.into(), speaks));
}

pub(crate) fn tool_name() -> &'static str {
    SPEAKER.get().map_or("eddykit", |(name, _)| name)
}

/// Prints a line on standard error, after the tool's name.
pub fn say(message: impl std::fmt::Display) {
    if let Some((name, true)) = SPEAKER.get() {
        // A file's name may hold a line end, or a code that a terminal would obey.
        let line = format!("{name}: {message}").replace(char::is_control, "?") + "\n";
        // One write, so that the stages of a pipeline do not mix their lines. A closed standard
        // error is no reason to fail.
        let _ = std::io::stderr().write_all(line.as_bytes());
    }
}

/// Prints a warning, as [`say`] does.
pub fn warn(message: impl std::fmt::Display) {
    say(format_args!("warning: {message}"));
}

/// Fails with status 2 and the formatted message unless the condition holds.
#[macro_export]
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(eddykit::Error::Input(format!($($message)+)));
        }
    };
}
pub(crate) use require;
