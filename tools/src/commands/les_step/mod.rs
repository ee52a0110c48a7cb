//! `les-step`: advances a velocity in time.

pub(super) mod args;
mod closure;
mod driver;
mod failures;
pub(super) mod interrupt;
mod notes;
mod outputs;
mod restart;
mod schedule;
mod snapshots;
mod space;
pub(super) mod start;

use crate::flags::Times;
use crate::{Inputs, Tool};
use args::Args;
use eddykit::{Checkpoint, Error, Kind, Model, Ranks, Result};
use interrupt::Interrupt;
use outputs::Outputs;
use start::Extras;

fn run(args: Args, ranks: &Ranks) -> Result<()> {
    if args.closure.list_models {
        return crate::print(crate::closures::list_models().as_bytes(), ranks);
    }
    if args.closure.model_names {
        return crate::print((Model::NAMES.join("\n") + "\n").as_bytes(), ranks);
    }
    args.check(ranks)?;
    let interrupt = Interrupt::install(args.wall_time)?;
    let times = Times { t0: args.t0, dt: None };
    let mut options = args.reading.options(ranks);
    // The projection brings any field to rest at the walls.
    options.may_slip = args.project && args.reading.walls;
    let mut inputs = Inputs::with_options(args.input.as_slice(), &[Kind::Vector], options)
        .at(times)
        .with(&args.viscosity);
    let checkpoint = args.resume.as_ref().map(|path| Checkpoint::open(path, ranks)).transpose()?;
    if args.dry_run {
        args.files().check(ranks)?;
        return start::describe(&args, checkpoint.as_ref(), &mut inputs, ranks);
    }
    let base =
        checkpoint.as_ref().map(|checkpoint| checkpoint.settings().clone()).unwrap_or_default();
    let settings = args.settings(base)?;
    let resumption = checkpoint.as_ref().map(|saved| notes::Resumption {
        notes: saved.notes().clone(),
        is_changed: saved.changes(&settings).is_ok_and(|changes| !changes.is_empty()),
    });
    let mut outputs = Outputs::create(&args, settings.precision, resumption, ranks)?;
    if let Some(checkpoint) = checkpoint {
        let mut simulation = start::resume(&args, checkpoint, &interrupt)?;
        args.warn_of_unused(&simulation);
        let outcome = driver::drive(&args, &mut simulation, &mut outputs, &interrupt, ranks);
        return outputs.close(outcome.map(|()| simulation));
    }
    let (mut extras, mut is_first) = (Extras::default(), true);
    let mut each_field = || loop {
        let mut simulation = start::next(&args, &mut inputs, &mut extras, ranks)?;
        args.closure.attach(&mut simulation, &interrupt)?;
        if std::mem::take(&mut is_first) {
            args.warn_of_unused(&simulation);
        }
        driver::drive(&args, &mut simulation, &mut outputs, &interrupt, ranks)?;
        if outputs.have_all_failed() || inputs.peek()?.is_none() {
            return Ok(simulation);
        }
        if let Some(flag) = args.single_run_flag() {
            return Err(Error::Input(format!(
                "{flag} serves one run, and {} holds several fields: run each apart",
                inputs.name()
            )));
        }
    };
    let last = each_field();
    outputs.close(last)
}

pub fn tool() -> Tool {
    Tool::distributed(run)
}
