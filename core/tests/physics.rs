//! What must hold for every closure in the registry and both schemes, and exact solutions.

use eddykit::analysis::{Summary, distance};
use eddykit::ndarray::{Array4, Axis};
use eddykit::{
    Dealias, Degree, Drift, Field, Grid, Kind, Model, Precision, Scheme, Settings, Simulation,
    Step, Subgrid, Symmetry, flows,
};
use std::f64::consts::TAU;

fn settings(change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::default();
    (settings.nu, settings.step) = (0.01, Step::Fixed(0.01));
    change(&mut settings);
    settings
}

/// Every model under both schemes, and the variants that take other paths.
fn every_closure() -> Vec<Settings> {
    let mut all = Vec::new();
    for scheme in [Scheme::default(), Scheme::Wavelet] {
        let with = |model: Model, constants: &[(&str, &str)]| {
            let mut settings = settings(|s| (s.scheme, s.model) = (scheme, model));
            settings.set_constants(constants).unwrap();
            settings
        };
        all.extend(Model::ALL.iter().map(|&model| with(model, &[])));
        // So viscous a flow would need no plateau, and leave that model with little to do.
        let blend = all.iter_mut().rfind(|settings| settings.model == Model::Blend).unwrap();
        blend.set_constants(&[("viscous", "0.1")]).unwrap();
        all.extend([
            with(Model::Spatial, &[("gain", "kolmogorov")]),
            with(Model::Temporal, &[("gain", "kolmogorov")]),
            with(Model::OptimalSimilarity, &[("iterations", "3")]),
            settings(|s| {
                (s.scheme, s.model) = (scheme, Model::Clark);
                s.added_models = vec![Model::Spatial, Model::Temporal, Model::Cusp];
            }),
        ]);
    }
    all
}

fn name(settings: &Settings) -> String {
    let Settings { scheme, model, added_models, .. } = settings;
    let [gain, iterations] = ["gain", "iterations"].map(|name| settings.constant(*model, name));
    format!("{scheme:?} {model} {added_models:?} {gain:?} {iterations:?}")
}

fn run(field: &Field, settings: &Settings, steps: usize) -> Simulation {
    let mut simulation = Simulation::new(field.clone(), 0.0, settings).unwrap();
    (0..steps).for_each(|_| simulation.step(f64::INFINITY).unwrap());
    simulation.record().unwrap();
    simulation
}

fn advance(field: &Field, settings: &Settings, steps: usize) -> Field {
    run(field, settings, steps).velocity().unwrap()
}

fn column(simulation: &Simulation, name: &str) -> Vec<f64> {
    simulation.history().column(name).unwrap().collect()
}

/// A random field that has had time to start a cascade, so that the dynamic models are active.
fn turbulence() -> Field {
    let grid = Grid::new([12, 16, 14], [5.0, 7.0, 6.0]).unwrap();
    advance(&flows::isotropic(grid, &[0.3, 0.3, 0.2, 0.05], 11).unwrap(), &settings(|_| {}), 40)
}

fn with_mean(mut field: Field, mean: [f64; 3]) -> Field {
    field
        .values_mut()
        .outer_iter_mut()
        .zip(mean)
        .for_each(|(mut component, mean)| component += mean);
    field
}

fn shifted(field: &Field, by: [usize; 3]) -> Field {
    let (values, [nx, ny, nz]) = (field.values(), field.grid().points());
    let moved = Array4::from_shape_fn(values.dim(), |(c, x, y, z)| {
        values[[c, (x + by[0]) % nx, (y + by[1]) % ny, (z + by[2]) % nz]]
    });
    Field::new(moved, field.grid().lengths()).unwrap()
}

fn permuted(field: &Field, order: [usize; 3]) -> Field {
    let values = field.values().select(Axis(0), &order).permuted_axes([
        0,
        order[0] + 1,
        order[1] + 1,
        order[2] + 1,
    ]);
    Field::new(values, order.map(|axis| field.grid().lengths()[axis])).unwrap()
}

