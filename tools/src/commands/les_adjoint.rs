//! `les-adjoint`: the gradient of a run.

use super::les_step::interrupt::Interrupt;
use super::les_step::{args, start};
use crate::flags::Times;
use crate::hosted::host::Event;
use crate::place::Held;
use crate::session::is_typed;
use crate::{
    Content, Files, Inputs, Place, RootTable, Tool, create_writer, metadata, require, session, warn,
};
use clap::{Command, Parser};
use eddykit::io::{Components, Endpoint, ReadOptions};
use eddykit::{Field, Kind, Ranks, Result, Settings, Simulation, Stagewise, Tape};

/// The flags of `les-step` that have no adjoint. They are parsed only to be refused by name.
const NO_ADJOINT: &str = "cfl tolerance scheme symmetry hold-energy scalar scalar-output diffusivity \
    turbulent-schmidt stochastic noise seed variance-cmd gain tau eta iterations";
/// Those that it has no use for.
const NO_USE: &str = "t-end duration dry-run list-models model-names history bands snapshots at every \
    timing checkpoint checkpoint-every resume wall-time axes components drop-endpoint";

fn hidden(command: Command) -> Command {
    let flags = || {
        [NO_ADJOINT, NO_USE, "closure-cmd closure-kind"].into_iter().flat_map(str::split_whitespace)
    };
    command.mut_args(|arg| match arg.get_long() {
        Some(name) if flags().any(|flag| flag == name) => arg.hide(true),
        Some("output") => {
            arg.help("File for the gradient with respect to IN; - is standard output")
        }
        Some("dt") => arg.help("Time step"),
        _ => arg,
    })
}

/// Write the gradient of Σ C·w with respect to the start, where w is what les-step would write
///
/// The sum is over all the stored numbers. The gradient is that of the discrete run, exact to
/// round-off, and needs a fixed --dt. Of the built-in closures, smagorinsky and trained have an adjoint,
/// in a periodic box.
#[derive(Parser)]
#[group(skip)]
#[command(
    name = "les-adjoint",
    after_help = "Examples:
  hit-init --n 16 -o u.npy
  les-step u.npy --nu 0.01 --model smagorinsky --dt 0.05 --steps 10 -o w.npy
  les-adjoint u.npy --cotangent w.npy --nu 0.01 --model smagorinsky --dt 0.05 --steps 10 --constants-gradient - -o g.npy"
)]
struct Args {
    /// The vector field C; with --keep, one for each state, in the order of time
    #[arg(long, value_name = "C.npy")]
    cotangent: Place,
    /// File for the states of --keep, as one array
    #[arg(long, value_name = "F")]
    states: Option<Place>,
    /// File for the gradient with respect to --variance
    #[arg(long, value_name = "F", requires = "variance")]
    variance_gradient: Option<Place>,
    /// CSV for the gradient with respect to the model's constants
    #[arg(long, value_name = "F")]
    constants_gradient: Option<Place>,
    #[command(flatten)]
    rollout: Rollout,
}

#[derive(Parser)]
#[command(name = "rollout", about = None, long_about = None)]
struct Rollout {
    /// Sum over the states after every K steps [default: only the last]
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u64).range(1..))]
    keep: Option<u64>,
    #[command(flatten)]
    run: args::Args,
}

/// Refuses what has no adjoint. Returns the settings, the steps, and the steps between two states.
fn check(args: &Rollout) -> Result<(Settings, u64, u64)> {
    let typed = |flags: &str| {
        flags.split_whitespace().map(|it| it.replace('-', "_")).find(|key| is_typed(key))
    };
    let settings = args.run.settings(Settings::default())?;
    if let Some(flag) = typed(NO_ADJOINT).filter(|flag| flag != "scheme") {
        require!(false, "`{flag}` has no adjoint: leave it out");
    }
    if let Some(flag) = typed(NO_USE) {
        require!(
            false,
            "a gradient takes no `{flag}`: leave it out; `help` lists what it takes, such as `steps`"
        );
    }
    Tape::check(&settings)?;
    args.run.closure.check_adjoint()?;
    let steps = args.run.steps.unwrap_or(0);
    require!(steps > 0, "say how long the run is, with `steps` of one or more");
    args.run.check(&Ranks::solo())?;
    let keep = args.keep.unwrap_or(steps);
    require!(steps.is_multiple_of(keep), "`steps = {steps}` must be a multiple of `keep = {keep}`");
    Ok((settings, steps, keep))
}

fn files(args: &Args) -> Files {
    (args.rollout.run.files().inputs("`cotangent`", [&args.cotangent], Content::Fields))
        .output("`states`", args.states.as_ref(), Content::Fields)
        .output("`variance_gradient`", args.variance_gradient.as_ref(), Content::Fields)
        .output("`constants_gradient`", args.constants_gradient.as_ref(), Content::Table)
}

