//! `les-step`: advances a velocity in time.

mod args;
mod closure;
mod driver;
mod interrupt;
mod outputs;
mod progress;
mod schedule;
mod start;

use args::Args;
use eddykit::{Checkpoint, Kind, Ranks, Result};
use eddykit_tools::flags::Times;
use eddykit_tools::{Inputs, require};
use interrupt::Interrupt;
use outputs::Outputs;
use start::Extras;
use std::process::ExitCode;

fn run(args: Args, ranks: &Ranks) -> Result<()> {
    if args.closure.list_models {
        return eddykit_tools::print(eddykit_tools::closures::list_models().as_bytes(), ranks);
    }
    args.check(ranks)?;
    let interrupt = Interrupt::install(args.wall_time)?;
    let times = Times { t0: args.t0, dt: None };
    let mut inputs =
        Inputs::new(args.input.as_slice(), &[Kind::Vector], &args.reading, ranks).at(times);
    let checkpoint = args.resume.as_ref().map(|path| Checkpoint::open(path, ranks)).transpose()?;
    if args.dry_run {
        return start::describe(&args, checkpoint.as_ref(), &mut inputs, ranks);
    }
    let base =
        checkpoint.as_ref().map(|checkpoint| checkpoint.settings().clone()).unwrap_or_default();
    let mut outputs = Outputs::create(&args, args.settings(base)?.precision, ranks)?;
    if let Some(checkpoint) = checkpoint {
        let mut simulation = start::resume(&args, checkpoint, &interrupt)?;
        let outcome = driver::drive(&args, &mut simulation, &mut outputs, &interrupt, ranks);
        return outputs.close(outcome);
    }
    let mut extras = Extras::default();
    let mut each_field = || {
        while let Some(mut simulation) =
            start::next(&args, &mut inputs, &mut extras, &interrupt, ranks)?
        {
            driver::drive(&args, &mut simulation, &mut outputs, &interrupt, ranks)?;
            if let Some(flag) = args.single_run_flag() {
                require!(
                    inputs.peek()?.is_none(),
                    "{flag} serves one run, and {} holds several fields: run each apart",
                    inputs.name()
                );
            }
        }
        Ok(())
    };
    let outcome = each_field();
    outputs.close(outcome)
}

fn main() -> ExitCode {
    eddykit_tools::distributed_main(run)
}
