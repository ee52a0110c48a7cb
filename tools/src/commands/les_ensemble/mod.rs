//! `les-ensemble`: many runs of `les-step` from one start.

mod args;
mod member;
mod pool;
mod running;

use crate::fingerprint::with_checksums;
use crate::flags::Times;
use crate::{Content, Files, Inputs, Timed, Tool, create_folder, doubt, require};
use args::Args;
use eddykit::io::{Output, ReadOptions};
use eddykit::{Kind, Ranks, Result, flows, own_seed};
use member::{Member, START};
use std::collections::BTreeSet;
use std::path::PathBuf;

const DESCRIPTION: &str = "ensemble.json";

fn open(paths: &[PathBuf]) -> Inputs {
    let places: Vec<_> = paths.iter().map(Into::into).collect();
    Inputs::with_options(&places, &[Kind::Vector], ReadOptions::default())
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

fn saved_description(args: &Args) -> serde_json::Value {
    let text = std::fs::read(args.folder.join(DESCRIPTION)).unwrap_or_default();
    // Python's arrays once had names in this folder.
    serde_json::from_str(&String::from_utf8_lossy(&text).replace("=<memory>/", "="))
        .unwrap_or_default()
}

/// Notes what the ensemble is, and refuses a folder that holds the fields of another.
fn describe(args: &Args, seed: u64, start: &Timed) -> Result<()> {
    let description = serde_json::json!({
        "format": 1, "flags": with_checksums(args.flags.iter().map(String::as_str)),
        "duration": args.duration, "every": args.every, "seed": seed, "perturb": args.perturb,
        "time": start.time, "viscosity": start.metadata.viscosity, "grid": start.field.grid(),
    });
    let (path, start_path) = (args.folder.join(DESCRIPTION), args.folder.join(START));
    let members = Member::stored(args, seed);
    if members.iter().any(|member| member.snapshots().is_ok_and(|paths| !paths.is_empty())) {
        let saved = saved_description(args);
        let mut entries = description.as_object().into_iter().flatten();
        let changed = entries.find(|(name, value)| in_order(&saved[name]) != in_order(value));
        let changed = changed.map(|(name, _)| name);
        require!(
            changed.is_none()
                && open(&[start_path]).first()?.field.values() == start.field.values(),
            "{} holds an ensemble that differs in its {}: choose another `folder`, or remove it",
            args.folder.display(),
            changed.map_or("start", |name| if name == "every" { "`every`" } else { name })
        );
        return Ok(());
    }
    require!(
        path.exists() || !start_path.exists(),
        "{} would be replaced: choose an empty `folder`",
        start_path.display()
    );
    Output::create(&path)?.commit_with(format!("{description:#}\n").as_bytes())?;
    member::save(&start_path, &start.field, start)
}

/// Refuses to add to members whose closure has changed since they were run.
fn check_unchanged(args: &Args, seed: u64, end: f64) -> Result<()> {
    let verdict = Member::stored(args, seed)
        .iter()
        .find_map(|member| member.is_reproduced(args, end).transpose());
    if verdict.transpose()? != Some(false) {
        return Ok(());
    }
    doubt(format_args!(
        "the members in {} no longer come out as they did, so their closure has changed or draws its \
         own random numbers: choose another `folder`, or remove it",
        args.folder.display()
    ))
}

fn run(args: Args) -> Result<()> {
    args.check()?;
    let solo = Ranks::solo();
    let files = Files::of_filter(args.input.as_slice(), &args.output.output, Content::Fields);
    files.check(&solo)?;
    let start = Inputs::new(args.input.as_slice(), &[Kind::Vector], &args.reading, &solo)
        .at(Times::default())
        .only("the start of an ensemble")?;
    let perturbation =
        args.perturb.map(|fraction| flows::perturbation(&start.field, fraction)).transpose()?;
    create_folder(&args.folder)?;
    files.check_made_up("the ensemble's start", &args.folder.join(START), Content::Fields)?;
    let mut writer = args.output.create(&solo)?;
    let _lock = Output::create(&args.folder.join(".lock"))?;
    // A single run from this start has the seed before the first member's.
    let seed = args.seed.or(saved_description(&args)["seed"].as_u64());
    let seed = seed.unwrap_or(own_seed(&start.field, start.time) + 1);
    let members: Vec<_> = (0..args.members).map(|index| Member::new(&args, seed, index)).collect();
    describe(&args, seed, &start)?;
    check_unchanged(&args, seed, start.time + args.duration)?;
    pool::run(&args, &members, &start, perturbation.as_ref())?;

    let snapshots = members.iter().map(Member::snapshots).collect::<Result<Vec<_>>>()?;
    let names: BTreeSet<_> = snapshots.iter().flatten().map(|path| path.file_name()).collect();
    let times = names.len();
    for (member, paths) in members.iter().zip(&snapshots) {
        let folder = member.folder.display();
        require!(
            paths.len() == times,
            "{folder} has lost some of its fields: remove it to run it again"
        );
    }
    for path in (0..times).flat_map(|time| snapshots.iter().map(move |paths| &paths[time..=time])) {
        let snapshot = open(path).first()?;
        writer.write(&snapshot.field, &snapshot.copied_metadata())?;
    }
    writer.commit()
}

pub fn tool() -> Tool {
    Tool::new(run)
}