/// A cotangent may be any vector field, so it is not tested as a velocity is.
fn read_cotangents(path: &Place, tape: &Tape, count: u64) -> Result<Vec<Field>> {
    let (mut options, grid) = (ReadOptions::default(), tape.simulation().grid());
    (options.endpoint, options.components) = (Endpoint::Keep, Some(Components::First));
    (options.geometry, options.may_slip) = (grid.geometry(), true);
    let (mut inputs, mut fields) =
        (Inputs::with_options(std::slice::from_ref(path), &[Kind::Vector], options), Vec::new());
    while let Some(input) = inputs.read()?.filter(|_| fields.len() as u64 <= count) {
        let own = input.field.grid();
        require!(
            own.points() == grid.points(),
            "the cotangent is on a {own} grid, and the run on {grid}: give it the shape of the states"
        );
        fields.push(input.field);
    }
    require!(
        fields.len() as u64 == count,
        "the cotangent must have {count} fields, one for each state: check `keep`"
    );
    Ok(fields)
}

fn begin(flags: &args::Args) -> Result<Simulation> {
    let (solo, times) = (&Ranks::solo(), Times { t0: flags.t0, dt: None });
    let inputs = Inputs::new(flags.input.as_slice(), &[Kind::Vector], &flags.reading, solo);
    let mut inputs = inputs.at(times).with(&flags.viscosity);
    let simulation = start::next(flags, &mut inputs, &mut Default::default(), solo)?;
    require!(inputs.peek()?.is_none(), "{} holds several fields: give one start", inputs.name());
    Ok(simulation)
}

fn run(args: Args) -> Result<()> {
    let ((settings, steps, keep), solo) = (check(&args.rollout)?, &Ranks::solo());
    let flags = &args.rollout.run;
    require!(
        args.constants_gradient.is_none() || settings.models().next().is_some(),
        "`constants_gradient` needs `model = smagorinsky` or trained"
    );
    require!(
        !args.cotangent.is_standard() || flags.input.as_ref().is_some_and(|it| !it.is_standard()),
        "only one input can be standard input: name a file for the other"
    );
    files(&args).check(solo)?;
    let create = |path: &Place| create_writer(path, settings.precision, solo);
    let (mut output, mut states) =
        (create(&flags.output)?, args.states.as_ref().map(create).transpose()?);
    let variance = args.variance_gradient.as_ref().map(create).transpose()?;
    let of_models = settings.models().flat_map(|model| model.description().constants);
    // The damping at a wall has no effect in a box.
    let names: Vec<_> = of_models.map(|it| it.name).filter(|&name| name != "damping").collect();
    let constants =
        args.constants_gradient.as_ref().map(|path| RootTable::create(path, &names, solo));
    let constants = constants.transpose()?;

    let mut simulation = begin(flags)?;
    flags.closure.attach(&mut simulation, &Interrupt::install(None)?)?;
    flags.warn_of_unused(&simulation);
    let nu = Some(simulation.settings().nu);
    let mut tape = Tape::new(simulation, steps)?;
    // A host, or the other end of a pipe, may make the cotangent from the states. Any other is
    // checked before the work.
    let is_late = matches!(args.cotangent.held, Some(Held::Later))
        || (states.is_some() && args.cotangent.path().is_some_and(|path| !path.is_file()));
    let read = |tape: &Tape| read_cotangents(&args.cotangent, tape, steps / keep);
    let early = (!is_late).then(|| read(&tape)).transpose()?;

    states.iter_mut().try_for_each(|writer| writer.begin_series((steps / keep) as usize))?;
    for step in 1..=steps {
        session::leave_if_stopped();
        tape.advance(1)?;
        let run = tape.simulation();
        if step == steps {
            run.doubt().iter().for_each(warn);
        }
        if let Some(writer) = states.as_mut().filter(|_| step.is_multiple_of(keep)) {
            writer.write(&run.velocity()?, &metadata(Some(run.time()), nu))?;
        }
    }
    states.map_or(Ok(()), |writer| writer.commit())?;

    let mut cotangents = early.map_or_else(|| read(&tape), Ok)?;
    let gradient = tape.pull_back(|step| {
        session::leave_if_stopped();
        Ok(cotangents.pop_if(|_| step.is_multiple_of(keep)))
    })?;
    output.write(&gradient.start, &metadata(None, None))?;
    if let Some((mut writer, field)) = variance.zip(gradient.variance) {
        writer.write(&field, &metadata(None, None))?;
        writer.commit()?;
    }
    if let Some(mut table) = constants {
        table.rows([names
            .iter()
            .map(|&name| gradient.constants.get(name).copied())
            .collect::<Vec<_>>()])?;
        table.commit()?;
    }
    output.commit()
}

pub fn tool() -> Tool {
    Tool::new(run).changed(hidden)
}

/// For a host that keeps the loop and the closures itself: checks the run, and hands it over.
pub fn rollout() -> Tool {
    Tool::new(|args: Rollout| {
        check(&args)?;
        let (kinds, everys): (Vec<_>, _) = args.run.closure.commands.kinds().into_iter().unzip();
        let stages = Stagewise::new(begin(&args.run)?, &kinds)?;
        args.run.warn_of_unused(stages.simulation());
        session::host()
            .expect("it has no executable")
            .send(Event::Stages(Box::new(stages), everys));
        Ok(())
    })
}
