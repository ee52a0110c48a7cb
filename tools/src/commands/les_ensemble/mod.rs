//! `les-ensemble`: many runs of `les-step` from one start.

mod args;
mod member;
mod pool;
mod running;

use crate::fingerprint::with_checksums;
use crate::{Content, Files, Inputs, Timed, Tool, create_folder, require, warn};
use args::Args;
use eddykit::io::{Output, ReadOptions};
use eddykit::{Kind, Ranks, Result, flows};
use member::{Member, START};
use std::path::PathBuf;

/// A perturbation that has less than this part of the rms that was asked for gets a warning.
const LEAST_SIZE: f64 = 0.9;

fn open(paths: &[PathBuf]) -> Inputs {
    Inputs::with_options(paths, &[Kind::Vector], ReadOptions::default())
}

/// A list of flags in the order of their names, if each is one word, as Python's keywords are.
fn in_order(value: &serde_json::Value) -> serde_json::Value {
    let name = |flag: &serde_json::Value| {
        flag.as_str()?.strip_prefix("--")?.split('=').next().map(String::from)
    };
    let mut value = value.clone();
    let flags = value.as_array_mut().filter(|flags| flags.iter().all(|flag| name(flag).is_some()));
    flags.into_iter().for_each(|flags| flags.sort_by_key(name));
    value
}

/// Notes what the ensemble is, and refuses a folder that holds the fields of another.
fn describe(args: &Args, members: &[Member], start: &Timed) -> Result<()> {
    let description = serde_json::json!({
        "format": 1, "flags": with_checksums(args.flags.iter().map(String::as_str)),
        "duration": args.duration, "every": args.every, "seed": args.seed, "perturb": args.perturb,
        "time": start.time, "viscosity": start.metadata.viscosity, "grid": start.field.grid(),
    });
    let (path, start_path) = (args.folder.join("ensemble.json"), args.folder.join(START));
    if members.iter().any(|member| member.snapshots().is_ok_and(|paths| !paths.is_empty())) {
        let saved = std::fs::read(&path).ok().and_then(|text| serde_json::from_slice(&text).ok());
        let saved: serde_json::Value = saved.unwrap_or_default();
        let mut entries = description.as_object().into_iter().flatten();
        let changed = entries.find(|(name, value)| in_order(&saved[name]) != in_order(value));
        let changed = changed.map(|(name, _)| name);
        require!(
            changed.is_none()
                && open(&[start_path]).first()?.field.values() == start.field.values(),
            "{} holds an ensemble that differs in its {}: choose another --folder, or remove it",
            args.folder.display(),
            changed.map_or("start", |name| if name == "every" { "--every" } else { name })
        );
        return Ok(());
    }
    require!(
        path.exists() || !start_path.exists(),
        "{} would be replaced: choose an empty --folder",
        start_path.display()
    );
    Output::create(&path)?.commit_with(format!("{description:#}\n").as_bytes())?;
    member::save(&start_path, &start.field, start)
}

/// Warns of members that another build has worked on, and returns whether there are any.
fn warn_of_stale(args: &Args, members: &[Member]) -> bool {
    let build = member::build(args);
    let stale: Vec<_> = members.iter().filter(|member| member.is_stale(&build)).collect();
    if let Some(first) = stale.first() {
        warn(format_args!(
            "{} of the {} members, such as {}, have results from another build of les-step or of a \
             closure's program: if a model was changed, remove their folders to run them again",
            stale.len(),
            members.len(),
            first.folder.display()
        ));
    }
    !stale.is_empty()
}

fn run(args: Args) -> Result<()> {
    args.check()?;
    let solo = Ranks::solo();
    let files = Files::of_filter(args.input.as_slice(), &args.output.output, Content::Fields);
    files.check(&solo)?;
    let start = Inputs::new(args.input.as_slice(), &[Kind::Vector], &args.reading, &solo)
        .only("the start of an ensemble")?;
    create_folder(&args.folder)?;
    files.check_made_up("the ensemble's start", &args.folder.join(START), Content::Fields)?;
    let mut writer = args.output.create(&solo)?;
    let _lock = Output::create(&args.folder.join(".lock"))?;
    let members: Vec<_> = (0..args.members).map(|index| Member::new(&args, index)).collect();
    describe(&args, &members, &start)?;
    let perturbation =
        args.perturb.map(|fraction| flows::perturbation(&start.field, fraction)).transpose()?;
    if let Some((asked, size)) = args.perturb.zip(perturbation.as_ref().map(|it| it.size))
        && size < LEAST_SIZE * asked
    {
        warn(format_args!(
            "the perturbation has {size:.2e} of the start's rms and not {asked}, since it fills only \
             the shells that the grid holds in every direction: raise --perturb to make up for that"
        ));
    }
    let has_warned = warn_of_stale(&args, &members);
    pool::run(&args, &members, &start, perturbation.as_ref())?;
    if !has_warned {
        // A program may also be rebuilt while the ensemble runs.
        warn_of_stale(&args, &members);
    }

    let snapshots = members.iter().map(Member::snapshots).collect::<Result<Vec<_>>>()?;
    let times = snapshots.iter().map(Vec::len).max().unwrap_or(0);
    for (member, paths) in members.iter().zip(&snapshots) {
        let folder = member.folder.display();
        require!(
            paths.len() == times,
            "{folder} has lost some of its fields: remove it to run it again"
        );
    }
    for path in (0..times).flat_map(|time| snapshots.iter().map(move |paths| &paths[time..=time])) {
        let snapshot = open(path).first()?;
        writer.write(&snapshot.field, &snapshot.derived_metadata())?;
    }
    writer.commit()
}

pub fn tool() -> Tool {
    Tool::new(run)
}
