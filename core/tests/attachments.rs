//! What a program can add to a run, against exact solutions and the built-in models.

use eddykit::analysis::distance;
use eddykit::ndarray::{Array4, Axis, s};
use eddykit::{
    Builder, ClosureKind, Error, ExternalClosure, Field, Flow, Grid, Model, Result, Settings,
    Simulation, Step, flows,
};
use std::f64::consts::TAU;

const N: usize = 8;

/// A field of `components` whose values are `f(component, x)`.
fn along_x(components: usize, f: impl Fn(usize, f64) -> f64) -> Field {
    let value = |(component, x, _, _)| f(component, TAU * x as f64 / N as f64);
    Field::new(Array4::from_shape_fn((components, N, 4, 4), value), [TAU; 3]).unwrap()
}

fn settings(model: Model) -> Settings {
    let mut settings = Settings::default();
    (settings.nu, settings.step, settings.model) = (0.1, Step::Fixed(0.005), model);
    settings
}

fn start(velocity: Field, model: Model) -> Simulation {
    Simulation::new(velocity, 0.0, &settings(model)).unwrap()
}

#[test]
fn a_uniform_tensor_adds_half_of_itself_to_the_viscosity() {
    let wave =
        |size: f64| along_x(3, move |component, x| size * f64::from(component == 1) * x.sin());
    let tensor = along_x(6, |component, _| [0.6, 5.0, 9.0, 0.0, 0.0, 0.0][component]);
    let settings = settings(Model::None);
    let mut run = Builder::new(&settings).variance(&tensor).start(wave(1.0), 0.0).unwrap();
    run.advance_to(1.0).unwrap();
    assert!(distance(&run.velocity().unwrap(), &wave((-0.4f64).exp())).unwrap() < 1e-12);
    let late = run.add_closure(Shear);
    assert!(matches!(late, Err(Error::Input(message)) if message.contains("has begun")));
}

#[test]
fn a_scalar_is_carried_and_diffused() {
    let (settings, scalar) = (settings(Model::None), along_x(1, |_, x| 3.0 + (2.0 * x).cos()));
    let velocity = along_x(3, |component, _| [0.7, 0.0, 0.0][component]);
    let mut run = Builder::new(&settings).scalar(&scalar).start(velocity, 0.0).unwrap();
    assert!(run.removed().scalar < 1e-15);
    run.advance_to(1.0).unwrap();
    let exact = along_x(1, |_, x| 3.0 + (-0.4f64).exp() * (2.0 * (x - 0.7)).cos());
    assert!(distance(&run.scalar().unwrap().unwrap(), &exact).unwrap() < 1e-10);
}

#[test]
fn a_uniform_noise_only_shifts_a_scalar() {
    let (settings, scalar) = (settings(Model::None), along_x(1, |_, x| x.cos()));
    let mode = || [Ok(along_x(3, |component, _| [0.3, 0.0, 0.0][component]))];
    let start = |scalar| {
        Builder::new(&settings)
            .scalar(scalar)
            .noise(mode(), true)
            .start(along_x(3, |_, _| 0.0), 0.0)
    };
    assert!(matches!(start(None), Err(Error::Input(message)) if message.contains("`scalar`")));
    let mut run = start(Some(&scalar)).unwrap();
    run.advance_to(1.0).unwrap();
    let end = run.scalar().unwrap().unwrap();
    let shift = f64::atan2(end.values()[[0, N / 4, 0, 0]], end.values()[[0, 0, 0, 0]]);
    let exact = along_x(1, |_, x| (-0.1f64).exp() * (x - shift).cos());
    assert!(shift.abs() > 1e-3 && distance(&end, &exact).unwrap() < 1e-8, "{shift}");
}

/// Smagorinsky's model, which also checks what it is told.
struct Smagorinsky {
    calls: usize,
}

impl ExternalClosure for Smagorinsky {
    fn kind(&self) -> ClosureKind {
        ClosureKind::Viscosity
    }

    fn answer(&mut self, flow: &Flow) -> Result<Field> {
        let (step, stage, moment) = (self.calls / 4, self.calls % 4, flow.moment());
        assert_eq!((moment.step, moment.stage, flow.nu()), (step as u64, stage, 0.1));
        assert!((flow.time() - 0.005 * (step as f64 + [0.0, 0.5, 0.5, 1.0][stage])).abs() < 1e-15);
        assert_eq!(moment.dt, if self.calls == 0 { 0.0 } else { 0.005 });
        self.calls += 1;

        let (grid, gradient) = (flow.velocity().grid(), flow.gradient());
        let strain = (&gradient + &gradient.permuted_axes([1, 0, 2, 3, 4])) / 2.0;
        let norm = (2.0 * strain.pow2().sum_axis(Axis(0)).sum_axis(Axis(0))).sqrt();
        Field::new(((0.1 * grid.delta()).powi(2) * norm).insert_axis(Axis(0)), grid.lengths())
    }
}

#[test]
fn a_closure_in_rust_adds_to_the_built_in_ones() {
    let grid = Grid::new([8, 10, 6], [5.0, 7.0, 6.0]).unwrap();
    let velocity = flows::isotropic(grid, &[0.3, 0.2], 1).unwrap();
    let mut ours = start(velocity.clone(), Model::Clark);
    ours.add_closure(Smagorinsky { calls: 0 }).unwrap();
    let mut settings = ours.settings().clone();
    settings.added_models = vec![Model::Smagorinsky];
    let mut built_in = Simulation::new(velocity, 0.0, &settings).unwrap();
    ours.advance_to(0.05).unwrap();
    built_in.advance_to(0.05).unwrap();
    assert!(distance(&ours.velocity().unwrap(), &built_in.velocity().unwrap()).unwrap() < 1e-14);
}

/// Fails unless the gradient is that of `w_y = sin x`.
struct Shear;

impl ExternalClosure for Shear {
    fn kind(&self) -> ClosureKind {
        ClosureKind::Force
    }

    fn answer(&mut self, flow: &Flow) -> Result<Field> {
        let gradient = flow.gradient();
        assert!((gradient[[1, 0, 0, 0, 0]] - 1.0).abs() < 1e-14);
        assert!(gradient.slice(s![0, .., .., .., ..]).iter().all(|entry| entry.abs() < 1e-14));
        Ok(along_x(1, |_, _| 0.0))
    }
}

#[test]
fn the_gradient_has_the_component_first_and_a_wrong_kind_of_answer_is_refused() {
    let mut run =
        start(along_x(3, |component, x| f64::from(component == 1) * x.sin()), Model::None);
    run.add_closure(Shear).unwrap();
    assert!(
        matches!(run.record(), Err(Error::Closure(message)) if message.contains("must be a vector"))
    );
}
