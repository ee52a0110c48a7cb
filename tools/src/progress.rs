//! Progress on standard error: a bar on a terminal, and a plain line now and then elsewhere.
//! A host, or a program that sets `EDDYKIT_REPORTS`, gets reports instead.

use crate::messages::{is_read_by_program, report, say};
use crate::session;
use eddykit::Simulation;
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

const TICKS: f64 = 10_000.0;
const LINE_INTERVAL: Duration = Duration::from_secs(30);
const REPORT_INTERVAL: Duration = Duration::from_millis(200);

pub struct Progress {
    bar: Option<ProgressBar>,
    reports: bool,
    /// The run's first and last time or step, whichever it counts.
    span: [f64; 2],
    counts_time: bool,
    started: Instant,
    spoke: Instant,
    /// When the step began, and how long the closures' commands had taken by then.
    step_started: Option<(Instant, Duration)>,
    step_seconds: Vec<f64>,
    least_in_commands: Duration,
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
        let is_hosted = session::host().is_some();
        let bar = (speaks && !is_hosted && std::io::stderr().is_terminal())
            .then(|| ProgressBar::new(TICKS as u64).with_style(style));
        let (span, now) = (end.map_or(steps, |end| [simulation.time(), end]), Instant::now());
        Self {
            bar,
            reports: speaks && (is_hosted || is_read_by_program()),
            span,
            counts_time: end.is_some(),
            started: now,
            spoke: now,
            step_started: None,
            step_seconds: Vec::new(),
            least_in_commands: Duration::MAX,
        }
    }

    pub fn start_step(&mut self) {
        self.step_started = Some((Instant::now(), time_in_commands()));
    }

    pub fn update(&mut self, simulation: &Simulation) {
        let Some((step_started, in_commands)) = self.step_started else { return };
        self.step_seconds.push(step_started.elapsed().as_secs_f64());
        self.least_in_commands = self.least_in_commands.min(time_in_commands() - in_commands);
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
        } else if self.reports {
            if self.spoke.elapsed() >= REPORT_INTERVAL || done >= 1.0 {
                report(
                    serde_json::json!({ "report": "progress", "done": done, "status": status() }),
                );
                self.spoke = Instant::now();
            }
        } else if self.spoke.elapsed() >= LINE_INTERVAL {
            say(status());
            self.spoke = Instant::now();
        }
    }

    pub fn clear(&self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }

    /// Prints the times of the steps, as one line of JSON from every rank.
    pub fn report_timing(&mut self) {
        self.step_seconds.sort_by(f64::total_cmp);
        let (seconds, count) = (&self.step_seconds, self.step_seconds.len());
        let timing = serde_json::json!({
            "steps": count, "fastest": seconds.first(), "median": seconds.get(count / 2), "peak-mib": peak_mebibytes(),
            "in-commands": (count > 0).then_some(self.least_in_commands.as_secs_f64()),
        });
        match session::host() {
            Some(_) => report(serde_json::json!({ "report": "timing", "timing": timing })),
            None => _ = std::io::stderr().write_all(format!("{timing}\n").as_bytes()),
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.clear();
    }
}

fn time_in_commands() -> Duration {
    session::with(|session| session.in_closures)
}

/// This process's peak resident memory, where Linux tells it.
fn peak_mebibytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? / 1024)
}
