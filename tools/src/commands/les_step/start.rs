//! From the flags and the inputs to a run that is ready to step.

use super::args::Args;
use super::interrupt::Interrupt;
use crate::{Inputs, Place, Timed, doubt, report_removed, require, say};
use eddykit::io::Metadata;
use eddykit::{
    Attachments, Builder, Checkpoint, Error, Field, Grid, Kind, Plan, Precision, Ranks, Result,
    Settings, Simulation, memory, own_seed,
};
use std::collections::HashSet;

/// What the runs of a stream share: the fields besides the velocity, and the seeds that are taken.
#[derive(Default)]
pub struct Extras {
    variance: Option<Field>,
    scalar: Option<Timed>,
    body_force: Option<Field>,
    seeds: HashSet<u64>,
}

fn fresh_settings(args: &Args, metadata: &Metadata) -> Result<Settings> {
    let nu = args.viscosity.given().or(metadata.viscosity);
    let mut settings = args.settings(Settings::default())?;
    settings.nu = nu.ok_or_else(|| {
        Error::Input("the input does not say its viscosity: give `re` or `nu`".into())
    })?;
    Ok(settings)
}

/// Refuses a run that is absurd or too large, from the header of its start alone.
fn plan(args: &Args, grid: Grid, metadata: &Metadata, ranks: &Ranks) -> Result<Plan> {
    let is_closed_by_noise = args.noise.is_some() && !args.stochastic && !args.closure.is_named();
    let mut attachments = Attachments::default();
    attachments.tensor = args.closure.variance.is_some() || is_closed_by_noise;
    attachments.closures = args.closure.commands.kinds();
    attachments.scalar = args.scalar.is_some();
    attachments.body_force = args.body_force.is_some();
    attachments.noise = args.noise.as_ref().map(|_| 0);
    Plan::new(grid, ranks, &fresh_settings(args, metadata)?, attachments)
}

impl Extras {
    /// Reads the fields that the flags name, unless an earlier run has.
    fn read(&mut self, args: &Args, grid: Grid, ranks: &Ranks) -> Result<()> {
        let open = |path: &Place, kinds: &[Kind]| open(args, path, kinds, grid, ranks);
        if let (Some(path), None) = (&args.scalar, &self.scalar) {
            self.scalar = Some(open(path, &[Kind::Scalar]).only("the `scalar`")?);
        }
        if let (Some(path), None) = (&args.body_force, &self.body_force) {
            self.body_force = Some(open(path, &[Kind::Vector]).only("the `body_force`")?.field);
        }
        if let (Some(path), None) = (&args.closure.variance, &self.variance) {
            self.variance = Some(last_of(open(path, &[Kind::Tensor, Kind::Scalar]))?);
        }
        Ok(())
    }
}

/// A file of fields that belong to the run on `grid`.
fn open(args: &Args, path: &Place, kinds: &[Kind], grid: Grid, ranks: &Ranks) -> Inputs {
    let mut options = args.reading.options(ranks);
    options.components = options.components.filter(|_| kinds != [Kind::Scalar]);
    Inputs::with_options(&[path.into()], kinds, options).beside(grid)
}

/// The run for the next field of the input, which must have one. It still lacks the closures that are
/// commands or functions.
pub fn next(
    args: &Args,
    inputs: &mut Inputs,
    extras: &mut Extras,
    ranks: &Ranks,
) -> Result<Simulation> {
    let (grid, metadata) = inputs.peek()?.expect("an empty input is an error");
    plan(args, grid, &metadata, ranks)?;
    let input = inputs.first()?;
    let (grid, mut settings) = (input.field.grid(), fresh_settings(args, &input.metadata)?);
    extras.read(args, grid, ranks)?;
    if args.stochastic || args.noise.is_some() {
        // A noise that carries only the scalar goes on from there, and the velocity may be steady.
        let scalar = extras.scalar.as_ref().filter(|_| !args.stochastic);
        settings.seed = Some(seed(settings.seed, &input, scalar, &mut extras.seeds)?);
    }
    let fluctuating = eddykit::analysis::fluctuating_part(&input.field);
    let mut builder = Builder::new(&settings)
        .scalar(extras.scalar.as_ref().map(|scalar| &scalar.field))
        .body_force(extras.body_force.as_ref())
        .variance(extras.variance.as_ref());
    if let Some(path) = &args.noise {
        builder = builder.noise(modes(args, path, grid, ranks), !args.closure.is_named());
    }
    let simulation = builder.start(input.field, input.time)?;

    let (removed, intake) = (simulation.removed(), simulation.removed().velocity);
    if let Some(suspicion) = inputs.suspicion(intake, fluctuating).filter(|_| !args.project) {
        require!(settings.insist, "{suspicion}; or give `project` to remove that part");
    }
    let arithmetic =
        if settings.precision == Precision::F32 { f32::EPSILON.into() } else { f64::EPSILON };
    let round_off = (30.0 * arithmetic).max(4.0 * input.metadata.round_off);
    let report = |fraction: f64, what: &str| report_removed(what, fraction, round_off);
    report(intake.truncated, &format!("{}: the band limit", inputs.name()));
    report(intake.divergent, &format!("{}: the projection to zero divergence", inputs.name()));
    report(removed.scalar, "the scalar's band limit");
    report(removed.body_force.truncated, "the body force's band limit");
    report(removed.body_force.divergent, "the body force's projection to zero divergence");
    Ok(simulation)
}

