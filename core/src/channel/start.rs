//! Velocities to start a channel from. Their bulk velocity is one.

use super::space::Space;
use crate::base::error::{Result, require};
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::base::memory;
use crate::base::random::Normal;
use crate::base::ranks::Ranks;
use ndarray::Axis;
use rustfft::num_complex::Complex64;

/// The rms of each component of the eddies, as a mean over the three.
const EDDIES: f64 = 0.2;

/// The eddies have this many polynomials, and hardly any wavenumber beyond this many over `h`.
const SMOOTH: usize = 8;

/// Poiseuille's parabola on the points of a channel.
pub fn poiseuille(grid: Grid) -> Result<Field> {
    require!(!grid.geometry().is_periodic(), "this flow needs the grid of a channel");
    let mut field = Field::zeros(Kind::Vector, grid)?;
    add_profile(&mut field, |distance| distance * (2.0 - distance));
    Ok(field)
}

/// A turbulent mean profile for the viscosity `nu`, with smooth random eddies that soon break down.
pub fn turbulent_channel(grid: Grid, nu: f64, seed: u64) -> Result<Field> {
    require!(!grid.geometry().is_periodic(), "this flow needs the grid of a channel");
    require!(
        nu > 0.0 && nu.is_finite(),
        "a channel's start needs a viscosity above zero: give `re`"
    );
    memory::check(8 * 24 * grid.count() as u64, &format!("a start on a {grid} grid"))?;
    let space = Space::<f64>::new(grid, 1.0, &Ranks::solo());
    let mut field = eddies(&space, seed)?;
    // Dean's law gives the friction, and Reichardt's the profile.
    let re_tau = 0.09 * (2.0 * space.half_width() / nu).powf(0.88);
    let mut mean = field.zeros_like(Kind::Vector)?;
    add_profile(&mut mean, |distance| {
        let y = distance * re_tau;
        (0.41 * y).ln_1p() / 0.41 - 7.8 * ((-y / 11.0).exp_m1() + y / 11.0 * (-y / 3.0).exp())
    });
    // A coarse grid changes the profile at the walls, and so its bulk velocity.
    let profiles = space.take(&mean)?.0.profiles;
    let means = space.plane_means(&profiles);
    let bulk = space.average(|plane| means[plane][0]);
    field.values_mut().scaled_add(bulk.recip(), &space.give(Kind::Vector, &profiles)?.values());
    Ok(field)
}

/// Adds a flow along x with a bulk velocity of one. `shape` takes the distance to a wall over `h`.
fn add_profile(field: &mut Field, shape: impl Fn(f64) -> f64) {
    let (cells, h) = (field.grid().cells(1), field.grid().lengths()[1] / 2.0);
    let shape = |y: f64| shape(1.0 - (y / h - 1.0).abs());
    let bulk = cells.iter().map(|&(y, width)| shape(y) * width / (2.0 * h)).sum::<f64>();
    let mut values = field.values_mut();
    for (mut plane, &(y, _)) in values.index_axis_mut(Axis(0), 0).axis_iter_mut(Axis(1)).zip(&cells)
    {
        plane += shape(y) / bulk;
    }
}

/// Each mode has draws of its own, so a seed gives nearly the same eddies on any grid.
fn eddies(space: &Space<f64>, seed: u64) -> Result<Field> {
    let (mut w, h, last) = (space.at_rest(), space.half_width(), space.cells.len() as i64 - 4);
    w.coefficients.fill(|part, [n, mx, mz]| {
        if !(1 - part as i64..=last.min(SMOOTH as i64)).contains(&n) || [mx, mz] == [0, 0] {
            return Complex64::ZERO;
        }
        let [kx, _, kz] = space.grid.wavevector([mx, 0, mz]);
        let stream = (((mz << 20) + mx) * 64 + 2 * n) as u64 + part as u64;
        let mut random = Normal::new(seed, stream);
        let size = (1.0 + (kx.hypot(kz) * h / SMOOTH as f64).powi(4)).powi(-2);
        Complex64::new(random.draw(), random.draw()) * size
    });
    space.solve(&mut w, &mut space.load(), None);
    // The points hold only the real part of these waves.
    let mut field = space.give(Kind::Vector, &w.profiles)?;
    let w = space.take(&field)?.0.profiles;
    let (_, square) = space.mean_squares(&w, &space.plane_means(&w));
    field.values_mut().mapv_inplace(|value| value * EDDIES * (3.0 / square).sqrt());
    Ok(field)
}
