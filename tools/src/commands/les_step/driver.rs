//! Takes a run to its end, and between its steps attends to the outputs and to signals.

use super::args::Args;
use super::interrupt::Interrupt;
use super::outputs::Outputs;
use super::schedule::{Schedule, end_time, is_reached};
use crate::{Progress, say, warn};
use eddykit::{Error, Ranks, Result, Simulation};
use std::time::Instant;

/// Steps to the end, and writes what the flags ask for on the way.
pub fn drive(
    args: &Args,
    simulation: &mut Simulation,
    outputs: &mut Outputs,
    interrupt: &Interrupt,
    ranks: &Ranks,
) -> Result<()> {
    let end = end_time(args, simulation.time())?;
    let last_step = args.steps.map(|steps| simulation.steps().saturating_add(steps));
    let mut snapshots = Schedule::new(args, simulation, end)?;
    outputs.begin(simulation, end)?;
    let mut progress = Progress::new(simulation, end, last_step, ranks.is_root());
    let (armed, mut saved_at) = (interrupt.arm(), Instant::now());
    loop {
        if let Err(error) = simulation.record() {
            return Err(outputs.rescue(simulation, error));
        }
        progress.update(simulation);
        outputs.log(simulation);
        let due = snapshots.take_due(simulation.time());
        if due.stream {
            outputs.stream_snapshot(simulation)?;
        }
        if due.folder {
            outputs.store_snapshot(simulation)?;
        }
        if end.is_some_and(|end| is_reached(end, simulation.time()))
            || Some(simulation.steps()) == last_step
        {
            break;
        }
        if let Some(cause) = interrupt.cause(ranks) {
            let place = format!(
                "stopped by {cause} at step {}, t = {:.6}",
                simulation.steps(),
                simulation.time()
            );
            armed.keep();
            simulation.doubt().iter().for_each(warn);
            return Err(Error::Run(format!("{place}; {}", outputs.save_unfinished(simulation))));
        }
        if ranks.any(saved_at.elapsed() >= args.checkpoint_every) {
            outputs.checkpoint(simulation);
            saved_at = Instant::now();
        }
        outputs.go_on()?;
        let end = end.unwrap_or(f64::INFINITY);
        let next = snapshots.next_time().filter(|&time| !is_reached(end, time));
        progress.start_step();
        if let Err(error) = simulation.step(next.unwrap_or(end)) {
            return Err(outputs.rescue(simulation, error));
        }
    }
    progress.clear();
    outputs.finish(simulation)?;
    if args.timing {
        progress.report_timing();
    }
    if let Some(time) = snapshots.missed() {
        warn(format_args!("the run ended before the snapshot `at = {time}`"));
    }
    if !outputs.have_all_failed() {
        simulation.doubt().iter().for_each(warn);
        report_resolution(simulation);
    }
    Ok(())
}

fn report_resolution(simulation: &Simulation) {
    match simulation.dns_resolution() {
        Some(resolution) if resolution < 1.0 => warn(format_args!(
            "kmax·η fell to {resolution:.2}, below 1: as a DNS this is under-resolved; use a finer grid or a `model`"
        )),
        Some(resolution) => {
            say(format_args!("kmax·η stayed at or above {resolution:.2} once the flow had settled"))
        }
        None => {}
    }
}
