//! `les-bench`: judges a closure on every flow.

mod apriori;
mod candidate;
mod chart;
mod comparison;
mod cost;
mod flows;
mod invariance;
mod outcome;
mod ranking;
mod report;
mod stored;
mod suite;
mod text;
mod trial;

use candidate::Candidate;
use clap::Parser;
use eddykit::io::Output;
use eddykit::{Error, Ranks, Result};
use eddykit_tools::resuming::{write_file, write_whole};
use eddykit_tools::{create_folder, print, require, say, warn, warn_unused};
use outcome::Outcome;
use ranking::Row;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use suite::Test;

/// Judge a closure on every flow, and rank it among the built-in models
///
/// Runs the Taylor-Green vortex, and forced and decaying turbulence, against references that are
/// part of this program. Also compares the closure with an exact stress, checks its invariances
/// and times it. Writes scores.csv, report.html, and each run's history and spectra. If it is
/// stopped, the same command goes on from there.
#[derive(Parser)]
#[command(
    name = "les-bench",
    after_help = "Examples:
  les-bench --model smagorinsky --cs 0.15 --tests decay-n32,apriori -o report
  les-bench --closure-cmd 'var-tensor --model spatial' --closure-kind variance --tests apriori -o report
  les-bench --baselines"
)]
struct Args {
    /// Folder for the report
    #[arg(short, long, value_name = "DIR", required_unless_present = "baselines")]
    output: Option<PathBuf>,
    /// Run only what is on 32³, which takes seconds
    #[arg(long)]
    quick: bool,
    /// Run only these tests, such as vortex-1600-n64,apriori
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    tests: Vec<String>,
    /// Folder with the published cbc_table3.txt or jhtdb_isotropic1024_spectrum.txt, for two more flows
    #[arg(long, value_name = "DIR")]
    reference: Option<PathBuf>,
    /// Start again, even if an unfinished bench of this closure is in the folder
    #[arg(long)]
    afresh: bool,
    /// Print the stored scores of every built-in model, as Markdown, and stop
    #[arg(long, exclusive = true)]
    baselines: bool,
    #[command(flatten)]
    candidate: Candidate,
}

fn chosen_tests(args: &Args) -> Result<Vec<Test>> {
    let mut tests = suite::all(args.reference.as_deref(), args.quick)?;
    let names: Vec<_> = tests.iter().map(Test::name).collect();
    for name in &args.tests {
        require!(
            names.contains(&name.as_str()),
            "there is no test {name} with these flags: choose from {}; --quick leaves out those \
             on 64³, and grid-n64 and jhtdb-n64 need --reference",
            names.join(", ")
        );
    }
    if args.quick {
        warn_unused(&["--reference"], "with --quick, since its flows are on 64³");
    }
    tests.retain(|test| args.tests.is_empty() || args.tests.iter().any(|name| name == test.name()));
    Ok(tests)
}

/// Runs the tests that an unfinished run of the same closure has not, and notes each in `journal`.
fn run_tests(
    candidate: &Candidate,
    tests: &[Test],
    folder: &Path,
    journal: &Path,
) -> Result<Vec<Outcome>> {
    let fingerprint = candidate.fingerprint()?;
    let saved = std::fs::read(journal).ok().and_then(|text| serde_json::from_slice(&text).ok());
    let saved = saved.filter(|(closure, _): &(String, Vec<Outcome>)| *closure == fingerprint);
    let (mut earlier, mut outcomes) = (saved.map_or(Vec::new(), |saved| saved.1), Vec::new());
    for (index, test) in tests.iter().enumerate() {
        let done = earlier
            .iter()
            .position(|outcome| outcome.test == test.name() && outcome.failure.is_none());
        let state = if done.is_some() { ", done before" } else { "" };
        say(format_args!("{} of {}: {}{state}", index + 1, tests.len(), test.name()));
        let outcome = match done {
            Some(place) => earlier.swap_remove(place),
            None => test.run(candidate, folder, &fingerprint)?,
        };
        outcome.failure.iter().for_each(|failure| say(format_args!("{}: {failure}", test.name())));
        outcomes.push(outcome);
        let known: Vec<_> = outcomes.iter().chain(&earlier).collect();
        write_file(journal, &serde_json::to_vec(&(&fingerprint, known)).expect("plain data"))?;
    }
    Ok(outcomes)
}

fn warn_of_earlier_runs(folder: &Path, tests: &[Test]) {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let runs = entries.filter(|entry| entry.path().join("history.csv").exists());
    let mut names: Vec<_> = runs.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    names.retain(|name| tests.iter().all(|test| test.name() != name));
    names.sort();
    if !names.is_empty() {
        warn(format_args!(
            "{} still holds {} from an earlier run, and not of this report: give each closure its own folder",
            folder.display(),
            names.join(", ")
        ));
    }
}

fn as_csv(rows: &[Row]) -> Vec<u8> {
    let mut table = csv::Writer::from_writer(Vec::new());
    rows.iter().for_each(|row| table.serialize(row).expect("writing to memory"));
    table.into_inner().expect("writing to memory")
}

fn run(args: Args) -> Result<()> {
    let (mut rivals, solo) = (ranking::baselines(), Ranks::solo());
    let Some(folder) = &args.output else {
        return print(text::baselines(&rivals).as_bytes(), &solo);
    };
    args.candidate.check()?;
    let tests = chosen_tests(&args)?;
    if args.candidate.has_commands() {
        suite::try_out(&args.candidate, args.quick)?;
    }
    create_folder(folder)?;
    let [table_path, page_path, journal] =
        ["scores.csv", "report.html", "unfinished.json"].map(|name| folder.join(name));
    let (table, page) = (Output::create(&table_path)?, Output::create(&page_path)?);
    if args.afresh {
        let checkpoints = tests.iter().map(|test| folder.join(test.name()).join(trial::CHECKPOINT));
        checkpoints.chain([journal.clone()]).for_each(|path| _ = std::fs::remove_file(path));
    }
    let outcomes = run_tests(&args.candidate, &tests, folder, &journal)?;

    let (label, itself) = (args.candidate.label(), args.candidate.built_in());
    rivals.retain(|row| Some(&row.closure) != itself.as_ref());
    rivals
        .iter_mut()
        .filter(|row| row.closure == label)
        .for_each(|row| row.closure += " (built-in)");
    let rows = ranking::rank(&label, &outcomes, &rivals);
    let standings = ranking::standings(&[&rows[..], &rivals].concat());
    write_whole(table, &table_path, &as_csv(&rows))?;
    write_whole(page, &page_path, report::page(&label, &outcomes, &rows, &standings).as_bytes())?;
    let _ = std::fs::remove_file(journal);
    warn_of_earlier_runs(folder, &tests);
    if outcomes.iter().all(|outcome| outcome.failure.is_some()) {
        return Err(Error::Run("the closure failed every test: see the causes above".into()));
    }
    let place = standings.iter().position(|standing| standing.closure == label);
    let rank = place
        .map(|place| format!("it ranks {} of {} over these flows; ", place + 1, standings.len()));
    say(format_args!("{}the report is {}", rank.unwrap_or_default(), page_path.display()));
    print(text::summary(&rows).as_bytes(), &solo)
}

fn main() -> ExitCode {
    eddykit_tools::main(run)
}