/// The closure is frozen over a step, so the budget is that of the step's start, to first order.
#[test]
fn the_energy_budget_closes() {
    let start = turbulence();
    let raw = settings(|s| (s.model, s.drift) = (Model::Spatial, Drift::Raw));
    for settings in every_closure().into_iter().chain([raw]) {
        let mut simulation = run(&start, &settings, 3);
        let dt = 2e-8;
        simulation.advance_to(simulation.time() + dt).unwrap();
        let (energy, rate) = (column(&simulation, "energy"), column(&simulation, "eps_total")[3]);
        let measured = (energy[3] - energy[4]) / column(&simulation, "dt")[4];
        assert!(
            (measured / rate - 1.0).abs() < 2e-6,
            "{}: {measured} against {rate}",
            name(&settings)
        );
        let share = column(&simulation, "eps_sgs")[3] / rate;
        assert!(
            if settings.model == Model::None { share == 0.0 } else { share > 1e-4 },
            "{}: {share}",
            name(&settings)
        );
    }
}

#[test]
fn divergence_and_momentum_stay_at_round_off() {
    let mean = [0.3, -0.2, 0.5];
    let start = with_mean(turbulence(), mean);
    for settings in every_closure() {
        let end = advance(&start, &settings, 10);
        assert!(Summary::of(&end).unwrap().max_divergence < 1e-13, "{}", name(&settings));
        // The wavelet scheme's quadrature is exact for this integral only for the lower degree.
        let tolerance = if settings.scheme == Scheme::Wavelet { 1e-4 } else { 1e-14 };
        for (component, mean) in end.values().outer_iter().zip(mean) {
            let drift = (component.mean().unwrap() - mean).abs();
            assert!(drift < tolerance, "{}: {drift:e}", name(&settings));
        }
    }
}

#[test]
fn permutations_and_translations_commute_with_a_step() {
    let start = turbulence();
    for settings in every_closure() {
        let end = advance(&start, &settings, 3);
        for order in [[1, 2, 0], [2, 1, 0]] {
            let error =
                distance(&advance(&permuted(&start, order), &settings, 3), &permuted(&end, order))
                    .unwrap();
            assert!(error < 1e-13, "{} {order:?}: {error:e}", name(&settings));
        }
        // The coarser level of wavelets has a knot at every other point.
        let by = if settings.scheme == Scheme::Wavelet { [2, 6, 4] } else { [1, 5, 3] };
        let error =
            distance(&advance(&shifted(&start, by), &settings, 3), &shifted(&end, by)).unwrap();
        assert!(error < 1e-13, "{}: {error:e}", name(&settings));
    }
}

#[test]
fn zero_and_uniform_fields_stay_as_they_are() {
    let zero =
        Field::zeros(Kind::Vector, Grid::new([8, 10, 12], [2.0, 2.5, 3.0]).unwrap()).unwrap();
    for mut settings in every_closure() {
        for (precision, step, tolerance) in [
            (Precision::F64, Step::Cfl(Step::CFL), 1e-14),
            (Precision::F32, Step::Fixed(0.01), 1e-6),
        ] {
            (settings.precision, settings.step) = (precision, step);
            for start in [zero.clone(), with_mean(zero.clone(), [0.7, -1.1, 0.3])] {
                let simulation = run(&start, &settings, 4);
                assert!(
                    distance(&simulation.velocity().unwrap(), &start).unwrap() <= tolerance,
                    "{}",
                    name(&settings)
                );
                assert!(simulation.history().rows().flatten().all(|value| value.is_finite()));
            }
        }
    }
}

#[test]
fn single_precision_follows_double() {
    let start = turbulence();
    for mut settings in every_closure() {
        let double = advance(&start, &settings, 5);
        settings.precision = Precision::F32;
        let error = distance(&advance(&start, &settings, 5), &double).unwrap();
        assert!(1e-9 < error && error < 1e-5, "{}: {error:e}", name(&settings));
    }
}

