//! The wavelet spectrum: the energy that each level adds to the next coarser one.
//!
//! The basis is biorthogonal, so these energies do not sum to the whole, and a level's response
//! is not a box in `k`. Each is therefore scaled by its expected response to an isotropic field
//! with `E(k) = k^(−5/3)`, so that such a field's two spectra agree at the level's wavenumber.

use super::spectrum::Spectrum;
use crate::base::choices::{Dealias, Degree};
use crate::base::error::Result;
use crate::base::field::Field;
use crate::base::grid::Grid;
use crate::operators::wavelet::bspline;
use crate::operators::wavelet::filters::Taps;
use crate::operators::wavelet::spline::Spline;
use ndarray::{Array3, Axis};
use rayon::prelude::*;
use std::f64::consts::{PI, TAU};

/// One energy for each level, coarsest first, at the middle of the level's octave.
pub fn spectrum(velocity: &Field, degree: Degree) -> Result<Spectrum> {
    velocity.check_memory(3.3, "a wavelet spectrum")?;
    let (grid, spline) = (velocity.grid(), Spline::new(velocity, degree)?);
    let has_level =
        |level: &usize| grid.points().iter().all(|n| n % (2 << level) == 0 && n >> level >= 4);
    let levels = (0..).take_while(has_level).count();
    let mut energies = vec![0.0; levels];
    for component in 0..3 {
        let banks = [0, 1, 2].map(|axis| degree.bank(axis == component));
        let mut fine = spline.component(component);
        for energy in &mut energies {
            let coarse = (0..3).fold(fine.clone(), |array, axis| {
                banks[axis].dual_low.correlate(array.view(), axis, 2)
            });
            fine -= &(0..3)
                .fold(coarse.clone(), |array, axis| banks[axis].low.refine(array.view(), axis));
            let weighted = (0..3).fold(fine.clone(), |array, axis| {
                mass(degree, axis == component).correlate(array.view(), axis, 1)
            });
            *energy += 0.5 * (&fine * &weighted).mean().expect("not empty");
            fine = coarse;
        }
    }
    let wavenumber = |level: usize| 0.75 * PI / (grid.delta() * f64::from(1 << level));
    let scaled = |level: usize| {
        energies[level] / kolmogorov_response(grid, degree, level)
            * wavenumber(level).powf(-5.0 / 3.0)
    };
    Ok(Spectrum {
        k: (0..levels).rev().map(wavenumber).collect(),
        energy: (0..levels).rev().map(scaled).collect(),
    })
}

/// A doubt, if the spacings differ so much that a level is another octave along each axis.
pub(super) fn unequal_cells(grid: Grid) -> Option<String> {
    let [least, most] = [f64::min, f64::max].map(|pick| grid.spacing().into_iter().reduce(pick));
    let ratio = most? / least?;
    (ratio > 1.99).then(|| {
        format!(
            "the grid's spacings differ by a factor of {ratio:.1}, so each wavelet level mixes \
             several octaves and its k is only their mean: use `basis = fourier`"
        )
    })
}

fn mass(degree: Degree, own_axis: bool) -> Taps {
    Taps(bspline::mass_stencil(degree.along(own_axis)).collect())
}

/// For each wave `m ≥ 0` along an axis of `n` points, the inner products of its projections
/// `f` onto a level and `c` onto the next coarser: `[⟨f, f⟩, ⟨f, c⟩, ⟨c, c⟩]`.
///
/// The filters are symmetric, so the middle one is real.
fn axis_response(n: usize, degree: Degree, own_axis: bool, level: usize) -> Vec<[f64; 3]> {
    let (bank, mass) = (degree.bank(own_axis), mass(degree, own_axis));
    let angle = |m: usize| TAU * m as f64 / n as f64;
    let waves = Array3::from_shape_fn((n / 2, 2, n), |(m, part, j)| {
        (angle(m) * j as f64 + part as f64 * PI / 2.0).cos()
            / bspline::fourier(degree.along(own_axis), angle(m)).norm()
    });
    let fine = (0..level).fold(waves, |array, _| bank.dual_low.correlate(array.view(), 2, 2));
    let coarse = bank.low.refine(bank.dual_low.correlate(fine.view(), 2, 2).view(), 2);
    let product = |a: &Array3<f64>, b: &Array3<f64>| {
        (a * &mass.correlate(b.view(), 2, 1)).sum_axis(Axis(2)).sum_axis(Axis(1))
            / (n >> level) as f64
    };
    let (ff, fc, cc) = (product(&fine, &fine), product(&fine, &coarse), product(&coarse, &coarse));
    (0..n / 2).map(|m| [ff[m], fc[m], cc[m]]).collect()
}

/// The expected energy of a level, for random phases and `E(k) = k^(−5/3)` on the grid's modes.
fn kolmogorov_response(grid: Grid, degree: Degree, level: usize) -> f64 {
    let (points, energy) = (grid.points(), kolmogorov_energy(grid));
    let responses =
        points.map(|n| [false, true].map(|own_axis| axis_response(n, degree, own_axis, level)));
    let of_mode = |mode: [usize; 3]| {
        let k = grid.wavevector(mode.map(|m| m as i64)).map(|k| k * k);
        let mirror_images = f64::from(1 << mode.iter().filter(|&&m| m > 0).count());
        let detail = |component: usize| {
            let product = |i: usize| {
                (0..3)
                    .map(|axis| responses[axis][usize::from(axis == component)][mode[axis]][i])
                    .product::<f64>()
            };
            0.5 * (1.0 - k[component] / k.iter().sum::<f64>())
                * (product(0) - 2.0 * product(1) + product(2))
        };
        if mode == [0; 3] {
            0.0
        } else {
            mirror_images * energy(mode.map(|m| m as i64)) * (0..3).map(detail).sum::<f64>()
        }
    };
    let plane = |x: usize| {
        ndarray::indices([points[1] / 2, points[2] / 2])
            .into_iter()
            .map(|(y, z)| of_mode([x, y, z]))
            .sum()
    };
    (0..points[0] / 2).into_par_iter().map(plane).collect::<Vec<f64>>().iter().sum()
}

/// The energy of each mode of that field. The modes of the lowest shells are counted,
/// since the estimate `4πk² dk` is poor there.
fn kolmogorov_energy(grid: Grid) -> impl Fn([i64; 3]) -> f64 + Sync {
    let (shell, width) = (grid.shells(), grid.shell_width());
    let counted = Dealias::ThreeHalves.complete_shells(grid).min(16);
    let mut counts = vec![0.0; counted + 1];
    grid.modes_in_shells(0..=counted).for_each(|mode| counts[shell(mode)] += 1.0);
    let mode_volume: f64 = grid.fundamentals().iter().product();
    move |mode| {
        let k = shell(mode) as f64 * width;
        let count =
            counts.get(shell(mode)).copied().unwrap_or(4.0 * PI * k * k * width / mode_volume);
        k.powf(-5.0 / 3.0) * width / count
    }
}
