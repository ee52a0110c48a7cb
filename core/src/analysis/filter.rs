//! Filtering and resampling, and what a filter leaves unresolved.

use super::full_transform::full_transform;
use super::statistics::add_outer_product;
use crate::base::choices::Degree;
use crate::base::error::{Result, require};
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::base::lagrange;
use crate::engine::{AxisRule, Band, ModeLayout, Transform};
use crate::operators::wavelet::{filters, spline};
use std::f64::consts::TAU;

/// A low-pass filter. Each has a width `W`, in spacings `h` of the field's own grid along each axis.
/// In a channel it acts along x and z only.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Filter {
    /// Keeps the modes with `2W|m| < n` on every axis.
    Sharp(f64),
    /// Multiplies by `exp(−(kWh)²/24)` along each axis.
    Gaussian(f64),
    /// The mean over a box of side `Wh`.
    Box(f64),
    /// Projects onto the splines of this degree with knots `Wh` apart. `W` is a power of two.
    Wavelet(f64, Degree),
}

impl Filter {
    /// The filtered field, on the same grid.
    pub fn apply(self, field: &Field) -> Result<Field> {
        let (Self::Sharp(width)
        | Self::Gaussian(width)
        | Self::Box(width)
        | Self::Wavelet(width, _)) = self;
        require!(
            width.is_finite() && width > 0.0,
            "a filter's `width` must be more than zero, not {width}"
        );
        field.check_memory(5.0, "a filter")?;
        let gain: fn(f64) -> f64 = match self {
            Self::Sharp(_) => |phase| f64::from(phase < 0.5 * TAU * (1.0 - 1e-12)),
            Self::Gaussian(_) => |phase| (-phase * phase / 24.0).exp(),
            Self::Box(_) => {
                |phase| if phase == 0.0 { 1.0 } else { (phase / 2.0).sin() / (phase / 2.0) }
            }
            Self::Wavelet(_, degree) => {
                let levels = width.log2();
                require!(
                    levels >= 1.0 && levels.fract() == 0.0,
                    "a wavelet filter's `width` is 2, 4, 8, …, not {width}"
                );
                return spline::project(field, degree, levels as u32);
            }
        };
        let (whole, points) = (full_transform(field), field.grid().points());
        let periodic = field.grid().geometry().periodic_axes();
        let damped = Transform::new(&whole.layout, points, whole.layout.band, |axis, _, modes| {
            let width = if periodic.contains(&axis) { width } else { 0.0 };
            AxisRule::weighted(modes, |m| {
                gain(TAU * width * m.abs() as f64 / points[axis] as f64).into()
            })
        });
        let mut filtered = field.zeros_like(field.kind())?;
        damped.synthesise(&whole.analyse(field), &mut filtered);
        Ok(filtered)
    }

    /// The exact subgrid stress `(ww)‾ − w̄w̄`.
    pub fn subgrid_stress(self, velocity: &Field) -> Result<Field> {
        let mut stress = self.filtered_products(velocity)?;
        add_outer_product(&mut stress, -1.0, &self.apply_to_components(velocity)?)?;
        Ok(stress)
    }

    /// The covariance `(w'w')‾` of the subgrid velocity `w' = w − w̄`.
    pub fn subgrid_covariance(self, velocity: &Field) -> Result<Field> {
        let mut subgrid = velocity.clone();
        subgrid.values_mut().scaled_add(-1.0, &self.apply(velocity)?.values());
        self.filtered_products(&subgrid)
    }

    fn filtered_products(self, velocity: &Field) -> Result<Field> {
        let mut products = velocity.zeros_like(Kind::Tensor)?;
        add_outer_product(&mut products, 1.0, velocity)?;
        self.apply(&products)
    }

    /// Filters each component as a scalar, as the products are. Only then does a uniform flow
    /// leave the stress of a wavelet filter unchanged.
    fn apply_to_components(self, velocity: &Field) -> Result<Field> {
        let (mut filtered, mut scalar) = (velocity.clone(), velocity.zeros_like(Kind::Scalar)?);
        for component in filtered.components_mut() {
            scalar.as_slice_mut().copy_from_slice(component);
            component.copy_from_slice(self.apply(&scalar)?.as_slice());
        }
        Ok(filtered)
    }
}

