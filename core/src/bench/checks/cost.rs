//! The time of a step with the closure, and beside it that of a step with none.

use super::check::Check;
use crate::base::choices::Precision;
use crate::base::error::Result;
use crate::bench::candidate::Candidate;
use crate::bench::flows::{NU, turbulence};
use crate::bench::measure::Measure;
use crate::bench::outcome::Measurement;
use crate::engine::instruction_set;
use crate::run::simulation::Simulation;
use crate::settings::Settings;
use std::time::Instant;

pub const CHECK: Check = Check {
    name: "cost",
    title: "The cost of a step",
    about: "A step with the closure, and that over a step with none.",
    measures: &[Measure::Seconds, Measure::OverNoModel],
    run: |candidate, is_quick| Ok((scores(candidate, if is_quick { 32 } else { 64 })?, Vec::new())),
};
const ROUNDS: usize = 8;

/// The two runs step in turn, so that both meet the same load, and each keeps its fastest step.
fn scores(candidate: &Candidate, n: usize) -> Result<Vec<Measurement>> {
    let (start, mut settings) = (turbulence([n; 3])?, Settings::default());
    (settings.nu, settings.precision) = (NU, Precision::F32);
    let mut runs =
        [candidate.start(start.clone(), 0.0, &settings)?, Simulation::new(start, 0.0, &settings)?];
    let mut fastest = [f64::INFINITY; 2];
    for _ in 0..ROUNDS {
        for (run, fastest) in runs.iter_mut().zip(&mut fastest) {
            let started = Instant::now();
            run.step(f64::INFINITY)?;
            *fastest = started.elapsed().as_secs_f64().min(*fastest);
        }
    }
    let machine =
        format!("{n}³, f32, {} threads, {}", rayon::current_num_threads(), instruction_set());
    Ok(vec![
        Measurement::new(Measure::Seconds, fastest[0]).noting(machine),
        Measurement::new(Measure::OverNoModel, fastest[0] / fastest[1]),
    ])
}
