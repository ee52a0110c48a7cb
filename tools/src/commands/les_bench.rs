//! `les-bench`: judges a closure on every flow.

use crate::closures::{Commands, Models};
use crate::flags::Insisting;
use crate::{Progress, Tool, print, require, say, session, tell, warn, warn_unused};
use clap::Parser;
use eddykit::bench::{self, Bench, Event};
use eddykit::{Ranks, Result, Settings};
use std::path::PathBuf;

/// Judge a closure on every flow, against Smagorinsky's model tuned for each
///
/// Runs a transition, forced and decaying turbulence, an inertial range, a jet, three channels and
/// three flows with finite volumes, against references that are part of this program. A score below
/// 1 beats the tuned model. It also compares the closure with an exact stress, checks its invariances,
/// tries it in laminar flow and next to a wall, and times it. It writes report.html, summary.csv,
/// scores.csv, curves.csv, judged.csv, and each run's tables. If it is stopped, the same command goes
/// on from there.
#[derive(Parser)]
#[command(
    name = "les-bench",
    after_help = "Examples:
  les-bench --model smagorinsky --cs 0.15 --tests decay-n32,apriori -o report
  les-bench --closure-cmd 'var-tensor --model spatial' --closure-kind variance --tests apriori -o other
  les-bench --model wale --tests decay-n32 -o wale
  les-bench --compare report wale -o both
  les-bench --baselines"
)]
struct Args {
    /// Folder for the report
    #[arg(short, long, value_name = "DIR", required_unless_present = "baselines")]
    output: Option<PathBuf>,
    /// Leave out the large flows; every regime remains
    #[arg(long)]
    quick: bool,
    /// Scale the closure's answer, so that it removes as much energy as the exact stress of the test apriori
    #[arg(long)]
    calibrate: bool,
    /// Run each flow once, and so do not measure how much the closure's score scatters between starts
    #[arg(long)]
    one_start: bool,
    /// Mark your closure as local: it needs no mean, no transform and no distance to a wall
    #[arg(long)]
    local: bool,
    /// Run only these tests, such as vortex-1600-n64,apriori
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    tests: Vec<String>,
    /// Folder with the published cbc_table3.txt or jhtdb_isotropic1024_spectrum.txt, for two more flows
    #[arg(long, value_name = "DIR")]
    reference: Option<PathBuf>,
    /// Add a flow: a folder with snapshots of your own DNS in a box or a channel, cut to the LES grid; may be repeated
    #[arg(long, value_name = "DIR")]
    flow: Vec<PathBuf>,
    /// Run nothing, and put these finished reports on one page
    #[arg(long, value_name = "REPORT", num_args = 1..,
          conflicts_with_all = ["quick", "calibrate", "one_start", "local", "tests", "reference", "flow", "afresh", "label", "model", "Constants", "Commands"])]
    compare: Vec<PathBuf>,
    /// For make baselines: merge the reports of --compare into the stored tables in the folder of -o
    #[arg(long, hide = true, requires = "compare")]
    store: bool,
    /// For make baselines: find each flow's control, and judge no closure
    #[arg(long, hide = true, conflicts_with = "compare")]
    controls: bool,
    /// Start again, even if an unfinished bench of this closure is in the folder
    #[arg(long)]
    afresh: bool,
    /// Print the stored scores of every built-in model, as Markdown, and stop
    #[arg(long, exclusive = true)]
    baselines: bool,
    /// Name of the closure in the report [default: its models and commands]
    #[arg(long, value_name = "TEXT")]
    label: Option<String>,
    #[command(flatten)]
    models: Models,
    #[command(flatten)]
    commands: Commands,
    #[command(flatten)]
    insisting: Insisting,
}

fn configure(args: &Args) -> Result<Bench> {
    args.commands.check()?;
    require!(
        args.controls || args.models.are_named() || !args.commands.kinds().is_empty(),
        "name the closure to judge, with `model`, or `closure_cmd` and `closure_kind`"
    );
    // The bench checks the constants too, but this error names the flag as it was typed.
    args.models.apply(&mut Settings::default())?;
    let is_published = |name: &String| ["grid-n64", "jhtdb-n64"].contains(&name.as_str());
    if args.quick {
        warn_unused(&["reference"], "with `quick`, since its flows are large");
    } else if !args.tests.is_empty() && !args.tests.iter().any(is_published) {
        warn_unused(&["reference"], "unless `tests` has grid-n64 or jhtdb-n64");
    }
    let mut bench = Bench::default();
    (bench.models, bench.constants) = (args.models.named().to_vec(), args.models.constants());
    (bench.quick, bench.tests) = (args.quick, args.tests.clone());
    (bench.reference, bench.resume) = (args.reference.clone(), !args.afresh);
    (bench.label, bench.flows) = (args.label.clone(), args.flow.clone());
    (bench.calibrate, bench.one_start, bench.is_local) =
        (args.calibrate, args.one_start, args.local);
    bench.insist = args.insisting.insist;
    args.commands.add_to(&mut bench);
    Ok(bench)
}

fn run(args: Args) -> Result<()> {
    let Some(folder) = &args.output else {
        return print(bench::baselines().as_bytes(), &Ranks::solo());
    };
    if args.store {
        return bench::store(&args.compare, folder);
    }
    let mut progress: Option<Progress> = None;
    let mut observe = |event: Event| {
        session::leave_if_stopped();
        match event {
            Event::Started(run, end) => progress = Some(Progress::new(run, Some(end), None, true)),
            Event::Stepped(run) => progress.iter_mut().for_each(|progress| progress.update(run)),
            Event::Message(message) => {
                progress = None;
                // The bench refuses by itself, and so has no doubts to tell.
                let _ = tell(message);
            }
        }
        progress.iter_mut().for_each(Progress::start_step);
    };
    let report = match args.compare[..] {
        [] if args.controls => return configure(&args)?.run_controls(folder, &mut observe),
        [] => configure(&args)?.run_observed(folder, &mut observe)?,
        _ => bench::compare(&args.compare, folder)?,
    };
    drop(progress);
    report.warnings.iter().for_each(warn);
    report.verdicts.iter().for_each(say);
    say(format_args!("the report is {}", folder.join("report.html").display()));
    print(report.to_string().as_bytes(), &Ranks::solo())
}

pub fn tool() -> Tool {
    Tool::new(run)
}
