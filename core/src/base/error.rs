//! The one error type of the library.

use serde::{Deserialize, Serialize};
use std::fmt;

/// What went wrong. A message is one line that names the cause and the remedy.
///
/// It names a setting by its key in backquotes, as in `` `dt` `` or `` `scheme = wavelet` ``. A front
/// end can [`spell`] that in its own way.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Error {
    /// The input or a setting is unusable.
    Input(String),
    /// The work started and failed: a blow-up, a full disk.
    Run(String),
    /// An external closure failed. The run's state is sound, and can be saved.
    Closure(String),
    /// The reader of the output has gone away.
    ClosedPipe,
}

/// A result with the library's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(message) | Self::Run(message) | Self::Closure(message) => {
                f.write_str(message)
            }
            Self::ClosedPipe => f.write_str("the output pipe was closed"),
        }
    }
}

impl std::error::Error for Error {}

/// A `message` with each setting written by `write`, which gets its key and any value.
pub fn spell(message: &str, write: impl Fn(&str, Option<&str>) -> String) -> String {
    let (mut text, mut rest) = (String::new(), message);
    while let Some((before, after)) = rest.split_once('`') {
        text += before;
        // A backquote within a word, or between double quotes, is the user's own.
        let is_free = text.chars().last().is_none_or(|last| " (".contains(last))
            && text.matches('"').count().is_multiple_of(2);
        match setting(after).filter(|_| is_free) {
            Some((key, value, after)) => (text, rest) = (text + &write(key, value), after),
            None => (text, rest) = (text + "`", after),
        }
    }
    text + rest
}

/// The key and the value that a `text` starts with, and what follows their closing backquote.
fn setting(text: &str) -> Option<(&str, Option<&str>, &str)> {
    let (inner, after) = text.split_once('`')?;
    let (key, value) = inner.split_once(" = ").map_or((inner, None), |it| (it.0, Some(it.1)));
    let is_key = key.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'));
    let ends_word = after.trim_start_matches(['.', ',', ';', ':', ')']).chars().next();
    (is_key && !key.is_empty() && ends_word.is_none_or(char::is_whitespace))
        .then_some((key, value, after))
}

/// Returns an [`Error::Input`] with the formatted message unless the condition holds.
#[doc(hidden)]
#[macro_export]
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Input(format!($($message)+)));
        }
    };
}
pub(crate) use require;