/// The modes of a noise, one at a time.
fn modes(
    args: &Args,
    path: &Place,
    grid: Grid,
    ranks: &Ranks,
) -> impl Iterator<Item = Result<Field>> + use<> {
    let mut modes = open(args, path, &[Kind::Vector], grid, ranks);
    std::iter::from_fn(move || modes.read().transpose()).map(|mode| Ok(mode?.field))
}

/// The `given` seed, or else one that neither the run before nor an earlier field of the stream had.
fn seed(
    given: Option<u64>,
    velocity: &Timed,
    scalar: Option<&Timed>,
    taken: &mut HashSet<u64>,
) -> Result<u64> {
    let mut starts = [velocity].into_iter().chain(scalar);
    let Some(given) = given else {
        let own = starts.fold(0, |seed, start| seed ^ own_seed(&start.field, start.time));
        // The seeds just after it are those of an ensemble's members.
        return Ok((own..).step_by(1 << 20).find(|&seed| taken.insert(seed)).expect("one is free"));
    };
    if starts.any(|start| start.metadata.seed == Some(given)) {
        doubt(format_args!(
            "the start comes from a run with `seed = {given}`, whose draws this one would repeat: leave \
             out `seed`, give another, or go on from a checkpoint with `resume`"
        ))?;
    }
    Ok(given)
}

/// A series of tensors, such as the temporal model gives, ends with the present one.
fn last_of(mut tensors: Inputs) -> Result<Field> {
    let (mut last, mut count) = (tensors.first()?, 1);
    while let Some(next) = tensors.read()? {
        (last, count) = (next, count + 1);
    }
    if count > 1 {
        say(format_args!("{} holds {count} tensors: using the last", tensors.name()));
    }
    Ok(last.field)
}

pub fn resume(args: &Args, checkpoint: Checkpoint, interrupt: &Interrupt) -> Result<Simulation> {
    let settings = resumed_settings(args, &checkpoint)?;
    args.closure.check_resumed(&checkpoint)?;
    let checkpoint = if settings.insist { checkpoint.trusting_closures() } else { checkpoint };
    let mut simulation = checkpoint.resume(&settings)?;
    args.closure.attach(&mut simulation, interrupt)?;
    Ok(simulation)
}

fn resumed_settings(args: &Args, checkpoint: &Checkpoint) -> Result<Settings> {
    let lengths = checkpoint.grid().lengths();
    require!(
        args.reading.lengths.is_none_or(|given| given == lengths),
        "`box` contradicts the checkpoint, where it is {lengths:?}: leave it out"
    );
    require!(
        !(args.reading.walls && checkpoint.grid().geometry().is_periodic()),
        "`walls` contradicts the checkpoint, whose run is periodic: leave it out"
    );
    let settings = args.settings(checkpoint.settings().clone())?;
    checkpoint.changes(&settings)?.iter().for_each(say);
    Ok(settings)
}

/// `--dry-run`
pub fn describe(
    args: &Args,
    checkpoint: Option<&Checkpoint>,
    inputs: &mut Inputs,
    ranks: &Ranks,
) -> Result<()> {
    let (time, mut plan) = match checkpoint {
        Some(saved) => (saved.time(), saved.plan(&resumed_settings(args, saved)?)?),
        None => {
            let (grid, metadata) = inputs.peek()?.expect("an empty input is an error");
            (args.t0.or(metadata.time).unwrap_or(0.0), plan(args, grid, &metadata, ranks)?)
        }
    };
    let (grid, end) = (plan.grid(), super::schedule::end_time(args, time)?);
    // What a noise needs depends on how many of its coefficients are zero, so it must be read.
    for mode in args.noise.iter().flat_map(|path| modes(args, path, grid, ranks)) {
        plan.add_noise_mode(&mode?)?;
    }
    let bytes = plan.memory_estimate();
    let description = serde_json::json!({
        "grid": grid.points(), "box": grid.lengths(), "t0": time, "t-end": end, "steps": args.steps,
        "settings": plan.settings(), "ranks": ranks.count(), "threads": rayon::current_num_threads(),
        "simd": eddykit::instruction_set(), "memory": memory::describe(bytes), "memory-bytes": bytes,
    });
    crate::print(format!("{description:#}\n").as_bytes(), ranks)
}
