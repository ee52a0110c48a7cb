//! When a run ends, and when it writes snapshots.

use crate::args::Args;
use eddykit::{Result, Simulation};
use eddykit_tools::require;

/// Times this close, relative to their size, are the same time.
const SAME_TIME: f64 = 8.0 * f64::EPSILON;

/// When a run that starts at `start` ends, unless it counts steps.
pub fn end_time(args: &Args, start: f64) -> Result<Option<f64>> {
    let Some(end) = args.t_end.or(args.duration.map(|duration| start + duration)) else {
        return Ok(None);
    };
    require!(
        is_reached(start, end),
        "--t-end {end} is before the start, t = {start}: give a later end, or --duration"
    );
    Ok(Some(end))
}

pub fn is_reached(target: f64, time: f64) -> bool {
    time >= target - SAME_TIME * target.abs()
}

/// The snapshot times from the present on, ascending.
pub fn snapshot_times(
    args: &Args,
    simulation: &Simulation,
    end: Option<f64>,
) -> Result<impl Iterator<Item = f64> + use<>> {
    let now = simulation.time();
    for &time in args.at.iter().filter(|_| args.resume.is_none()) {
        require!(is_reached(now, time), "--at {time} is before the start, t = {now}");
        let is_in_reach = args.checkpoint.is_some() || end.is_none_or(|end| is_reached(time, end));
        require!(is_in_reach, "--at {time} is after the end of the run");
    }
    let mut listed = args.at.clone();
    listed.sort_by(f64::total_cmp);
    let origin = simulation.history().column("t").and_then(|mut times| times.next()).unwrap_or(now);
    let regular = args.every.into_iter().flat_map(move |every| {
        (((now - origin) / every) as u64..).map(move |count| origin + count as f64 * every)
    });
    // From a negative start, a time that should be zero comes out as round-off.
    let regular =
        regular.map(move |time| if time.abs() <= SAME_TIME * origin.abs() { 0.0 } else { time });
    Ok(listed.into_iter().chain(regular).filter(move |&time| is_reached(now, time)))
}
