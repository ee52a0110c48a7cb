//! What a tool says: lines on standard error for people, and reports in JSON for other programs.

use crate::hosted::host::Event;
use crate::session::{self, is_typed};
use eddykit::{Error, Message, Ranks, Result};
use serde_json::{Value, json};
use std::fmt::Display;
use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::sync::OnceLock;

/// If this variable is an absolute path, reports are appended to that file, and the lines for
/// people stay. With any other value, reports take their place on standard error.
pub const REPORTS: &str = "EDDYKIT_REPORTS";

enum Reports {
    None,
    StandardError,
    File(File),
}

/// The tool's name, and where its reports go if this is the one rank that prints messages.
static SPEAKER: OnceLock<(String, Option<Reports>)> = OnceLock::new();

pub(crate) fn introduce(name: &str, speaks: bool) {
    let reports = || match std::env::var_os(REPORTS) {
        None => Reports::None,
        Some(path) if Path::new(&path).is_absolute() => File::options()
            .create(true)
            .append(true)
            .open(path)
            .map_or(Reports::None, Reports::File),
        Some(_) => Reports::StandardError,
    };
    SPEAKER.get_or_init(|| (name.into(), speaks.then(reports)));
}

pub(crate) fn tool_name() -> &'static str {
    SPEAKER.get().map_or("eddykit", |(name, _)| name)
}

/// Whether a program reads standard error.
pub(crate) fn is_read_by_program() -> bool {
    matches!(SPEAKER.get(), Some((_, Some(Reports::StandardError))))
}

/// Writes a `line`, its `report` or both, without allocating. Each is one write, so that the stages
/// of a pipeline do not mix their lines. A closed standard error is no reason to fail.
pub(crate) fn emit(line: &[u8], report: &[u8]) {
    if let Some((_, Some(Reports::File(file)))) = SPEAKER.get() {
        let _ = (&*file).write_all(report);
    }
    let _ = std::io::stderr().write_all(if is_read_by_program() { report } else { line });
}

fn speaks() -> bool {
    matches!(SPEAKER.get(), Some((_, Some(_))))
}

/// Gives a fact to the program that asked for reports. Its key `report` names its kind.
pub fn report(fact: Value) {
    match session::host() {
        Some(host) => host.send(Event::Report(fact)),
        None if speaks() => emit(b"", format!("{fact}\n").as_bytes()),
        None => {}
    }
}

/// Writes to standard output, from the first rank only.
pub fn print(text: &[u8], ranks: &Ranks) -> Result<()> {
    if let Some(host) = session::host() {
        host.send(Event::Text(text.into()));
        return Ok(());
    }
    let written = if ranks.is_root() { std::io::stdout().write_all(text) } else { Ok(()) };
    written.map_err(|error| match error.kind() {
        std::io::ErrorKind::BrokenPipe => Error::ClosedPipe,
        _ => Error::Run(format!("standard output: writing failed ({error})")),
    })
}

/// A message with each option written as its flag.
pub fn with_flags(message: &str) -> String {
    eddykit::spell(message, |key, value| {
        let flag =
            if key == "output" { "-o".into() } else { format!("--{}", key.replace('_', "-")) };
        flag + &value.map_or(String::new(), |value| format!(" {value}"))
    })
}

/// Prints a message whose `kind` is `note`, `warning` or `error`.
pub(crate) fn print_message(kind: &str, message: impl Display) {
    // A file's name may hold a line end, or a code that a terminal would obey.
    let (tool, text) = (tool_name(), message.to_string().replace(char::is_control, "?"));
    if session::host().is_some() {
        return report(json!({ "report": kind, "text": text }));
    }
    let text = with_flags(&text);
    let prefix = if kind == "warning" { "warning: " } else { "" };
    let report = json!({ "report": kind, "tool": tool, "text": text });
    if speaks() {
        emit(format!("{tool}: {prefix}{text}\n").as_bytes(), format!("{report}\n").as_bytes());
    }
}

/// Prints a line on standard error, after the tool's name.
pub fn say(message: impl Display) {
    print_message("note", message);
}

/// Prints a warning, as [`say`] does.
pub fn warn(message: impl Display) {
    print_message("warning", message);
}

/// Refuses a result that would probably be wrong. If the user insists, it only warns.
pub fn doubt(message: impl Display) -> Result<()> {
    if !is_typed("insist") {
        return Err(Error::Input(format!("{message}; or give `insist`")));
    }
    warn(message);
    Ok(())
}

/// Passes on a message from the library.
pub fn tell(message: Message) -> Result<()> {
    match message {
        Message::Note(text) => say(text),
        Message::Warning(text) => warn(text),
        Message::Doubt(text) => doubt(text)?,
    }
    Ok(())
}

/// Warns of each of the options `keys` that was given. `when` ends the sentence "it has no effect …".
pub fn warn_unused(keys: &[&str], when: &str) {
    for key in keys.iter().filter(|key| is_typed(key)) {
        warn(format_args!("`{key}` has no effect {when}"));
    }
}
