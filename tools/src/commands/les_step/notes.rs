//! What a checkpoint remembers of its run's outputs.
//!
//! A data file is never trusted to name a path to overwrite. So a resumed run does not reopen
//! these outputs by itself, and warns of those that the command line leaves out.

use super::args::Args;
use crate::{Place, warn};
use eddykit::io::Location;
use std::collections::BTreeMap;
use std::path::Path;

/// Each note is named after its flag.
pub type Notes = BTreeMap<String, String>;

/// How a resumed run stands to the run that was saved.
pub struct Resumption {
    pub notes: Notes,
    /// Whether its flags change a setting.
    pub is_changed: bool,
}

/// The notes of a run that has reached the time `now`.
pub fn of_outputs(args: &Args, now: f64) -> Notes {
    let later: Vec<_> = args.at.iter().filter(|&&time| time > now).map(f64::to_string).collect();
    let text = |path: Option<&Path>| path.map(|path| path.display().to_string());
    let notes = [
        ("history", text(args.history.as_ref().and_then(Place::path))),
        ("scalar-output", text(args.scalar_output.as_ref().and_then(Place::path))),
        ("snapshots", text(args.snapshot_folder().or(args.snapshot_stream()))),
        ("every", args.every.map(|every| every.to_string())),
        ("at", (!later.is_empty()).then(|| later.join(","))),
    ];
    notes.into_iter().filter_map(|(flag, value)| Some((flag.into(), value?))).collect()
}

/// Warns of each output that the saved run had and the resumed one lacks.
pub fn report_stopped(args: &Args, saved: &Notes) {
    let flag =
        |name: &str| saved.get(name).map(|value| format!("`{} = {value}`", name.replace('-', "_")));
    let snapshots = flag("snapshots").zip(flag("at").or(flag("every")));
    let outputs = [
        (flag("history"), args.history.is_none()),
        (flag("scalar-output"), args.scalar_output.is_none()),
        (snapshots.map(|(folder, times)| format!("{folder} {times}")), args.snapshots.is_empty()),
    ];
    for flags in outputs.into_iter().filter_map(|(flags, stops)| flags.filter(|_| stops)) {
        warn(format_args!("the saved run had {flags}, which stops here: give it again to keep it"));
    }
}

/// Whether the saved run could have put snapshots in `folder`. A `*` stands for any folder.
pub fn may_have_used(saved: &Notes, folder: &Path) -> bool {
    let is_same =
        |path: &String| Location::of_output(path.as_ref()).is(&Location::of_output(folder));
    saved.get("snapshots").is_some_and(|path| path == "*" || is_same(path))
}
