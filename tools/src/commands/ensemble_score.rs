//! `ensemble-score`: how well an ensemble of forecasts describes the truth.

use crate::flags::{Reading, Times};
use crate::{
    Content, Files, Inputs, Place, RootTable, Timed, Tool, expect_same_box, knows_box, require,
    warn,
};
use clap::Parser;
use eddykit::analysis::EnsembleScores;
use eddykit::{Error, Field, Kind, Ranks, Result};

/// Score an ensemble against the truth at each time, as CSV
///
/// The input is all the members at the first time, then all at the second, and so on, as
/// les-ensemble writes them. Only one time is held in memory. error is the rms error of the
/// members' mean, spread is their standard deviation, and ratio is spread/error. If the truth is
/// like one more member, the ratio is √(M/(M+1)) and all ranks are equally common.
///
/// crps is mean |x − truth| − ½ mean |x − x'|, over all members x and x'. fair_crps leaves out the
/// pairs of a member with itself, so that ensembles of different sizes compare fairly.
///
/// If the members carry no times, give their --t0 and --dt, which the truth must then agree with.
#[derive(Parser)]
#[command(
    name = "ensemble-score",
    after_help = "Examples:
  hit-init --n 16 --seed 9 -o truth.npy
  for seed in 1 2 3 4; do hit-init --n 16 --seed $seed; done | ensemble-score --members 4 --truth truth.npy --ranks ranks.csv"
)]
struct Args {
    /// Velocity, tensor or scalar files; none, or -, is standard input
    #[arg(value_name = "IN")]
    inputs: Vec<Place>,
    /// How many members there are at each time
    #[arg(long, value_name = "M", value_parser = clap::value_parser!(u32).range(2..))]
    members: u32,
    /// The true field at each time, on the members' grid
    #[arg(long, value_name = "F", num_args = 1.., required = true)]
    truth: Vec<Place>,
    /// File to write; - is standard output
    #[arg(short, long, value_name = "F", default_value = "-")]
    output: Place,
    /// CSV of the rank histogram: how often the truth lies above 0, 1, …, M members
    #[arg(long, value_name = "F")]
    ranks: Option<Place>,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    times: Times,
}

fn is_same_time(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-9 * a.abs().max(b.abs())
}

/// The members that belong to `truth`.
fn members_of(truth: &Timed, count: u32, inputs: &mut Inputs) -> Result<Vec<Field>> {
    require!(
        truth.metadata.time.is_none_or(|recorded| is_same_time(recorded, truth.time)),
        "by `t0` and `dt` the ensemble is at t = {}, where its truth is at t = {}: give one truth \
         for each time of the ensemble",
        truth.time,
        truth.metadata.time.unwrap_or_default()
    );
    let mut members = Vec::new();
    for _ in 0..count {
        require!(
            inputs.peek()?.is_some(),
            "the ensemble has {} of its {count} members for the truth at t = {}: check `members`, \
             and give one truth for each time of the ensemble",
            members.len(),
            truth.time
        );
        let member = inputs.first()?;
        if let Some((own, true_time)) = member.known_time.zip(truth.known_time) {
            require!(
                is_same_time(own, true_time),
                "{} is at t = {own}, and its truth at t = {true_time}: check `members`, and give \
                 one truth for each time of the ensemble",
                inputs.name()
            );
        }
        if knows_box(&member.metadata) && knows_box(&truth.metadata) {
            expect_same_box(
                (inputs.name(), member.field.grid()),
                ("the truth", truth.field.grid()),
            )?;
        }
        members.push(member.field);
    }
    Ok(members)
}

fn run(args: Args) -> Result<()> {
    let solo = Ranks::solo();
    Files::of_filter(&args.inputs, &args.output, Content::Table)
        .inputs("`truth`", &args.truth, Content::Fields)
        .output("`ranks`", args.ranks.as_ref(), Content::Table)
        .check(&solo)?;
    let is_standard = |paths: &[Place]| paths.is_empty() || paths.iter().any(Place::is_standard);
    require!(
        !(is_standard(&args.inputs) && is_standard(&args.truth)),
        "only one input can be standard input: name files for `truth`"
    );
    let header = ["t", "error", "spread", "ratio", "crps", "fair_crps"];
    let mut table = RootTable::create(&args.output, &header, &solo)?;
    let ranks = args.ranks.map(|path| RootTable::create(&path, &["t", "rank", "share"], &solo));
    let mut ranks = ranks.transpose()?;
    let mut inputs = Inputs::new(&args.inputs, &Kind::ALL, &args.reading, &solo).pointwise(true);
    let mut truths =
        Inputs::new(&args.truth, &Kind::ALL, &args.reading, &solo).at(args.times).pointwise(true);
    let first =
        inputs.peek().map_err(|error| match args.inputs.is_empty() && args.truth.len() > 1 {
            true => Error::Input(format!("{error}; a file of members must come before `truth`")),
            false => error,
        })?;
    let mut is_unchecked =
        args.times.dt.is_none() && first.is_some_and(|(_, metadata)| metadata.time.is_none());
    while let Some(truth) = truths.read()? {
        if is_unchecked && truths.peek()?.is_some() {
            is_unchecked = false;
            warn(
                "the members carry no times, so they meet the truths in order and unchecked: \
                 give their `t0` and `dt`, or a file that les-ensemble wrote",
            );
        }
        let scores =
            EnsembleScores::of(&members_of(&truth, args.members, &mut inputs)?, &truth.field)?;
        let EnsembleScores { error, spread, crps, fair_crps, .. } = scores;
        let (time, ratio) = (Some(truth.time), scores.ratio());
        table.rows([[time, Some(error), Some(spread), ratio, Some(crps), Some(fair_crps)]])?;
        let shares =
            (0u32..).zip(scores.ranks).map(|(rank, share)| [time, Some(rank.into()), Some(share)]);
        ranks.as_mut().map_or(Ok(()), |ranks| ranks.rows(shares))?;
    }
    require!(
        inputs.peek()?.is_none(),
        "the ensemble goes on after the last truth: check `members`, and give one truth for each time"
    );
    truths.warn_if_dt_unused();
    ranks.map_or(Ok(()), RootTable::commit).and(table.commit())
}

pub fn tool() -> Tool {
    Tool::new(run)
}
