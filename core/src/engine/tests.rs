//! The transforms against the definition of the discrete Fourier transform.

use super::fft::plan::fast_length;
use super::fft::plan::{Fft, Route};
use super::simd::with_simd;
use super::*;
use crate::base::random::Normal;
use crate::{Field, Grid, Kind, Ranks};
use rustfft::num_complex::Complex64;
use std::f64::consts::TAU;

fn check_line<T: Real>(n: usize) {
    let (fft, mut normal) = (Fft::<T>::new(n), Normal::new(1, n as u64));
    let mut input: Vec<T> = (0..n * T::PACK).map(|_| T::of(normal.draw())).collect();
    let (mut output, mut scratch) = (input.clone(), input.repeat(Fft::<T>::SCRATCH_LINES));
    let [inputs, outputs]: [Vec<usize>; 2] = [&fft.input_order, &fft.output_order]
        .map(|order| order.iter().map(|i| i * T::PACK).collect());
    let route = |line: &mut Vec<T>, offsets| {
        let base = line.as_mut_ptr();
        Route { base, offsets, next: base }
    };
    let (from, to) = (route(&mut input, &inputs), route(&mut output, &outputs));
    // SAFETY: three separate lines of `n` packs, and routes within them.
    with_simd!(simd => unsafe { fft.run(simd, from, to, scratch.as_mut_ptr()) });
    let at = |line: &[T], i: usize, lane: usize| {
        Complex64::new(
            line[i * T::PACK + lane].widen(),
            line[i * T::PACK + T::LANES + lane].widen(),
        )
    };
    for k in 0..n {
        let lane = k % T::LANES;
        let exact: Complex64 = (0..n)
            .map(|j| at(&input, j, lane) * Complex64::cis(-TAU * (j * k % n) as f64 / n as f64))
            .sum();
        let error = (at(&output, k, lane) - exact).norm() / (n as f64).sqrt();
        assert!(error < 40.0 * T::epsilon().widen(), "length {n}, frequency {k}: {error:e}");
    }
}

#[test]
fn every_length_matches_the_naive_transform() {
    for n in (1..=130).chain([192, 243, 256, 360, 384, 512, 768]) {
        check_line::<f64>(n);
        check_line::<f32>(n);
    }
}

#[test]
fn fast_lengths_have_only_small_factors() {
    assert_eq!([7, 94, 127, 190, 511].map(fast_length), [8, 96, 128, 192, 512]);
}

fn check_field<T: Real>(points: [usize; 3], kind: Kind) {
    let (grid, mut normal) = (Grid::new(points, [1.0, 2.0, 3.0]).unwrap(), Normal::new(2, 0));
    let mut field = Field::zeros(kind, grid).unwrap();
    field.as_slice_mut().fill_with(|| normal.draw());
    let layout = ModeLayout::<T>::new(grid, Band::whole(grid), &Ranks::solo());
    let (transform, tolerance) = (Transform::on_grid(&layout), 20.0 * T::epsilon().widen());
    let modes = transform.analyse(&field);
    let last = kind.components() - 1;
    layout.for_each_mode(|mode| {
        let terms =
            field.component(last).iter().zip(ndarray::indices(points)).map(|(value, (x, y, z))| {
                let turns = [x, y, z]
                    .into_iter()
                    .zip(mode)
                    .zip(points)
                    .map(|((i, m), n)| (i as i64 * m % n as i64) as f64 / n as f64);
                value * Complex64::cis(-TAU * turns.sum::<f64>())
            });
        let exact = terms.sum::<Complex64>() / grid.count() as f64;
        assert!((modes.coefficient(last, mode) - exact).norm() < tolerance, "{points:?}: {mode:?}");
    });
    assert!(transform.mismatch(&modes, &field).sqrt() < tolerance, "{points:?} does not return");
}

#[test]
fn fields_match_the_naive_transform_and_return() {
    for points in [[4, 4, 4], [5, 7, 6], [6, 37, 4], [4, 32, 5], [4, 5, 35]] {
        for kind in [Kind::Scalar, Kind::Vector, Kind::Tensor] {
            check_field::<f64>(points, kind);
            check_field::<f32>(points, kind);
        }
    }
}
