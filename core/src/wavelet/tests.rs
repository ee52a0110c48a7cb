use super::*;
use crate::analysis::{Filter, distance};
use crate::base::random::Normal;
use crate::operators::discretisation::Discretisation;
use crate::operators::wavelet::basis::{coarse_analysis, coarse_synthesis};
use crate::{Degree, Field, Grid, Kind, flows};
use ndarray::{Array3, Axis};

const DEGREES: [Degree; 2] = [Degree::Quadratic, Degree::Cubic];

/// The axes leave 1, 3 and 5 coefficients at their coarsest levels.
fn velocity() -> Field {
    let grid = Grid::new([16, 12, 20], [6.0, 5.0, 7.0]).unwrap();
    flows::isotropic(grid, &[1.0; 7], 5).unwrap()
}

fn random_points() -> Vec<[f64; 3]> {
    let mut normal = Normal::new(6, 0);
    (0..200).map(|_| [(); 3].map(|()| 5.0 * normal.draw())).collect()
}

fn largest_divergence(spline: &Spline) -> f64 {
    random_points().into_iter().map(|point| spline.divergence_at(point).abs()).fold(0.0, f64::max)
}

fn assert_close(a: &Array3<f64>, b: &Array3<f64>) {
    assert!((a - b).iter().all(|difference| difference.abs() < 1e-12));
}

#[test]
fn the_spline_is_the_field_and_gives_it_back() {
    let vortex = flows::taylor_green(Grid::cube(32).unwrap()).unwrap();
    for (degree, tolerance) in DEGREES.into_iter().zip([1e-2, 2e-4]) {
        let spline = Spline::new(&vortex, degree).unwrap();
        for point @ [x, y, z] in random_points() {
            assert!((spline.value_at(point)[0] - x.sin() * y.cos() * z.cos()).abs() < tolerance);
        }
        let back = Spline::new(&velocity(), degree).unwrap().to_field().unwrap();
        assert!(distance(&back, &velocity()).unwrap() < 1e-14);
    }
}

#[test]
fn the_divergence_vanishes_everywhere_and_stays_so() {
    for degree in DEGREES {
        let spline = Spline::new(&velocity(), degree).unwrap();
        assert!(largest_divergence(&spline) < 1e-12);
        assert!(largest_divergence(&spline.coarsened()) < 1e-12);

        let (mut coefficients, mut normal) = (Coefficients::new(&spline), Normal::new(7, 0));
        assert!(coefficients.values().index_axis(Axis(0), 2).iter().all(|c| c.abs() < 1e-12));
        coefficients.values_mut().iter_mut().filter(|_| normal.draw() > 0.0).for_each(|c| *c = 0.0);
        let thinned = coefficients.to_spline();
        assert!(distance(&thinned.to_field().unwrap(), &velocity()).unwrap() > 0.3);
        assert!(largest_divergence(&thinned) < 1e-11);

        coefficients.values_mut()[[2, 3, 4, 5]] = 1.0;
        assert!(largest_divergence(&coefficients.to_spline()) > 0.01);
    }
}

#[test]
fn the_transform_reconstructs_any_field() {
    let (mut field, mut normal) = (velocity(), Normal::new(8, 0));
    field.as_slice_mut().fill_with(|| 1.0 + normal.draw());
    for degree in DEGREES {
        let spline = Spline::new(&field, degree).unwrap();
        let back = Coefficients::new(&spline).to_spline();
        assert!(distance(&back.coefficients, &spline.coefficients).unwrap() < 1e-13);
    }
}

#[test]
fn the_projection_is_idempotent_and_commutes_with_the_derivative() {
    let mut normal = Normal::new(9, 0);
    let line = Array3::from_shape_simple_fn((1, 1, 24), || normal.draw());
    let derivative = |array: &Array3<f64>| {
        crate::operators::wavelet::filters::Taps(vec![(0, 1.0), (-1, -1.0)]).correlate(
            array.view(),
            2,
            1,
        )
    };
    for degree in DEGREES {
        let project = |array: &Array3<f64>, own_axis: bool| {
            let bank = degree.bank(own_axis);
            bank.low.refine(bank.dual_low.correlate(array.view(), 2, 2).view(), 2)
        };
        for own_axis in [true, false] {
            assert_close(&project(&project(&line, own_axis), own_axis), &project(&line, own_axis));
        }
        assert_close(&derivative(&project(&line, true)), &project(&derivative(&line), false));
    }
}

#[test]
fn the_wavelets_have_their_vanishing_moments() {
    let pairs = [
        (Degree::Cubic, true, 4, 6),
        (Degree::Cubic, false, 3, 7),
        (Degree::Quadratic, true, 3, 3),
        (Degree::Quadratic, false, 2, 4),
    ];
    for (degree, own_axis, dual_moments, moments) in pairs {
        let bank = degree.bank(own_axis);
        for (filter, vanishing) in [(bank.high, moments), (bank.dual_high, dual_moments)] {
            let moment = |power: i32| {
                filter
                    .0
                    .iter()
                    .map(|&(j, weight)| weight * (j as f64).powi(power))
                    .sum::<f64>()
                    .abs()
            };
            assert_eq!((0..).find(|&power| moment(power) > 1e-9), Some(vanishing));
        }
    }
}

#[test]
fn the_test_filter_is_the_fast_transforms_projection() {
    let (field, space) = (velocity(), Discretisation::of(&velocity()));
    for degree in DEGREES {
        let mut filtered = field.clone();
        coarse_synthesis(&space.layout, degree)
            .synthesise(&space.on_grid().analyse(&field), &mut filtered);
        let expected = Spline::new(&field, degree).unwrap().coarsened().to_field().unwrap();
        assert!(distance(&filtered, &expected).unwrap() < 1e-13);

        let mut scalar = field.zeros_like(Kind::Scalar).unwrap();
        scalar.as_slice_mut().copy_from_slice(field.component(1));
        let expected = Filter::Wavelet(2.0, degree).apply(&scalar).unwrap();
        let modes = coarse_analysis(&space.layout, degree).analyse(&scalar);
        space.on_grid().synthesise(&modes, &mut scalar);
        assert!(distance(&scalar, &expected).unwrap() < 1e-13);
    }
}

/// The normalisation knows only −5/3, so the other slopes test more than that.
#[test]
fn a_power_law_keeps_its_slope_and_its_height() {
    let grid = Grid::cube(64).unwrap();
    for (slope, leeway) in [(-5.0 / 3.0, 0.1), (-1.0, 0.35), (-2.5, 0.35)] {
        let energies: Vec<f64> = (1..=31).map(|k| f64::from(k).powf(slope)).collect();
        for degree in DEGREES {
            let levels = spectrum(&flows::isotropic(grid, &energies, 10).unwrap(), degree).unwrap();
            assert_eq!(
                levels.k.iter().map(|k| (2.0 * k).round()).collect::<Vec<_>>(),
                [3.0, 6.0, 12.0, 24.0, 48.0]
            );
            // The coarsest level has too few modes, and the finest lacks this field's corners.
            let found = (levels.energy[3] / levels.energy[1]).ln() / 4f64.ln();
            assert!((found - slope).abs() < leeway, "degree {degree}: {found} for {slope}");
            let height = levels.energy[3] / levels.k[3].powf(slope);
            assert!(height.ln().abs() < 2.0 * leeway, "degree {degree}: {height} for {slope}");
        }
    }
}