#[test]
fn the_units_do_not_matter() {
    let (start, length, speed) = (turbulence(), 64.0, 0.125);
    let rescaled = |field: &Field| {
        Field::new(&field.values() * speed, field.grid().lengths().map(|side| side * length))
            .unwrap()
    };
    for mut settings in every_closure() {
        settings.step = Step::Cfl(Step::CFL);
        let end = advance(&start, &settings, 4);
        settings.nu *= length * speed;
        let error = distance(&advance(&rescaled(&start), &settings, 4), &rescaled(&end)).unwrap();
        assert!(error < 1e-12, "{}: {error:e}", name(&settings));
    }
}

#[test]
fn the_time_error_is_of_fourth_order() {
    let start = turbulence();
    for scheme in [Scheme::default(), Scheme::Wavelet] {
        let with_steps = |steps: usize| {
            advance(
                &start,
                &settings(|s| (s.scheme, s.step) = (scheme, Step::Fixed(0.4 / steps as f64))),
                steps,
            )
        };
        let [coarse, fine] =
            [20, 40].map(|steps| distance(&with_steps(steps), &with_steps(320)).unwrap());
        assert!(((coarse / fine).log2() - 4.0).abs() < 0.1, "{scheme:?}: {coarse:e}, {fine:e}");
    }
}

#[test]
fn without_viscosity_only_the_time_step_changes_the_energy() {
    let start = turbulence();
    for (scheme, degree) in [
        (Scheme::default(), Degree::Cubic),
        (Scheme::Wavelet, Degree::Cubic),
        (Scheme::Wavelet, Degree::Quadratic),
    ] {
        let [coarse, fine] = [20, 40].map(|steps| {
            let inviscid = settings(|s| {
                (s.scheme, s.degree, s.nu, s.step) =
                    (scheme, degree, 0.0, Step::Fixed(0.4 / steps as f64))
            });
            let energy = column(&run(&start, &inviscid, steps), "energy");
            (energy[steps] / energy[0] - 1.0).abs()
        });
        assert!(coarse < 1e-5 && coarse / fine > 15.0, "{scheme:?} {degree}: {coarse:e}, {fine:e}");
    }
}

/// Its vorticity is parallel to it, so advection only makes a pressure.
#[test]
fn an_abc_flow_decays_exactly() {
    for points in [[8, 8, 8], [7, 11, 13], [9, 4, 10]] {
        let abc = Array4::from_shape_fn((3, points[0], points[1], points[2]), |(c, x, y, z)| {
            let angle = |axis: usize| TAU * [x, y, z][axis % 3] as f64 / points[axis % 3] as f64;
            [1.0, 0.7, 0.4][c] * angle(c + 2).sin() + [0.4, 1.0, 0.7][c] * angle(c + 1).cos()
        });
        for dealias in [Dealias::ThreeHalves, Dealias::TwoThirds] {
            let end = advance(
                &Field::new(abc.clone(), [TAU; 3]).unwrap(),
                &settings(|s| {
                    (s.nu, s.scheme) = (0.1, Scheme::Spectral { dealias, symmetry: None })
                }),
                50,
            );
            let exact = Field::new(&abc * (-0.1f64 * 0.5).exp(), [TAU; 3]).unwrap();
            assert!(distance(&end, &exact).unwrap() < 1e-14, "{points:?}");
        }
    }
}

/// The wavelet scheme is left out: its splines stay where they are, so it is only as invariant as
/// it is accurate.
fn spectral_closures() -> impl Iterator<Item = Settings> {
    every_closure().into_iter().filter(|settings| settings.scheme != Scheme::Wavelet)
}

