//! The time of a step with the closure, and beside it that of a step with none.

use super::candidate::Candidate;
use super::cases::turbulence;
use super::outcome::Measurement;
use super::stored;
use crate::base::choices::Precision;
use crate::base::error::Result;
use crate::engine::instruction_set;
use crate::run::simulation::Simulation;
use crate::settings::Settings;
use std::time::Instant;

pub const MEASURES: [&str; 2] = ["seconds_a_step", "over_no_model"];
const ROUNDS: usize = 8;

/// The two runs step in turn, so that both meet the same load, and each keeps its fastest step.
pub fn scores(candidate: &Candidate, n: usize) -> Result<Vec<Measurement>> {
    let (start, mut settings) = (turbulence(n)?, Settings::default());
    (settings.nu, settings.precision) = (stored::NU, Precision::F32);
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
        Measurement::new(MEASURES[0], fastest[0]).noting(machine),
        Measurement::new(MEASURES[1], fastest[0] / fastest[1]),
    ])
}
