//! The resolved flow at one stage, as the terms and the closures see it.

use super::derivatives::{self, Profile};
use super::space::Space;
use crate::base::field::Field;
use crate::base::grid::Grid;
use crate::base::memory;
use crate::closures::interface::Moment;
use crate::engine::{Pass, Real, SpectralField, sources};
use crate::operators::calculus::*;
use crate::operators::discretisation::MeanSquares;
use ndarray::Array5;

/// The speed of the frame in which advection is explicit, as a part of the bulk velocity. The eddies
/// near the walls move at about this speed, and no fluid is much faster or slower.
const FRAME: f64 = 2.0 / 3.0;

pub(super) struct Resolved<'a, T> {
    pub space: &'a Space<T>,
    pub profiles: &'a SpectralField<T>,
    /// The mean of the profiles over each plane.
    pub means: Vec<Profile<f64>>,
    pub moment: Moment,
    /// Those at the start of the step, whatever the stage.
    pub mean_squares: MeanSquares,
    /// Outside a run, the field from which the profiles were projected.
    pub given: Option<&'a Field>,
}

/// The velocity of the frame of a step that starts with this mean velocity.
pub(super) fn frame(bulk: Vector<f64>) -> Vector<f64> {
    scaled(FRAME, [bulk[0], 0.0, bulk[2]])
}

/// The same for a step of the fixed length `dt`. It moves in jumps of a small part of a cell, and so
/// has no derivative that a gradient would have to follow.
pub(super) fn fixed_frame(bulk: Vector<f64>, grid: Grid, dt: f64) -> Vector<f64> {
    let jumps = scaled(1.0 / (32.0 * dt), grid.spacing());
    each(|axis| (frame(bulk)[axis] / jumps[axis]).round() * jumps[axis])
}

impl<'a, T: Real> Resolved<'a, T> {
    /// A stage of a run.
    pub fn new(
        space: &'a Space<T>,
        profiles: &'a SpectralField<T>,
        moment: Moment,
        mean_squares: MeanSquares,
    ) -> Self {
        Self {
            space,
            profiles,
            means: space.plane_means(profiles),
            moment,
            mean_squares,
            given: None,
        }
    }

    /// The `profiles` of a `given` field, outside a run.
    pub fn alone(
        space: &'a Space<T>,
        given: &'a Field,
        profiles: &'a SpectralField<T>,
        moment: Moment,
    ) -> Self {
        let means = space.plane_means(profiles);
        let (mean_squares, _) = space.mean_squares(profiles, &means);
        Self { space, profiles, means, moment, mean_squares, given: Some(given) }
    }

    /// The mean velocity of the whole channel.
    pub fn bulk(&self) -> Vector<f64> {
        each(|axis| self.space.average(|plane| self.means[plane][axis]))
    }

    /// Whether the velocity at the start of the step varies within the planes by more than round-off.
    pub fn has_eddies(&self) -> bool {
        let of_means = self.space.average(|j| self.means[j][0].powi(2) + self.means[j][2].powi(2));
        self.mean_squares.velocity - of_means > 16.0 * T::epsilon().widen() * of_means
    }

    /// The size of the mean shear along x, averaged over both walls.
    pub fn wall_shear(&self) -> f64 {
        let mirrored = self.means.iter().zip(self.means.iter().rev());
        let terms = self.space.basis.to_wall.iter().zip(mirrored);
        terms.map(|(weight, (lower, upper))| weight * (lower[3] - upper[3])).sum::<f64>().abs()
            / 2.0
    }

    /// `∂w_i/∂x_j`, indexed `[i, j, x, y, z]`, in a single process.
    pub fn gradient(&self) -> Array5<f64> {
        let [nx, ny, nz] = self.space.grid.points();
        let (mut planes, mut values) =
            (memory::zeros(9 * nx * ny * nz), self.space.planes.values(9));
        self.space.pass().with_gradient_of(self).store(
            &[],
            &mut values,
            #[inline(always)]
            |gradient| traceless::<T>(gradient),
        );
        values.write(&mut planes);
        let planes = Array5::from_shape_vec((3, 3, ny, nx, nz), planes).expect("that many");
        let mut gradient = Array5::zeros((3, 3, nx, ny, nz));
        gradient.assign(&planes.permuted_axes([0, 1, 3, 2, 4]));
        gradient
    }
}

/// What a pass can take from a flow to the points.
impl<'a, T: Real> Pass<'a, T> {
    /// The velocity less its mean over each plane.
    pub(super) fn with_fluctuation_of(self, flow: &Resolved<'a, T>) -> Self {
        self.with_layers(
            sources![&flow.space.k, flow.profiles],
            #[inline(always)]
            |mode| derivatives::fluctuation::<T>(mode),
        )
    }

    /// The gradient in the form that [`traceless`] completes.
    pub(super) fn with_gradient_of(self, flow: &Resolved<'a, T>) -> Self {
        self.with_layers(
            sources![&flow.space.k, flow.profiles],
            #[inline(always)]
            |mode| first_eight::<T>(derivatives::gradient(mode)),
        )
    }

    pub(super) fn with_strain_of(self, flow: &Resolved<'a, T>) -> Self {
        self.with_layers(
            sources![&flow.space.k, flow.profiles],
            #[inline(always)]
            |mode| deviator::<T>(derivatives::gradient(mode)),
        )
    }
}
