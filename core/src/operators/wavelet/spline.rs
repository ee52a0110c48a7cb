//! A velocity as a spline: the function that a file of the wavelet scheme stands for.

use super::basis::{check_grid, weighted};
use super::bspline;
use crate::base::choices::Degree;
use crate::base::error::{Result, require};
use crate::base::field::{Field, Kind};
use crate::operators::discretisation::Discretisation;
use ndarray::{Array3, Axis};

/// A velocity as the coefficients of tensor-product B-splines.
#[derive(Clone, Debug)]
pub struct Spline {
    pub(crate) degree: Degree,
    /// Whether every component has the higher degree on every axis, as scalars and tensors do.
    is_uniform: bool,
    /// Laid out as a field, one coefficient a point.
    pub(crate) coefficients: Field,
}

impl Spline {
    /// The spline that has the same Fourier modes as `velocity` for `2|m| < n`.
    pub fn new(velocity: &Field, degree: Degree) -> Result<Self> {
        velocity.expect(Kind::Vector, "the velocity")?;
        Self::of_any(velocity, degree, false)
    }

    pub(crate) fn of_any(field: &Field, degree: Degree, is_uniform: bool) -> Result<Self> {
        field.ranks().require_solo("a wavelet transform")?;
        check_grid(field.grid())?;
        let (space, mut coefficients) =
            (Discretisation::of(field), Field::zeros(field.kind(), field.grid())?);
        let transform = weighted(&space.layout, |odd, angle| {
            bspline::fourier(degree.along(odd || is_uniform), angle).inv()
        });
        transform.synthesise(&space.on_grid().analyse(field), &mut coefficients);
        Ok(Self { degree, is_uniform, coefficients })
    }

    /// The spline's Fourier modes with `2|m| < n`, at the points of the grid.
    pub fn to_field(&self) -> Result<Field> {
        let Self { degree, is_uniform, coefficients } = self;
        let (space, mut field) = (
            Discretisation::of(coefficients),
            Field::zeros(coefficients.kind(), coefficients.grid())?,
        );
        let transform = weighted(&space.layout, |odd, angle| {
            bspline::fourier(degree.along(odd || *is_uniform), angle).conj()
        });
        space.on_grid().synthesise(&transform.analyse(coefficients), &mut field);
        Ok(field)
    }

    /// The projection onto the next coarser level, written on the same grid.
    pub fn coarsened(&self) -> Self {
        self.coarser_by(1)
    }

    pub(crate) fn coarser_by(&self, levels: u32) -> Self {
        self.map_components(|component, array| {
            (0..3).fold(array, |array, axis| {
                let bank = self.degree.bank(axis == component || self.is_uniform);
                let coarse = (0..levels)
                    .fold(array, |array, _| bank.dual_low.correlate(array.view(), axis, 2));
                (0..levels).fold(coarse, |array, _| bank.low.refine(array.view(), axis))
            })
        })
    }

    /// The velocity at any point.
    pub fn value_at(&self, point: [f64; 3]) -> [f64; 3] {
        [0, 1, 2].map(|component| self.evaluate(component, point, None))
    }

    /// The divergence at any point.
    pub fn divergence_at(&self, point: [f64; 3]) -> f64 {
        (0..3).map(|component| self.evaluate(component, point, Some(component))).sum()
    }

    /// One component, or its derivative along an axis.
    fn evaluate(&self, component: usize, point: [f64; 3], derivative: Option<usize>) -> f64 {
        let grid = self.coefficients.grid();
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let (degree, spacing) = (self.degree.along(axis == component), grid.spacing()[axis]);
            let position = point[axis] / spacing;
            let taps = (0..=degree).map(|back| {
                let knot = position.floor() - back as f64;
                let weight = match derivative == Some(axis) {
                    true => bspline::slope(degree, position - knot) / spacing,
                    false => bspline::value(degree, position - knot),
                };
                (knot.rem_euclid(grid.points()[axis] as f64) as usize, weight)
            });
            taps.collect::<Vec<_>>()
        });
        let values = self.coefficients.values();
        let line =
            |i, j| z.iter().map(|&(k, weight)| weight * values[[component, i, j, k]]).sum::<f64>();
        x.iter().map(|&(i, a)| y.iter().map(|&(j, b)| a * b * line(i, j)).sum::<f64>()).sum()
    }

    pub(crate) fn component(&self, component: usize) -> Array3<f64> {
        self.coefficients.values().index_axis(Axis(0), component).to_owned()
    }

    pub(crate) fn map_components(&self, f: impl Fn(usize, Array3<f64>) -> Array3<f64>) -> Self {
        let mut result = self.clone();
        for (component, mut target) in result.coefficients.values_mut().outer_iter_mut().enumerate()
        {
            target.assign(&f(component, self.component(component)));
        }
        result
    }
}

/// The projection of a field onto the splines `levels` coarser. A vector stays divergence-free,
/// and any other field takes the higher degree on all axes.
pub(crate) fn project(field: &Field, degree: Degree, levels: u32) -> Result<Field> {
    let grid = field.grid();
    check_grid(grid)?;
    require!(
        grid.points().iter().all(|n| n.trailing_zeros() >= levels),
        "a {grid} grid cannot be halved {levels} times: choose a smaller `width`"
    );
    let is_uniform = field.kind() != Kind::Vector;
    let spline = Spline::of_any(field, degree, is_uniform)?.coarser_by(levels);
    spline.to_field()
}
