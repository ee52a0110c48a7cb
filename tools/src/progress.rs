//! Progress on standard error: a bar on a terminal, and a plain line now and then elsewhere.

use crate::messages::say;
use eddykit::Simulation;
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

const TICKS: f64 = 10_000.0;
const LINE_INTERVAL: Duration = Duration::from_secs(30);

pub struct Progress {
    bar: Option<ProgressBar>,
    /// The run's first and last time or step, whichever it counts.
    span: [f64; 2],
    counts_time: bool,
    started: Instant,
    spoke: Instant,
    step_started: Option<Instant>,
    step_seconds: Vec<f64>,
}

impl Progress {
    pub fn new(
        simulation: &Simulation,
        end: Option<f64>,
        last_step: Option<u64>,
        speaks: bool,
    ) -> Self {
        let steps = [simulation.steps(), last_step.unwrap_or(0)].map(|step| step as f64);
        let style = ProgressStyle::with_template("{wide_bar} {msg}").expect("a valid template");
        let bar = (speaks && std::io::stderr().is_terminal())
            .then(|| ProgressBar::new(TICKS as u64).with_style(style));
        let (span, now) = (end.map_or(steps, |end| [simulation.time(), end]), Instant::now());
        Self {
            bar,
            span,
            counts_time: end.is_some(),
            started: now,
            spoke: now,
            step_started: None,
            step_seconds: Vec::new(),
        }
    }

    pub fn start_step(&mut self) {
        self.step_started = Some(Instant::now());
    }

    pub fn update(&mut self, simulation: &Simulation) {
        let Some(step_started) = self.step_started else { return };
        self.step_seconds.push(step_started.elapsed().as_secs_f64());
        let position = if self.counts_time { simulation.time() } else { simulation.steps() as f64 };
        let done = (position - self.span[0]) / (self.span[1] - self.span[0]);
        let status = || {
            let left = self.started.elapsed().as_secs_f64() * (1.0 - done).max(0.0) / done;
            let left = HumanDuration(Duration::from_secs_f64(left.min(1e12)));
            format!(
                "step {}, t = {:.4}, {:.0} %, {left} left",
                simulation.steps(),
                simulation.time(),
                100.0 * done
            )
        };
        if let Some(bar) = &self.bar {
            bar.set_message(status());
            bar.set_position((done * TICKS) as u64);
        } else if self.spoke.elapsed() >= LINE_INTERVAL {
            say(status());
            self.spoke = Instant::now();
        }
    }

    pub fn clear(&self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }

    /// One line of JSON from every rank.
    pub fn report_timing(&mut self) {
        self.step_seconds.sort_by(f64::total_cmp);
        let (seconds, count) = (&self.step_seconds, self.step_seconds.len());
        let line = serde_json::json!({
            "steps": count, "fastest": seconds.first(), "median": seconds.get(count / 2), "peak-mib": peak_mebibytes(),
        });
        let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.clear();
    }
}

/// This process's peak resident memory, where Linux tells it.
fn peak_mebibytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? / 1024)
}
