//! A closure of one's own through the Rust trait: its gradient, and its memory across a restart.

use eddykit::ndarray::{ArrayD, IxDyn};
use eddykit::{Checkpoint, ClosureKind, ExternalClosure, Field, Flow, FlowGradient, Grid, Kind};
use eddykit::{Geometry, Ranks, Result, Settings, Simulation, State, Step, Tape, flows};

const STEPS: u64 = 3;

/// Each component of the answer is `c` times the sum of a squared velocity and a squared gradient.
struct Squares(ClosureKind);

impl Squares {
    const C: f64 = 0.01;

    fn answer_kind(&self) -> Kind {
        match self.0 {
            ClosureKind::Stress => Kind::Tensor,
            ClosureKind::Force => Kind::Vector,
            _ => Kind::Scalar,
        }
    }
}

impl ExternalClosure for Squares {
    fn kind(&self) -> ClosureKind {
        self.0
    }

    fn answer(&mut self, flow: &Flow) -> Result<Field> {
        let (w, g) = (flow.velocity().values(), flow.gradient());
        let mut answer = Field::zeros(self.answer_kind(), flow.velocity().grid())?;
        for ((c, x, y, z), value) in answer.values_mut().indexed_iter_mut() {
            *value = Self::C * (w[[c % 3, x, y, z]].powi(2) + g[[c % 3, c / 2, x, y, z]].powi(2));
        }
        Ok(answer)
    }

    fn is_differentiable(&self) -> bool {
        true
    }

    fn pullback(&mut self, flow: &Flow, cotangent: &Field) -> Result<FlowGradient> {
        let (w, g) = (flow.velocity().values(), flow.gradient());
        let mut of_w = Field::zeros(Kind::Vector, cotangent.grid())?;
        let mut of_g = &g * 0.0;
        for ((c, x, y, z), weight) in cotangent.values().indexed_iter() {
            let (at_w, at_g) = ([c % 3, x, y, z], [c % 3, c / 2, x, y, z]);
            of_w.values_mut()[at_w] += 2.0 * Self::C * weight * w[at_w];
            of_g[at_g] += 2.0 * Self::C * weight * g[at_g];
        }
        let mut gradient = FlowGradient::default();
        (gradient.velocity, gradient.gradient) = (Some(of_w), Some(of_g));
        Ok(gradient)
    }
}

fn random(seed: u64) -> Result<Field> {
    flows::isotropic(Grid::cube(8)?, &[0.3, 0.2], seed)
}

fn run(start: Field, closure: impl ExternalClosure + 'static) -> Result<Simulation> {
    let mut settings = Settings::default();
    (settings.nu, settings.step) = (0.02, Step::Fixed(0.05));
    let mut run = Simulation::new(start, 0.0, &settings)?;
    run.add_closure(closure).map(|()| run)
}

fn dot(a: &Field, b: &Field) -> f64 {
    (&a.values() * &b.values()).sum()
}

#[test]
fn the_gradient_through_each_kind_is_the_central_difference() -> Result<()> {
    use ClosureKind::{Force, Stress, Variance, Viscosity};
    let (start, change, cotangent) = (random(1)?, random(2)?, random(3)?);
    for kind in [Viscosity, Stress, Variance, Force] {
        let objective = |size: f64| -> Result<f64> {
            let moved =
                Field::new(&start.values() + &change.values() * size, start.grid().lengths());
            let mut run = run(moved?, Squares(kind))?;
            (0..STEPS).try_for_each(|_| run.step(f64::INFINITY))?;
            Ok(dot(&cotangent, &run.velocity()?))
        };
        let mut tape = Tape::new(run(start.clone(), Squares(kind))?, STEPS)?;
        tape.advance(STEPS)?;
        let gradient = tape.pull_back(|step| Ok((step == STEPS).then(|| cotangent.clone())))?;
        let expected = (objective(1e-5)? - objective(-1e-5)?) / 2e-5;
        assert!((dot(&gradient.start, &change) / expected - 1.0).abs() < 1e-8, "{kind}");
    }
    Ok(())
}

/// A viscosity of the test-filtered velocity that grows with every call.
#[derive(Default)]
struct Ageing(f64);

impl ExternalClosure for Ageing {
    fn kind(&self) -> ClosureKind {
        ClosureKind::Viscosity
    }

    fn answer(&mut self, flow: &Flow) -> Result<Field> {
        self.0 += 1e-3;
        let coarse = flow.test_filter(flow.velocity())?;
        let mut viscosity = Field::zeros(Kind::Scalar, coarse.grid())?;
        viscosity.values_mut().fill(self.0 * dot(&coarse, &coarse) / 512.0);
        Ok(viscosity)
    }

    fn get_state(&self) -> Result<State> {
        Ok(State::from([("age".into(), ArrayD::from_elem(IxDyn(&[]), self.0))]))
    }

    fn set_state(&mut self, state: State) -> Result<()> {
        self.0 = state["age"].sum();
        Ok(())
    }
}

#[test]
fn a_state_survives_a_restart_and_has_no_adjoint() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    for is_recorded in [false, true] {
        let (mut whole, path) = (run(random(1)?, Ageing::default())?, folder.path().join("c.npz"));
        whole.step(f64::INFINITY)?;
        if is_recorded {
            whole.record()?;
        }
        whole.save(&path, &Default::default())?;
        let mut resumed = Checkpoint::open(&path, &Ranks::solo())?.resume(whole.settings())?;
        resumed.add_closure(Ageing::default())?;
        [&mut whole, &mut resumed].into_iter().try_for_each(|run| run.advance_to(0.2))?;
        assert_eq!(whole.velocity()?.values(), resumed.velocity()?.values());
    }
    let refusal = Tape::new(run(random(1)?, Ageing::default())?, 1).err().expect("refused");
    assert!(refusal.to_string().contains("no adjoint"));
    Ok(())
}

/// Checks the lengths that it is shown against Gauss's rule of six points, from a table.
struct Surveyor;

impl ExternalClosure for Surveyor {
    fn kind(&self) -> ClosureKind {
        ClosureKind::Viscosity
    }

    fn answer(&mut self, flow: &Flow) -> Result<Field> {
        let (grid, deltas, (dx, dy, dz)) = (flow.velocity().grid(), flow.deltas(), flow.spacing());
        assert_eq!((deltas.shape(), dx, dz), (&[1, 6, 1][..], 0.5, 0.25));
        assert!((deltas.powi(3) - dx * dz * &dy).iter().all(|error| error.abs() < 1e-15));
        if let Some(distance) = flow.wall_distance() {
            assert!((distance[[0, 5, 0]] - (1.0 - 0.932_469_514_2)).abs() < 1e-9);
            assert!((dy[[0, 5, 0]] - 0.171_324_492_4).abs() < 1e-9);
        } else {
            assert!(grid.geometry().is_periodic() && deltas.iter().all(|&it| it == flow.delta()));
        }
        Field::zeros(Kind::Scalar, grid)
    }
}

#[test]
fn a_closure_is_shown_the_cells_of_either_geometry() -> Result<()> {
    let mut settings = Settings::default();
    (settings.nu, settings.step) = (0.1, Step::Fixed(0.01));
    for geometry in [Geometry::Box, Geometry::Channel] {
        let grid = Grid::new([4, 6, 4], [2.0, 2.0, 1.0])?.within(geometry)?;
        let mut run = Simulation::new(Field::zeros(Kind::Vector, grid)?, 0.0, &settings)?;
        run.add_closure(Surveyor)?;
        run.advance_to(0.01)?;
    }
    Ok(())
}
