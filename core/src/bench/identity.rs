//! What was judged. A report records it, and an unfinished bench goes on only if it is the same.

use super::candidate::Candidate;
use super::outcome::Outcome;
use crate::base::error::Result;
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
    /// The command line of the bench itself.
    pub line: Vec<String>,
}

/// A row of `judged.csv`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Identity {
    pub closure: String,
    pub command: String,
    /// Every constant of the built-in models, and the factor of a calibration.
    pub constants: String,
    pub fingerprint: String,
    pub version: String,
    pub local: bool,
}

pub const HEADER: &str = "closure,command,constants,fingerprint,version,local";

impl Identity {
    /// `is_local` is what the user says of the external closures.
    pub fn new(
        label: &str,
        candidate: &Candidate,
        commands: &Commands,
        fingerprint: String,
        is_local: bool,
    ) -> Result<Self> {
        let settings = candidate.settings(&Settings::default())?;
        let constants = settings.resolved_constants().into_iter();
        let mut constants: Vec<_> = constants.map(|(name, it)| format!("{name}={it}")).collect();
        constants
            .extend((candidate.factor != 1.0).then(|| format!("factor={:.4}", candidate.factor)));
        let quoted = |word: &String| match word
            .chars()
            .all(|c| c.is_alphanumeric() || "-_=+,./".contains(c))
        {
            true => word.clone(),
            false => format!("'{}'", word.replace('\'', "'\\''")),
        };
        Ok(Self {
            closure: label.into(),
            command: commands.line.iter().map(quoted).collect::<Vec<_>>().join(" "),
            constants: constants.join(","),
            fingerprint,
            version: env!("CARGO_PKG_VERSION").into(),
            local: candidate.models.iter().all(|model| model.is_local())
                && (candidate.external.is_empty() || is_local),
        })
    }
}

/// The history of a step without its last digits, which differ between processors.
pub fn digits(step: &[f64]) -> String {
    step.iter().map(|value| format!("{value:.3e}")).collect()
}

/// Checksums of what the closure did in one step: in the box, and then at a wall and in the staggered
/// scheme if it was judged there.
pub fn fingerprint(in_box: &[f64], outcomes: &[Outcome]) -> String {
    let others =
        outcomes.iter().filter(|it| ["channel-180", "staggered-decay-n32"].contains(&&*it.test));
    let steps = [digits(in_box)].into_iter().chain(others.map(|it| it.first_step.clone()));
    steps.map(|it| format!("{:08x}", crc32fast::hash(it.as_bytes()))).collect::<Vec<_>>().join("-")
}

/// Work is used again only if it was stored with the same text. `first_step` is what the closure did
/// in one step, which also shows a change to a file that no command names.
pub fn stamp(settings: &Settings, commands: &Commands, first_step: &[f64]) -> String {
    // A formula or a default may change with any build, so the program's own checksum counts.
    let build = std::env::current_exe().ok().and_then(|path| checksum(&path));
    let parts = (build, settings, &commands.texts, &commands.kinds, first_step);
    serde_json::to_string(&parts).expect("plain data")
}
