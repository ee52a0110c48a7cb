//! The time of a step with the closure, and beside it that of a step with none.

use crate::candidate::Candidate;
use crate::flows::turbulence;
use crate::outcome::Score;
use crate::stored;
use eddykit::{Precision, Result, Settings, Simulation};
use std::time::Instant;

pub const MEASURES: [&str; 2] = ["seconds_a_step", "over_no_model"];
const ROUNDS: usize = 8;

/// The two runs step in turn, so that both meet the same load, and each keeps its fastest step.
pub fn scores(candidate: &Candidate, n: usize) -> Result<Vec<Score>> {
    let (start, mut settings) = (turbulence(n)?, Settings::default());
    (settings.nu, settings.precision) = (stored::NU, Precision::F32);
    let mut runs =
        [candidate.start(start.clone(), &settings)?, Simulation::new(start, 0.0, &settings)?];
    let mut fastest = [f64::INFINITY; 2];
    for _ in 0..ROUNDS {
        for (run, fastest) in runs.iter_mut().zip(&mut fastest) {
            let started = Instant::now();
            run.step(f64::INFINITY)?;
            *fastest = started.elapsed().as_secs_f64().min(*fastest);
        }
    }
    let machine = format!(
        "{n}³, f32, {} threads, {}",
        rayon::current_num_threads(),
        eddykit::instruction_set()
    );
    Ok(vec![
        Score::new(MEASURES[0], fastest[0]).noting(machine),
        Score::new(MEASURES[1], fastest[0] / fastest[1]),
    ])
}
