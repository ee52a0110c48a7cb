//! Whether a closure is invariant under a uniform flow, quarter turns and a change of units.
//!
//! A closure's *effect* is the difference that it makes to three very short steps. Each score is
//! the change of that effect, relative to its size.

use super::check::Check;
use crate::base::error::Result;
use crate::base::field::Field;
use crate::bench::candidate::Candidate;
use crate::bench::flows::{NU, turbulence};
use crate::bench::measure::Measure;
use crate::bench::outcome::Measurement;
use crate::run::simulation::Simulation;
use crate::settings::Settings;
use crate::settings::rules::Step;
use ndarray::Array4;

pub const CHECK: Check = Check {
    name: "invariance",
    title: "Invariance",
    about: "The relative change in what the closure does to a field, when a uniform flow is added, the \
            axes are given quarter turns, or the units of length and time are changed. A closure that \
            is tied to the grid's axes can pass all three.",
    measures: &[Measure::UniformFlow, Measure::Rotation, Measure::Units],
    run: |candidate, _| Ok((scores(candidate)?, Vec::new())),
};
/// The uniform flow moves the field by a few thousandths of a cell, which alone gives about 0.01.
const TOLERANCE: f64 = 0.03;
const UNIFORM_FLOW: [f64; 3] = [0.7, -0.5, 0.4];
const POINTS: usize = 32;
const STEP: f64 = 2e-4;
/// The other units of length and of time. Powers of two would scale exactly and hide errors.
const UNITS: [f64; 2] = [3.0, 7.0];

/// New axis `i` is old axis `.0`, reversed if `.1`. These two rotations generate all of the cube's.
type Rotation = [(usize, bool); 3];
const ROTATIONS: [Rotation; 2] =
    [[(1, true), (0, false), (2, false)], [(1, false), (2, false), (0, false)]];

fn rotated(vector: &Array4<f64>, rotation: Rotation) -> Array4<f64> {
    Array4::from_shape_fn(vector.dim(), |(component, x, y, z)| {
        let mut old = [0; 3];
        for (index, (axis, is_reversed)) in [x, y, z].into_iter().zip(rotation) {
            old[axis] = if is_reversed { (POINTS - index) % POINTS } else { index };
        }
        let (axis, is_reversed) = rotation[component];
        vector[[axis, old[0], old[1], old[2]]] * if is_reversed { -1.0 } else { 1.0 }
    })
}

/// The effect in the original units, from a run whose lengths and times are `units` times theirs.
fn effect(
    candidate: &Candidate,
    velocity: &Array4<f64>,
    [length, time]: [f64; 2],
) -> Result<Array4<f64>> {
    let (speed, mut settings) = (length / time, Settings::default());
    (settings.nu, settings.step) = (NU * length * speed, Step::Fixed(STEP * time));
    let start = Field::new(velocity * speed, [std::f64::consts::TAU * length; 3])?;
    let [closed, open] =
        [candidate.start(start.clone(), 0.0, &settings)?, Simulation::new(start, 0.0, &settings)?]
            .map(|mut run| {
                (0..3).try_for_each(|_| run.step(f64::INFINITY)).and_then(|()| run.velocity())
            });
    Ok((&closed?.values() - &open?.values()) / speed)
}

fn scores(candidate: &Candidate) -> Result<Vec<Measurement>> {
    let velocity = turbulence([POINTS; 3])?.values().to_owned();
    let plain = effect(candidate, &velocity, [1.0; 2])?;
    let norm = |values: &Array4<f64>| (values * values).sum().sqrt();
    let change = |other: Array4<f64>, expected: &Array4<f64>| {
        norm(&(&other - expected)) / norm(expected).max(norm(&other)).max(f64::MIN_POSITIVE)
    };
    let mut moving = velocity.clone();
    moving.outer_iter_mut().zip(UNIFORM_FLOW).for_each(|(mut component, speed)| component += speed);
    let mut turned = 0.0;
    for rotation in ROTATIONS {
        let other = effect(candidate, &rotated(&velocity, rotation), [1.0; 2])?;
        turned = change(other, &rotated(&plain, rotation)).max(turned);
    }
    let changes = [
        change(effect(candidate, &moving, [1.0; 2])?, &plain),
        turned,
        change(effect(candidate, &velocity, UNITS)?, &plain),
    ];
    let measurement = |(&measure, change)| {
        Measurement::new(measure, change).noting(match measure {
            _ if change > TOLERANCE => "NOT invariant",
            Measure::Rotation => "invariant under quarter turns",
            _ => "invariant",
        })
    };
    Ok(CHECK.measures.iter().zip(changes).map(measurement).collect())
}
