//! `les-ensemble`: many runs of `les-step` from one start.

mod args;
mod member;
mod pool;

use args::Args;
use eddykit::io::{Output, ReadOptions};
use eddykit::{Kind, Ranks, Result};
use eddykit_tools::resuming::{fingerprint, write_file};
use eddykit_tools::{Content, Files, Inputs, Timed, create_folder, require};
use member::{Member, START};
use std::path::PathBuf;
use std::process::ExitCode;

fn open(paths: &[PathBuf]) -> Inputs {
    Inputs::with_options(paths, &[Kind::Vector], ReadOptions::default())
}

/// Notes what the ensemble is, and refuses a folder that holds the fields of another.
fn describe(args: &Args, members: &[Member], start: &Timed) -> Result<()> {
    let description = serde_json::json!({
        "format": 1, "flags": fingerprint(args.flags.iter().map(String::as_str)),
        "duration": args.duration, "every": args.every, "seed": args.seed, "perturb": args.perturb,
        "time": start.time, "viscosity": start.metadata.viscosity, "grid": start.field.grid(),
    });
    let (path, start_path) = (args.folder.join("ensemble.json"), args.folder.join(START));
    if members.iter().any(|member| member.snapshots().is_ok_and(|paths| !paths.is_empty())) {
        let saved = std::fs::read(&path).ok().and_then(|text| serde_json::from_slice(&text).ok());
        let saved: serde_json::Value = saved.unwrap_or_default();
        let mut entries = description.as_object().into_iter().flatten();
        let changed = entries.find(|(name, value)| saved[name] != **value).map(|(name, _)| name);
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
    write_file(&path, format!("{description:#}\n").as_bytes())?;
    member::save(&start_path, &start.field, start)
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
    pool::run(&args, &members, &start)?;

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

fn main() -> ExitCode {
    eddykit_tools::main(run)
}
