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

/// The keys that messages name, between blanks. Each is also the name of a tool's option.
const KEYS: &str = "\
    band bands basis box cfl closure_cmd closure_kind columns compensated components count \
    cutoff dealias degree diffusivity dissipation drift drop_endpoint dt eta filter_width flow \
    forced_shells forcing gain gamma hold_energy insist keep_endpoint linear_forcing model n \
    noise nu peak precision quick range re reference reference_spectra resume rotation scalar \
    scheme seed set shells slope steps stochastic symmetry t0 tau test_filter tests time_mean \
    tolerance turbulent_schmidt variance width window";

/// A `message` with each setting written by `write`, which gets its key and any value.
pub fn spell(message: &str, write: impl Fn(&str, Option<&str>) -> String) -> String {
    let mut pieces = message.split('`').peekable();
    let mut text = pieces.next().unwrap_or_default().to_string();
    while let Some(piece) = pieces.next() {
        let (key, value) = piece.split_once(" = ").map_or((piece, None), |it| (it.0, Some(it.1)));
        // Any other backquote is the user's own, as in the name of a file.
        match pieces.next_if(|_| KEYS.split(' ').any(|known| known == key)) {
            Some(after) => text.extend([&write(key, value), after]),
            None => text.extend(["`", piece]),
        }
    }
    text
}

/// Returns an [`Error::Input`] with the formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::base::error::Error::Input(format!($($message)+)));
        }
    };
}
pub(crate) use require;
