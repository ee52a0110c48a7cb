//! What the results of a bench depend on, which decides whether an unfinished one may go on.

use crate::base::message::Message;
use crate::closures::kinds::{ClosureKind, Every};
use crate::io::checksum;
use crate::settings::Settings;
use serde::{Deserialize, Serialize};

/// What can be seen of the closures that are other programs.
#[derive(Clone, Default)]
pub struct Commands {
    /// Each as it was typed, for the label.
    pub typed: Vec<String>,
    /// The text of each, with checksums of the files that it names.
    pub texts: Vec<String>,
    /// What each gives, and how often.
    pub kinds: Vec<(ClosureKind, Every)>,
    /// Checksums of the executables that they start.
    pub executables: Vec<String>,
}

/// The version, the settings, the commands' texts and kinds, and the checksums of all executables.
/// It is stored as a JSON array, which lacks the last entry if an earlier release wrote it.
#[derive(Serialize, Deserialize)]
pub struct Fingerprint(
    String,
    Settings,
    Vec<String>,
    Vec<(ClosureKind, Every)>,
    #[serde(default)] Vec<String>,
);

impl Fingerprint {
    pub fn new(settings: Settings, commands: Commands) -> Self {
        // A formula or a default may change with any build, so the program's own checksum counts.
        let own = std::env::current_exe().ok().and_then(|path| checksum(&path));
        let builds = own.into_iter().chain(commands.executables).collect();
        Self(env!("CARGO_PKG_VERSION").into(), settings, commands.texts, commands.kinds, builds)
    }

    pub fn text(&self) -> String {
        serde_json::to_string(self).expect("plain data")
    }

    /// Whether to reuse work that was stored under the fingerprint `saved`. It warns if that work
    /// is of this closure, but of another build or an unknown one.
    pub fn accepts(&self, saved: &str, mut tell: impl FnMut(Message)) -> bool {
        let Ok(Self(_, settings, texts, kinds, builds)) = serde_json::from_str(saved) else {
            return false;
        };
        // An earlier release put a command in front of the text that stands for a Python function.
        let is_same = |(saved, own): (&String, &String)| {
            saved == own || (own.ends_with("# a Python function") && saved.ends_with(own))
        };
        let has_same_texts = texts.len() == self.2.len() && texts.iter().zip(&self.2).all(is_same);
        if !has_same_texts || (&settings, &kinds) != (&self.1, &self.3) {
            return false;
        }
        if builds.is_empty() {
            tell(Message::Warning(
                "the unfinished bench is of an earlier release, whose closures may differ, and goes \
                 on from its results: give --afresh to run everything again"
                    .into(),
            ));
        } else if builds != self.4 {
            tell(Message::Warning(
                "this program or a closure's was rebuilt after the unfinished bench, so that starts again"
                    .into(),
            ));
        }
        builds.is_empty() || builds == self.4
    }
}
