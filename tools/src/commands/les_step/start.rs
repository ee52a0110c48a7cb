//! From the flags and the inputs to a run that is ready to step.

use super::args::Args;
use super::interrupt::Interrupt;
use crate::{Inputs, Timed, doubt, report_removed, require, say};
use eddykit::io::Metadata;
use eddykit::{
    Attachments, Checkpoint, Error, Field, Grid, Kind, Precision, Ranks, Result, Settings,
    Simulation, memory, own_seed,
};
use std::collections::HashSet;
use std::path::Path;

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
    settings.check_step_suits_noise(args.noise.is_some())?;
    settings.nu = nu.ok_or_else(|| {
        Error::Input("the input does not say its viscosity: give --re or --nu".into())
    })?;
    Ok(settings)
}

fn attachments(args: &Args) -> Attachments {
    let mut attachments = args.closure.attachments(args.noise.is_some() && !args.stochastic);
    attachments.scalar = args.scalar.is_some();
    attachments.body_force = args.body_force.is_some();
    attachments
}

/// Refuses a run that is absurd or too large, before anything is read.
fn check(attachments: &Attachments, grid: Grid, settings: &Settings, ranks: &Ranks) -> Result<()> {
    settings.check(grid, ranks)?;
    attachments.check_memory(grid, settings, ranks)
}

/// A file of fields that belong to the run on `grid`.
fn open(args: &Args, path: &Path, kinds: &[Kind], grid: Grid, ranks: &Ranks) -> Inputs {
    let mut options = args.reading.options(ranks);
    options.components = options.components.filter(|_| kinds != [Kind::Scalar]);
    Inputs::with_options(&[path.into()], kinds, options).in_box(grid.lengths())
}

/// The run for the next field of the input, if there is one.
pub fn next(
    args: &Args,
    inputs: &mut Inputs,
    extras: &mut Extras,
    interrupt: &Interrupt,
    ranks: &Ranks,
) -> Result<Option<Simulation>> {
    let Some((grid, metadata)) = inputs.peek()? else { return Ok(None) };
    check(&attachments(args), grid, &fresh_settings(args, &metadata)?, ranks)?;
    let input = inputs.first()?;
    let (grid, mut settings) = (input.field.grid(), fresh_settings(args, &input.metadata)?);
    let open = |path: &Path, kinds: &[Kind]| open(args, path, kinds, grid, ranks);
    if let Some(path) = args.scalar.as_ref().filter(|_| extras.scalar.is_none()) {
        extras.scalar = Some(open(path, &[Kind::Scalar]).only("the --scalar")?);
    }
    if args.stochastic || args.noise.is_some() {
        // A noise that carries only the scalar goes on from there, and the velocity may be steady.
        let scalar = extras.scalar.as_ref().filter(|_| !args.stochastic);
        settings.seed = Some(seed(settings.seed, &input, scalar, &mut extras.seeds)?);
    }
    let fluctuating = eddykit::analysis::fluctuating_part(&input.field);
    let mut simulation = Simulation::new(input.field, input.time, &settings)?;

    let intake = simulation.intake();
    if let Some(suspicion) = inputs.suspicion(intake, fluctuating).filter(|_| !args.project) {
        require!(settings.insist, "{suspicion}; or give --project to remove that part");
    }
    let arithmetic =
        if settings.precision == Precision::F32 { f32::EPSILON.into() } else { f64::EPSILON };
    let round_off = (30.0 * arithmetic).max(4.0 * input.metadata.round_off);
    let report = |fraction: f64, what: &str| report_removed(what, fraction, round_off);
    report(intake.truncated, &format!("{}: the band limit", inputs.name()));
    report(intake.divergent, &format!("{}: the projection to zero divergence", inputs.name()));

    if let Some(scalar) = &extras.scalar {
        report(simulation.set_scalar(&scalar.field)?, "the scalar's band limit");
    }
    if let Some(path) = &args.body_force {
        if extras.body_force.is_none() {
            extras.body_force = Some(open(path, &[Kind::Vector]).only("the --body-force")?.field);
        }
        let intake = simulation.set_body_force(extras.body_force.as_ref().expect("just read"))?;
        report(intake.truncated, "the body force's band limit");
        report(intake.divergent, "the body force's projection to zero divergence");
    }
    if let Some(path) = &args.closure.variance {
        if extras.variance.is_none() {
            extras.variance = Some(last_of(open(path, &[Kind::Tensor, Kind::Scalar]))?);
        }
        simulation.set_variance(extras.variance.as_ref().expect("just read"))?;
    }
    if let Some(path) = &args.noise {
        let mut modes = open(path, &[Kind::Vector]);
        let modes = std::iter::from_fn(|| modes.read().transpose()).map(|mode| Ok(mode?.field));
        simulation.set_noise(modes, !args.closure.is_named())?;
    }
    args.closure.attach(&mut simulation, interrupt)?;
    Ok(Some(simulation))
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
            "the start comes from a run with --seed {given}, whose draws this one would repeat: leave \
             out --seed, give another, or go on from a checkpoint with --resume"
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
        "--box contradicts the checkpoint, where it is {lengths:?}: leave it out"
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
    let (grid, time, settings): (Grid, f64, Settings) = match checkpoint {
        Some(checkpoint) => {
            (checkpoint.grid(), checkpoint.time(), resumed_settings(args, checkpoint)?)
        }
        None => {
            let (grid, metadata) = inputs.peek()?.expect("an empty input is an error");
            (grid, args.t0.or(metadata.time).unwrap_or(0.0), fresh_settings(args, &metadata)?)
        }
    };
    let end = super::schedule::end_time(args, time)?;
    let mut attachments = checkpoint.map_or_else(|| attachments(args), Checkpoint::attachments);
    check(&attachments, grid, &settings, ranks)?;
    // What a noise needs depends on how many of its coefficients are zero, so it must be read.
    if let Some(path) = &args.noise {
        let mut modes = open(args, path, &[Kind::Vector], grid, ranks);
        while let Some(mode) = modes.read()? {
            attachments.add_noise_mode(&mode.field, &settings)?;
        }
        attachments.check_memory(grid, &settings, ranks)?;
    }
    let bytes = attachments.memory_estimate(grid, &settings, ranks);
    if checkpoint.is_none() {
        attachments.check_box(grid, &settings)?;
    }
    let description = serde_json::json!({
        "grid": grid.points(), "box": grid.lengths(), "t0": time, "t-end": end, "steps": args.steps,
        "settings": settings.resolved(grid), "ranks": ranks.count(), "threads": rayon::current_num_threads(),
        "simd": eddykit::instruction_set(), "memory": memory::describe(bytes), "memory-bytes": bytes,
    });
    crate::print(format!("{description:#}\n").as_bytes(), ranks)
}
