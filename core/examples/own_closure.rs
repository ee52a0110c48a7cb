//! A closure of your own, in Rust: `cargo run --release --example own_closure`.
//!
//! It is Smagorinsky's eddy viscosity, as `scripts/smagorinsky.py` has it in NumPy. The example
//! prints the history of a run. With a folder as its argument, it runs the quick bench there instead.

use eddykit::bench::Bench;
use eddykit::ndarray::Axis;
use eddykit::{
    ClosureKind, ExternalClosure, Field, Flow, Grid, Result, Settings, Simulation, flows,
};

struct Smagorinsky {
    cs: f64,
}

impl ExternalClosure for Smagorinsky {
    fn kind(&self) -> ClosureKind {
        ClosureKind::Viscosity
    }

    fn answer(&mut self, flow: &Flow) -> Result<Field> {
        let (grid, gradient) = (flow.velocity().grid(), flow.gradient());
        let strain = (&gradient + &gradient.permuted_axes([1, 0, 2, 3, 4])) / 2.0;
        let norm = (2.0 * strain.pow2().sum_axis(Axis(0)).sum_axis(Axis(0))).sqrt();
        // In a channel Δ varies with y.
        let viscosity = (self.cs * flow.deltas()).pow2() * norm;
        Field::new(viscosity.insert_axis(Axis(0)), grid.lengths())?.within(grid.geometry())
    }
}

fn main() -> Result<()> {
    if let Some(folder) = std::env::args_os().nth(1) {
        let mut bench = Bench::default();
        bench.add_closure(|_grid, _settings| Ok(Smagorinsky { cs: 0.1 }));
        bench.quick = true;
        print!("{}", bench.run(folder.as_ref())?);
        return Ok(());
    }
    let mut settings = Settings::default();
    settings.nu = 1.0 / 1600.0;
    let mut run = Simulation::new(flows::taylor_green(Grid::cube(32)?)?, 0.0, &settings)?;
    run.add_closure(Smagorinsky { cs: 0.1 })?;
    run.advance_to(10.0)?;

    println!("{}", run.history().names().join(","));
    for row in run.history().rows() {
        println!("{}", row.iter().map(f64::to_string).collect::<Vec<_>>().join(","));
    }
    Ok(())
}
