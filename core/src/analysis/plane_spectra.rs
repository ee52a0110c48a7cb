//! The spectra of a channel's planes, along x and along z.

use super::channel::without_profile;
use super::time_mean::Rows;
use crate::base::error::Result;
use crate::base::field::{Field, Kind};
use ndarray::{ArrayView2, Axis};
use rayon::prelude::*;
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

/// The columns after `y`, `axis` and `k`.
pub(super) const COLUMNS: [&str; 4] = ["energy", "uu", "vv", "ww"];

/// For each plane, each of the axes 0 and 2, and each `k ≥ 0`: the densities of the energy of the
/// fluctuation about the plane's mean, and of each component's variance. A scalar has only the first.
pub(super) fn plane_spectra(field: &Field) -> Result<Rows> {
    field.ranks().require_solo("a channel's spectrum")?;
    field.check_memory(2.0, "a spectrum")?;
    let (grid, rest) = (field.grid(), without_profile(field));
    let ffts = [0, 2].map(|axis| (axis, FftPlanner::new().plan_fft_forward(grid.points()[axis])));
    let of_plane = |(index, (y, _)): (usize, (f64, f64))| {
        let (plane, mut rows) = (rest.values().index_axis_move(Axis(2), index), Rows::new());
        for (axis, fft) in &ffts {
            let dk = grid.fundamentals()[*axis];
            let lines =
                plane.outer_iter().map(|it| if *axis == 0 { it.reversed_axes() } else { it });
            let squares: Vec<_> = lines.map(|lines| mean_squares(lines, &**fft)).collect();
            for m in 0..squares[0].len() {
                let mut parts: Vec<_> = squares.iter().map(|squares| squares[m] / dk).collect();
                let energy = parts.iter().sum::<f64>() / 2.0;
                if field.kind() != Kind::Vector {
                    parts = vec![f64::NAN; 3];
                }
                rows.push([vec![y, *axis as f64, m as f64 * dk, energy], parts].concat());
            }
        }
        rows
    };
    Ok(grid.cells(1).into_par_iter().enumerate().flat_map_iter(of_plane).collect())
}

/// The part of the mean square of some `lines` that each pair of modes `±m` holds.
fn mean_squares(lines: ArrayView2<f64>, fft: &dyn Fft<f64>) -> Vec<f64> {
    let mut modes: Vec<_> = lines.iter().map(Complex64::from).collect();
    fft.process(&mut modes);
    let n = lines.ncols();
    let mut squares = vec![0.0; n / 2 + 1];
    for (mode, m) in modes.iter().zip((0..n).cycle()) {
        squares[m.min(n - m)] += mode.norm_sqr() / (n * lines.len()) as f64;
    }
    squares
}
