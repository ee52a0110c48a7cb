//! What a closure does where there is no turbulence to model: in a laminar flow, and next to a wall.

use super::check::Check;
use crate::base::error::Result;
use crate::base::field::Field;
use crate::base::geometry::Geometry;
use crate::base::grid::Grid;
use crate::bench::candidate::Candidate;
use crate::bench::flows::NU;
use crate::bench::measure::Measure;
use crate::bench::outcome::Measurement;
use crate::channel::start::turbulent_channel;
use crate::settings::Settings;
use ndarray::{Array4, s};
use std::f64::consts::TAU;

pub const CHECK: Check = Check {
    name: "laminar",
    title: "Laminar flow",
    about: "What the closure removes from a smooth shear, and from the core of a vortex that turns as \
            a solid body does, over what the fluid's viscosity removes there. Zero is right.",
    measures: &[Measure::LaminarShear, Measure::SolidRotation],
    run: |candidate, _| Ok((vec![shear(candidate)?, rotation(candidate)?], Vec::new())),
};

pub const AT_WALL: Check = Check {
    name: "wall-power",
    title: "Next to a wall",
    about: "The power of the distance y with which the closure's shear stress vanishes at a wall, on \
            cells of one size. The exact stress has 3.",
    measures: &[Measure::WallPower],
    run: |candidate, _| Ok((vec![wall_power(candidate)?], Vec::new())),
};

const POINTS: usize = 32;

fn place(index: usize) -> f64 {
    TAU * index as f64 / POINTS as f64
}

/// The closure's dissipation over the viscous one, at these places `(x, y)` of the flow
/// `(−sin y, swirl·sin x, 0)`.
fn share(candidate: &Candidate, swirl: f64, places: &[(usize, usize)]) -> Result<f64> {
    let values = Array4::from_shape_fn((3, POINTS, POINTS, POINTS), |(component, x, y, _)| {
        [-place(y).sin(), swirl * place(x).sin(), 0.0][component]
    });
    let (velocity, settings) =
        (Field::new(values, Grid::DEFAULT_LENGTHS)?, Settings { nu: NU, ..Settings::default() });
    let rate = candidate.subgrid(velocity.grid(), &settings)?.dissipation(&velocity)?;
    let own: f64 = places.iter().map(|&(x, y)| rate.values()[[0, x, y, 0]]).sum();
    let shears = places.iter().map(|&(x, y)| swirl * place(x).cos() - place(y).cos());
    let share = own / (NU * shears.map(|shear| shear * shear).sum::<f64>());
    // Less than this is round-off.
    Ok(if share.abs() < 1e-9 { 0.0 } else { share })
}

fn shear(candidate: &Candidate) -> Result<Measurement> {
    let places: Vec<_> = (0..POINTS).map(|y| (0, y)).collect();
    Ok(Measurement::new(Measure::LaminarShear, share(candidate, 0.0, &places)?))
}

/// At the very centre there is no strain, and so no dissipation of either kind.
fn rotation(candidate: &Candidate) -> Result<Measurement> {
    let places = [(1, 0), (0, 1), (POINTS - 1, 0), (0, POINTS - 1)];
    Ok(Measurement::new(Measure::SolidRotation, share(candidate, 1.0, &places)?))
}

/// The first of 64 Gauss points has as wide a cell as the third of 123, and both lie below y⁺ = 0.5.
/// So the change of `Δ` with y does not enter.
fn wall_power(candidate: &Candidate) -> Result<Measurement> {
    let settings = Settings { nu: 1.0 / 2793.0, ..Settings::default() };
    let mut logs = Vec::new();
    for (points, plane) in [(64, 0), (123, 2)] {
        let grid = Grid::new([16, points, 16], Grid::default_lengths(Geometry::Channel))?;
        let grid = grid.within(Geometry::Channel)?;
        let velocity = turbulent_channel(grid, settings.nu, 1)?;
        let (_, stress) = candidate.subgrid(grid, &settings)?.dissipation_and_stress(&velocity)?;
        let size = |tau: Field| tau.values().slice(s![3, .., plane, ..]).abs().sum();
        logs.push((grid.cells(1)[plane].0.ln(), stress.map_or(0.0, size).ln()));
    }
    let power =
        Measurement::new(Measure::WallPower, (logs[1].1 - logs[0].1) / (logs[1].0 - logs[0].0));
    Ok(if power.value.is_some() { power } else { power.noting("it gives no stress there") })
}
