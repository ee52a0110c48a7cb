//! A closure of your own, in Rust: `cargo run --release --example own_closure`.
//!
//! It is the isotropic `a = C Δ |w'|` of `scripts/my_model.py`, where `w'` is the difference from
//! the mean of the six neighbours.

use eddykit::{Field, Grid, Kind, Result, Settings, Simulation, flows};

fn variance(velocity: &Field) -> Result<Field> {
    let (grid, w) = (velocity.grid(), velocity.values());
    let mut a = Field::zeros(Kind::Scalar, grid)?;
    for ((_, x, y, z), a) in a.values_mut().indexed_iter_mut() {
        let fluctuation = |component: usize| {
            let neighbour = |axis: usize, step: usize| {
                let mut at = [component, x, y, z];
                at[axis + 1] = (at[axis + 1] + step) % grid.points()[axis];
                w[at]
            };
            let sum: f64 = (0..3)
                .map(|axis| neighbour(axis, 1) + neighbour(axis, grid.points()[axis] - 1))
                .sum();
            w[[component, x, y, z]] - sum / 6.0
        };
        *a = 0.2
            * grid.delta()
            * (0..3).map(|component| fluctuation(component).powi(2)).sum::<f64>().sqrt();
    }
    Ok(a)
}

fn main() -> Result<()> {
    let mut settings = Settings::default();
    settings.nu = 1.0 / 1600.0;
    let mut run = Simulation::new(flows::taylor_green(Grid::cube(32)?)?, 0.0, &settings)?;
    run.set_variance_model(variance)?;
    run.advance_to(10.0)?;

    println!("{}", run.history().names().join(","));
    for row in run.history().rows() {
        println!("{}", row.iter().map(f64::to_string).collect::<Vec<_>>().join(","));
    }
    Ok(())
}
