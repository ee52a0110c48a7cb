//! The spline spaces in terms of Fourier modes: their transforms, and the test filter.
//!
//! The test filter projects onto the next coarser level. That commutes with the derivative, so it
//! keeps a velocity divergence-free, and `opt-ss` and `field-filter` use it so. It is oblique: it
//! amplifies waves near the coarse cutoff, and mixes each with its alias.
//!
//! The Germano identity filters products too, and is Galilean invariant only if they meet the same
//! filter as the velocity. So the dynamic models and `--subgrid stress` project every component with
//! degree `p` on all axes. That does not commute with the derivative: `S̃` is the strain of `w̃`, less
//! its trace, and not the filtered strain.

use super::bspline;
use super::filters::FilterBank;
use crate::base::choices::Degree;
use crate::base::error::{Result, require};
use crate::base::grid::Grid;
use crate::engine::{AxisRule, ModeLayout, Real, Tap, Transform};
use rustfft::num_complex::Complex64;
use std::f64::consts::TAU;
use std::sync::Arc;

impl Degree {
    /// The degree along a component's own axis, or along another.
    pub(crate) fn along(self, own_axis: bool) -> usize {
        let highest = if self == Self::Quadratic { 2 } else { 3 };
        highest - usize::from(!own_axis)
    }

    /// Differentiating a pair lowers its degree by one and adds a vanishing moment.
    pub(crate) fn bank(self, own_axis: bool) -> FilterBank {
        let moments = if self == Self::Quadratic { 3 } else { 6 };
        FilterBank::new(self.along(own_axis), moments + usize::from(!own_axis))
    }
}

pub(crate) fn check_grid(grid: Grid) -> Result<()> {
    grid.require_periodic("the wavelet basis")?;
    require!(
        grid.points().iter().all(|n| n % 2 == 0 && *n >= 8),
        "wavelets need an even number of points, at least 8, on every axis, and this grid is \
         {grid}: resample it with field-filter `n`, or use Fourier modes"
    );
    Ok(())
}

/// Between a spline's Fourier modes and its B-spline coefficients, and back by the adjoint.
pub(crate) fn to_coefficients<T: Real>(
    layout: &Arc<ModeLayout<T>>,
    degree: Degree,
) -> Transform<T> {
    weighted(layout, |odd, angle| bspline::fourier(degree.along(odd), angle).inv())
}

/// The transform whose modes carry `weight(odd, k·h)` along each axis.
pub(super) fn weighted<T: Real>(
    layout: &Arc<ModeLayout<T>>,
    weight: impl Fn(bool, f64) -> Complex64,
) -> Transform<T> {
    let points = layout.grid.points();
    Transform::new(layout, points, layout.band, |axis, odd, modes| {
        AxisRule::weighted(modes, |m| weight(odd, TAU * m as f64 / points[axis] as f64))
    })
}

/// From a velocity's modes to the points of its projection onto the next coarser level, which is
/// divergence-free too.
pub(crate) fn coarse_synthesis<T: Real>(
    layout: &Arc<ModeLayout<T>>,
    degree: Degree,
) -> Transform<T> {
    let points = layout.grid.points();
    Transform::new(layout, points, layout.band, |axis, odd, modes| AxisRule {
        synthesis: coarsening(degree, odd, points[axis], modes),
        ..AxisRule::fourier(modes)
    })
}

/// A transform that filters only on the way back to modes. There it projects onto the next coarser
/// level, with the higher degree for all components on all axes.
pub(crate) fn coarse_analysis<T: Real>(
    layout: &Arc<ModeLayout<T>>,
    degree: Degree,
) -> Transform<T> {
    let points = layout.grid.points();
    let reversed =
        |tap: Tap| Tap { mode: tap.frequency, frequency: tap.mode, weight: tap.weight.conj() };
    Transform::new(layout, points, layout.band, |axis, _, modes| AxisRule {
        analysis: coarsening(degree, true, points[axis], modes).into_iter().map(reversed).collect(),
        ..AxisRule::fourier(modes)
    })
}

/// The projection along an axis of `n` points. Dropping every other coefficient mixes each mode
/// with the one half a period away.
fn coarsening(degree: Degree, own_axis: bool, n: usize, modes: &[i64]) -> Vec<Tap> {
    let (bank, angle) = (degree.bank(own_axis), |m: i64| TAU * m as f64 / n as f64);
    let spline = |m: i64| bspline::fourier(degree.along(own_axis), angle(m));
    let tap = |frequency: i64, mode: i64| {
        let coarse = bank.dual_low.symbol(angle(mode)).conj() / spline(mode);
        let weight = spline(frequency) * bank.low.symbol(angle(frequency)) * coarse;
        Tap { mode, frequency, weight }
    };
    let alias = |m: i64| m - m.signum() * n as i64 / 2;
    let partners = modes.iter().filter(|&&m| m != 0).map(|&m| tap(m, alias(m)));
    modes.iter().map(|&m| tap(m, m)).chain(partners).collect()
}