/// The field on another grid, with the modes that both grids have: `2|m| < n` on an axis whose
/// size changes, and all of them on the others. From wall to wall the modes are Legendre's polynomials,
/// and a vector keeps its values at the walls, so that a velocity does not slip.
pub fn resample(field: &Field, points: [usize; 3]) -> Result<Field> {
    let (old, grid) = (field.grid().points(), regridded(field, points)?);
    if !grid.geometry().is_periodic() && points[1] != old[1] {
        let across = regridded(field, [old[0], points[1], old[2]])?;
        let mut across = Field::zeros_over(field.kind(), across, field.ranks())?;
        let rows = lagrange::resampling(old[1], points[1], field.kind() == Kind::Vector);
        for (from, mut to) in field.values().outer_iter().zip(across.values_mut().outer_iter_mut())
        {
            to.assign(&filters::multiply(&rows, from, 1));
        }
        return resample(&across, points);
    }
    let mut resampled = Field::zeros_over(field.kind(), grid, field.ranks())?;
    resampled.check_memory(3.5, "resampling")?;
    let common = Grid::new([0, 1, 2].map(|axis| old[axis].min(points[axis])), grid.lengths())?;
    let band = Band::within(
        [0, 1, 2].map(|axis| (common.points()[axis] - usize::from(old[axis] != points[axis])) / 2),
    );
    let layout = ModeLayout::<f64>::new(common, band, field.ranks());
    Transform::onto(&layout, points)
        .synthesise(&Transform::onto(&layout, old).analyse(field), &mut resampled);
    Ok(resampled)
}

/// The field on another grid, as its mean over each new cell. Unlike [`resample`], it keeps a
/// scalar positive and a tensor positive semi-definite.
pub fn average_onto(field: &Field, points: [usize; 3]) -> Result<Field> {
    field.ranks().require_solo("averaging onto another grid")?;
    let mut averaged = Field::zeros(field.kind(), regridded(field, points)?)?;
    let overlaps = [0, 1, 2].map(|axis| {
        if !field.grid().geometry().periodic_axes().contains(&axis) {
            return overlaps_between_walls(field.grid(), averaged.grid());
        }
        let (old, ratio) =
            (field.grid().points()[axis], field.grid().points()[axis] as f64 / points[axis] as f64);
        let cell = |new: usize| {
            let (low, high) = ((new as f64 - 0.5) * ratio, (new as f64 + 0.5) * ratio);
            let overlap =
                |i: i64| (high.min(i as f64 + 0.5) - low.max(i as f64 - 0.5)).max(0.0) / ratio;
            (low.round() as i64..=high.round() as i64)
                .map(|i| (i.rem_euclid(old as i64) as usize, overlap(i)))
                .collect()
        };
        (0..points[axis]).map(cell).collect::<Vec<_>>()
    });
    for (from, mut to) in field.values().outer_iter().zip(averaged.values_mut().outer_iter_mut()) {
        to.assign(&(0..3).fold(from.to_owned(), |array, axis| {
            filters::multiply(&overlaps[axis], array.view(), axis)
        }));
    }
    Ok(averaged)
}

/// The share of each `old` cell in each `new` one, where the cells' widths are Gauss's weights.
fn overlaps_between_walls(old: Grid, new: Grid) -> Vec<Vec<(usize, f64)>> {
    let [old, new] = [old, new].map(|grid| {
        let span = |top: &mut f64, (_, width)| Some((std::mem::replace(top, *top + width), *top));
        Vec::from_iter(grid.cells(1).into_iter().scan(0.0, span))
    });
    let cell = |&(low, high): &(f64, f64)| {
        let shares = old.iter().map(|old| (high.min(old.1) - low.max(old.0)) / (high - low));
        shares.enumerate().filter(|share| share.1 > 0.0).collect()
    };
    new.iter().map(cell).collect()
}

fn regridded(field: &Field, points: [usize; 3]) -> Result<Grid> {
    Grid::new(points, field.grid().lengths())?.within(field.grid().geometry())
}
