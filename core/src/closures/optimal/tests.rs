use super::*;
use crate::base::random::Normal;
use crate::{Grid, Ranks, flows};

fn random_velocity() -> (Discretisation<f64>, GridField<f64>) {
    let grid = Grid::new([12, 10, 16], [6.0, 5.0, 7.0]).unwrap();
    let space = Discretisation::new(grid, Default::default(), &Ranks::solo());
    let mut w = space.values(3);
    w.read(flows::isotropic(grid, &[0.3, 0.2, 0.1, 0.1, 0.05], 3).unwrap().as_slice());
    (space, w)
}

fn noise(space: &Discretisation<f64>, stream: u64) -> GridField<f64> {
    let (mut values, mut normal) = (space.values(3), Normal::new(4, stream));
    values.as_slice_mut().fill_with(|| normal.draw());
    values
}

#[test]
fn the_gradient_matches_finite_differences() {
    let (space, w) = random_velocity();
    let (s, direction, mut slope) = (noise(&space, 0), noise(&space, 1), space.values(3));
    let mut functional = Functional::new(&space);
    functional.set_velocity(&space, &w);
    let mut evaluate = |along_s: f64, along_lambda: f64, slope: &mut GridField<f64>| {
        functional.s.combine(&[(1.0, &s), (along_s, &direction)]);
        functional.evaluate(&space, &w, [0.05, 1.3 + along_lambda], slope)
    };
    let h = 1e-5;
    let by_s = (evaluate(h, 0.0, &mut slope)[0] - evaluate(-h, 0.0, &mut slope)[0]) / (2.0 * h);
    let by_lambda =
        (evaluate(0.0, h, &mut slope)[0] - evaluate(0.0, -h, &mut slope)[0]) / (2.0 * h);
    let [_, analytic_by_lambda] = evaluate(0.0, 0.0, &mut slope);
    let products = slope.as_slice().iter().zip(direction.as_slice()).map(|(a, b)| a * b);
    let analytic_by_s = products.sum::<f64>() / space.grid().count() as f64;
    assert!((analytic_by_s / by_s - 1.0).abs() < 1e-7, "{analytic_by_s} against {by_s}");
    assert!(
        (analytic_by_lambda / by_lambda - 1.0).abs() < 1e-7,
        "{analytic_by_lambda} against {by_lambda}"
    );
}

#[test]
fn more_iterations_lower_the_functional_further() {
    let (space, w) = random_velocity();
    let ratios = [1, 3, 10, 30].map(|iterations| {
        let Family::Variance(mut model) =
            build(&space, &Settings { iterations, ..Settings::default() })
        else {
            unreachable!()
        };
        model.estimate(&space, &w, &mut space.values(6)).unwrap();
        let [(_, lambda), (_, ratio)] = model.columns()[..] else { unreachable!() };
        assert_ne!(lambda, 1.0);
        ratio
    });
    assert!(ratios[0] < 1.0 && ratios.is_sorted_by(|a, b| a > b), "{ratios:?}");
    assert!(ratios[3] < 0.8, "{ratios:?}");
}