/// The mean flow carries each field whole cells further than the last, so the grid sees it alike.
#[test]
fn every_closure_is_galilean_invariant() {
    let mut fields = vec![turbulence()];
    (0..2).for_each(|last| fields.push(advance(&fields[last], &settings(|_| {}), 1)));
    let (grid, cells) = (fields[0].grid(), [1, 0, 2]);
    let boost = [0, 1, 2].map(|axis| -(cells[axis] as f64) * grid.spacing()[axis] / 0.01);
    for settings in spectral_closures().skip(1) {
        let [mut still, mut moving] = [(); 2].map(|()| Subgrid::new(grid, &settings).unwrap());
        let mut error = f64::NAN;
        for (step, field) in fields.iter().enumerate() {
            let by = cells.map(|cells| cells * step);
            let carried = moving.dissipation(&with_mean(shifted(field, by), boost)).unwrap();
            error = distance(&carried, &shifted(&still.dissipation(field).unwrap(), by)).unwrap();
        }
        assert!(error < 1e-8, "{}: {error:e}", name(&settings));
    }
}

/// Between whole cells the closures' products alias differently, so runs agree less closely.
#[test]
fn a_mean_flow_leaves_what_every_closure_removes() {
    let start = turbulence();
    // A fixed number of iterations makes the tensor jitter by more than is looked for here.
    let jitters = |it: &Settings| it.constant(it.model, "iterations").is_some_and(|n| n == "3");
    for mut settings in spectral_closures().skip(1).filter(|settings| !jitters(settings)) {
        settings.step = Step::Fixed(0.004);
        let [still, moving] = [[0.0; 3], [3.0, -2.0, 1.0]].map(|mean| {
            column(&run(&with_mean(start.clone(), mean), &settings, 40), "eps_sgs")
                .iter()
                .sum::<f64>()
        });
        assert!(
            (moving / still - 1.0).abs() < 0.03,
            "{}: {moving} against {still}",
            name(&settings)
        );
    }
}

fn vortex(n: usize, steps: usize, change: impl FnOnce(&mut Settings)) -> Simulation {
    let mut settings = settings(change);
    settings.nu = 1.0 / 1600.0;
    run(&flows::taylor_green(Grid::cube(n).unwrap()).unwrap(), &settings, steps)
}

/// The first figures are from spectralDNS's regression test, and the second from runs of fluidsim
/// 26.10 and exponax 0.2, which agree.
#[test]
fn the_vortex_matches_other_solvers() {
    let small = vortex(16, 10, |_| {});
    assert!((column(&small, "energy")[10] - 0.124953117517).abs() < 1e-12);
    assert!((column(&small, "enstrophy")[10] - 0.37524993).abs() < 1e-8);
    for symmetry in [None, Some(Symmetry::TaylorGreen)] {
        let large = vortex(64, 100, |s| {
            s.scheme = Scheme::Spectral { dealias: Dealias::TwoThirds, symmetry }
        });
        assert!((column(&large, "energy")[100] - 0.12451526736697).abs() < 1e-13);
        assert!((column(&large, "enstrophy")[100] - 0.41505496036139).abs() < 1e-12);
    }
}

#[test]
fn the_wavelet_scheme_converges_to_the_spectral_one() {
    let eps_s = |n: usize, scheme: Scheme, degree: Degree| {
        column(
            &vortex(n, 20, |s| (s.scheme, s.degree, s.step) = (scheme, degree, Step::Fixed(0.05))),
            "eps_s",
        )[20]
    };
    let exact = eps_s(48, Scheme::default(), Degree::Cubic);
    for (degree, order) in [(Degree::Cubic, 4.0), (Degree::Quadratic, 1.9)] {
        let errors = [16, 32, 64].map(|n| (eps_s(n, Scheme::Wavelet, degree) / exact - 1.0).abs());
        assert!(errors[0] > 1e-5, "it is a scheme of its own");
        assert!((errors[0] / errors[2]).log2() / 2.0 >= order, "degree {degree}: {errors:?}");
    }
}
