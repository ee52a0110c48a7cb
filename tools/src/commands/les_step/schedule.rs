//! When a run ends, and when it writes snapshots.

use super::args::{Args, Interval};
use crate::require;
use eddykit::{Result, Simulation};
use std::iter::Peekable;

/// Times this close, relative to their size, are the same time.
const SAME_TIME: f64 = 8.0 * f64::EPSILON;

/// When a run that starts at `start` ends, unless it counts steps.
pub fn end_time(args: &Args, start: f64) -> Result<Option<f64>> {
    let Some(end) = args.t_end.or(args.duration.map(|duration| start + duration)) else {
        return Ok(None);
    };
    require!(
        is_reached(start, end),
        "`t_end = {end}` is before the start, t = {start}: give a later end, or `duration`"
    );
    Ok(Some(end))
}

pub fn is_reached(target: f64, time: f64) -> bool {
    time >= target - SAME_TIME * target.abs()
}

/// Which of a run's outputs want the present state.
pub struct Due {
    pub folder: bool,
    pub stream: bool,
}

/// The snapshots that are still to come.
pub struct Schedule {
    /// The times of `--at`, and those of `--every`, each ascending.
    times: [Peekable<Box<dyn Iterator<Item = f64>>>; 2],
    is_every_step: bool,
    has: Due,
}

impl Schedule {
    pub fn new(args: &Args, simulation: &Simulation, end: Option<f64>) -> Result<Self> {
        let now = simulation.time();
        for &time in args.at.iter().filter(|_| args.resume.is_none()) {
            require!(is_reached(now, time), "`at = {time}` is before the start, t = {now}");
            let is_in_reach =
                args.checkpoint.is_some() || end.is_none_or(|end| is_reached(time, end));
            require!(is_in_reach, "`at = {time}` is after the end of the run");
        }
        let mut listed = args.at.clone();
        listed.sort_by(f64::total_cmp);
        let origin = simulation.history().start().unwrap_or(now);
        let interval = if let Some(Interval::Time(time)) = args.every { Some(time) } else { None };
        if let Some(every) = interval {
            let time = origin.abs().max(end.unwrap_or(now).abs());
            require!(
                every > SAME_TIME * time,
                "`every = {every:e}` is too short to tell two times near {time} apart: give a longer \
                 one, or `every = step`"
            );
        }
        let regular = interval.into_iter().flat_map(move |every| {
            (((now - origin) / every) as u64..).map(move |count| origin + count as f64 * every)
        });
        // From a negative start, a time that should be zero comes out as round-off.
        let regular = regular
            .map(move |time| if time.abs() <= SAME_TIME * origin.abs() { 0.0 } else { time });
        let is_ahead = move |&time: &f64| is_reached(now, time);
        let times: [Box<dyn Iterator<Item = f64>>; 2] =
            [Box::new(listed.into_iter().filter(is_ahead)), Box::new(regular.filter(is_ahead))];
        Ok(Self {
            times: times.map(Iterator::peekable),
            is_every_step: args.every == Some(Interval::Step),
            has: Due {
                folder: args.snapshot_folder().is_some(),
                stream: args.snapshot_stream().is_some(),
            },
        })
    }

    /// Removes the times up to `now`, and says where their snapshot goes.
    pub fn take_due(&mut self, now: f64) -> Due {
        let [listed, regular] = self.times.each_mut().map(|times| {
            std::iter::from_fn(|| times.next_if(|&time| is_reached(time, now))).count() > 0
        });
        let (regular, Due { folder, stream }) = (regular || self.is_every_step, &self.has);
        Due {
            folder: *folder && (listed || (regular && !stream)),
            stream: *stream && (regular || (listed && !folder)),
        }
    }

    /// The next time on which a step must end.
    pub fn next_time(&mut self) -> Option<f64> {
        self.times.iter_mut().filter_map(|times| times.peek().copied()).reduce(f64::min)
    }

    /// The first time of `--at` that has not been reached.
    pub fn missed(mut self) -> Option<f64> {
        self.times[0].next()
    }
}
