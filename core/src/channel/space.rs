//! The discrete space of a channel, and the ways into it and out of it.
//!
//! A velocity is held twice: as the coefficients of its [basis](super::basis), and as *profiles*. Those
//! are the Fourier modes of `u`, `v`, `w`, `∂y u` and `∂y w` at each Gauss point. A *load* has five such
//! parts too. Its mean product with a velocity's profiles is the work that it does on that velocity.

use super::basis::Basis;
use super::derivatives::{self, Profile};
use super::planes::transposed;
use super::solve::{Solve, Update};
use crate::base::error::Result;
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::base::ranks::Ranks;
use crate::closures::variance::fixed::load;
use crate::engine::{AxisTable, GridField, Parity, Pass, Real, Sink, SpectralField, sources};
use crate::integrator::Intake;
use crate::operators::calculus::*;
use crate::operators::discretisation::{Discretisation, KeptModes, MeanSquares};
use ndarray::{ArrayViewMutD, Axis};
use std::f64::consts::PI;

pub(crate) struct Space<T> {
    pub(super) grid: Grid,
    /// The planes parallel to the walls, on the grid `ny × nx × nz`.
    pub(super) planes: Discretisation<T>,
    pub(super) basis: Basis<T>,
    /// The `y` of each plane, and its `Δy`.
    pub(super) cells: Vec<(f64, f64)>,
    /// A plane's weight in a mean, `kx` and `kz`.
    pub(super) k: AxisTable<T>,
}

pub(super) struct Velocity<T> {
    pub coefficients: SpectralField<T>,
    pub profiles: SpectralField<T>,
    /// The load of the latest stage, in the basis.
    pub old_load: SpectralField<T>,
}

impl<T: Real> Space<T> {
    pub(crate) fn new(grid: Grid, filter_width: f64, ranks: &Ranks) -> Self {
        let ([nx, ny, nz], [lx, ly, lz]) = (grid.points(), grid.lengths());
        let stacked = Grid::new([ny, nx, nz], [ly, lx, lz]).expect("the same limits");
        let kept = KeptModes { filter_width, ..KeptModes::default() };
        let (planes, cells) = (Discretisation::layered(stacked, kept, ranks), grid.cells(1));
        let k = planes.layout.table(|axis, m| match axis {
            0 => cells[m as usize].1 / ly,
            _ => m as f64 * stacked.fundamentals()[axis],
        });
        Self { grid, planes, basis: Basis::new(ny, ly / 2.0), cells, k }
    }

    pub(super) fn half_width(&self) -> f64 {
        self.grid.lengths()[1] / 2.0
    }

    /// The closures' `Δx`, `Δy` and `Δz` in a plane.
    pub(super) fn filter_widths(&self, plane: usize) -> Vector<f64> {
        let [x, _, z] = self.grid.spacing();
        scaled(self.planes.kept.filter_width, [x, self.cells[plane].1, z])
    }

    /// The closures' `Δ` in a plane.
    pub(super) fn delta(&self, plane: usize) -> f64 {
        self.filter_widths(plane).iter().product::<f64>().cbrt()
    }

    /// The largest wavenumbers in a plane. Along y it is that of a wave of two cells. The cells at a
    /// wall are narrower than the steepest polynomial, which bounds it there.
    pub(super) fn wavenumbers(&self, plane: usize) -> Vector<f64> {
        let [_, x, z] = self.planes.layout.largest_wavenumbers();
        let steepest = (self.cells.len() as f64 + 0.5).powi(2) / (2.0 * PI) + 0.5;
        [x, (PI / self.cells[plane].1).min(steepest / self.half_width()), z]
    }

    pub(super) fn k_squared(&self, plane: usize) -> f64 {
        dot(self.wavenumbers(plane), self.wavenumbers(plane))
    }

    /// The mean over the channel of something that has one value in each plane.
    pub(super) fn average(&self, value: impl Fn(usize) -> f64) -> f64 {
        let parts = self.cells.iter().enumerate().map(|(plane, cell)| cell.1 * value(plane));
        parts.sum::<f64>() / self.grid.lengths()[1]
    }

    /// Starts a pass to the field's own points.
    pub(super) fn pass(&self) -> Pass<'_, T> {
        self.planes.on_grid().pass()
    }

    /// The rate that a step must allow for, since a force of this size speeds the flow up within it.
    pub(super) fn acceleration_rate(&self, force: f64) -> f64 {
        (4.0 * force * self.k_squared(self.cells.len() / 2).sqrt()).sqrt()
    }

    /// The fastest rate at which `w` turns a wave, in a frame that moves with this velocity.
    pub(super) fn advection_rate(&self, w: &GridField<T>, frame: Vector<f64>) -> f64 {
        let frame = frame.map(T::of);
        self.pass().with_plane_values(|plane| self.wavenumbers(plane)).max(
            &[w],
            #[inline(always)]
            move |[w, top]: [Vector<T>; 2]| advection_rate(top, minus(w, frame)),
        )
    }

    pub(super) fn store_velocity(&self, profiles: &SpectralField<T>, values: &mut GridField<T>) {
        self.pass().with_velocity_of(self, profiles).store(
            &[],
            values,
            #[inline(always)]
            |w: Vector<T>| w,
        );
    }

    /// Room for a load, or for profiles.
    pub(super) fn load(&self) -> SpectralField<T> {
        self.planes.modes(Parity::WITH_SHEAR)
    }

    pub(super) fn at_rest(&self) -> Velocity<T> {
        let [coefficients, old_load] = [Parity::PAIR; 2].map(|it| self.planes.modes(it));
        Velocity { coefficients, profiles: self.load(), old_load }
    }

    /// Applies the `update` with this `load`, if there is one, and renews the profiles.
    pub(super) fn solve(
        &self,
        w: &mut Velocity<T>,
        load: &mut SpectralField<T>,
        update: Option<Update>,
    ) {
        let fields = &mut [&mut w.coefficients, &mut w.profiles, load, &mut w.old_load];
        self.planes.layout.for_pencils(fields, &self.kernel(update));
    }

    pub(super) fn kernel(&self, update: Option<Update>) -> Solve<'_, T> {
        let [x, _, z] = self.grid.fundamentals();
        Solve { basis: &self.basis, fundamentals: [x, z], update }
    }

    /// The projection `P`: the velocity on which the same work is done by `load` as by itself.
    pub(super) fn project(&self, load: &mut SpectralField<T>) -> Velocity<T> {
        let mut w = self.at_rest();
        self.solve(&mut w, load, Some(Update { new: 1.0, has_flux: true, ..Update::default() }));
        w
    }

    /// The mean over each plane of profiles or of a load. This is collective.
    pub(super) fn plane_means(&self, field: &SpectralField<T>) -> Vec<Profile<f64>> {
        let mean = |plane| std::array::from_fn(|i| field.coefficient(i, [plane, 0, 0]).re);
        let mut means: Vec<_> = (0..self.cells.len() as i64).map(mean).collect();
        self.planes.layout.ranks.sum(means.as_flattened_mut());
        means
    }

    /// The mean velocity of the whole channel, from its `coefficients`, in a single process.
    pub(super) fn bulk(&self, coefficients: &SpectralField<T>) -> Vector<f64> {
        // As the velocity along x and z is, they are stored times `i`.
        let [x, z] = [0, 1].map(|part| coefficients.coefficient(part, [0; 3]).im);
        [x, 0.0, z]
    }

    /// The work of a `load` on a velocity with these `profiles`.
    pub(super) fn work(&self, profiles: &SpectralField<T>, load: &SpectralField<T>) -> f64 {
        self.planes.layout.sum(
            sources![&self.k, profiles, load],
            #[inline(always)]
            |([weight, ..], w, load): (Vector<T>, Profile<T>, _)| [weight * dot(w, load)],
        )[0]
    }

    /// The mean squares of a velocity whose planes have these `means`, and the part of `⟨w·w⟩` that is
    /// not in those means.
    pub(super) fn mean_squares(
        &self,
        profiles: &SpectralField<T>,
        means: &[Profile<f64>],
    ) -> (MeanSquares, f64) {
        let [eddies, gradient] = self.planes.layout.sum(
            sources![&self.k, profiles],
            #[inline(always)]
            |(k, w): (Vector<T>, Profile<T>)| {
                let (eddy, gradient) =
                    (derivatives::fluctuation((k, w)), derivatives::gradient((k, w)));
                scaled(k[0], [dot(eddy, eddy), contract_matrices(gradient, gradient)])
            },
        );
        let of_means = self.average(|j| means[j][0].powi(2) + means[j][2].powi(2));
        (MeanSquares { velocity: eddies + of_means, gradient }, eddies)
    }

    /// The kept Fourier modes of a vector as a load, and the part of its norm that they lack.
    pub(super) fn analyse(&self, field: &Field) -> Result<(SpectralField<T>, f64)> {
        let (field, transform) = (transposed(field, self.planes.grid())?, self.planes.on_grid());
        let (modes, load) = (transform.analyse(&field), self.load());
        self.planes.layout.map(
            sources![&modes],
            Sink::store(&load),
            #[inline(always)]
            |force| derivatives::as_load::<T>(force),
        );
        let outside = transform.mismatch(&modes, &field);
        let inside = self.planes.mean_product(&modes, &modes) / self.cells.len() as f64;
        Ok((load, safe_div(outside, inside + outside).sqrt()))
    }

    /// The nearest velocity of this space, in the energy norm.
    pub(super) fn take(&self, field: &Field) -> Result<(Velocity<T>, Intake)> {
        let (mut load, truncated) = self.analyse(field)?;
        let w = self.project(&mut load);
        let [removed, whole] = self.planes.layout.sum(
            sources![&self.k, &load, &w.profiles],
            #[inline(always)]
            |([weight, ..], given, [u, v, w, ..]): (Vector<T>, Profile<T>, Profile<T>)| {
                let change = minus(given, derivatives::as_load([u, v, w]));
                [weight * dot(change, change), weight * dot(given, given)]
            },
        );
        Ok((w, Intake { truncated, divergent: safe_div(removed, whole).sqrt(), better_axes: None }))
    }

    /// What a run would remove from this velocity.
    pub(crate) fn intake(&self, field: &Field) -> Result<Intake> {
        Ok(self.take(field)?.1)
    }

    /// The values at the points of a field of this `kind`, from the first components of `modes`.
    pub(super) fn give(&self, kind: Kind, modes: &SpectralField<T>) -> Result<Field> {
        let mut planes = Field::zeros_over(kind, self.planes.grid(), &self.planes.layout.ranks)?;
        self.planes.on_grid().synthesise(modes, &mut planes);
        transposed(&planes, self.grid)
    }

    /// The field after the test filter, which keeps half of the modes along x and z.
    pub(super) fn test_filter(&self, field: &Field) -> Result<Field> {
        field.expect_within(self.grid, &self.planes.layout.ranks, "the field to filter")?;
        let mut planes = transposed(field, self.planes.grid())?;
        self.planes.filtered().synthesise(&self.planes.on_grid().analyse(&planes), &mut planes);
        transposed(&planes, self.grid)
    }

    /// Multiplies each plane by this `power` of its weight in a mean, over the mean weight. That turns a
    /// load into the gradient of a plain sum over the points, or back.
    pub(super) fn weigh(&self, mut values: ArrayViewMutD<f64>, power: i32) {
        let (y, mean) = (Axis(values.ndim() - 2), self.grid.spacing()[1]);
        for (mut plane, cell) in values.axis_iter_mut(y).zip(&self.cells) {
            plane *= (cell.1 / mean).powi(power);
        }
    }

    pub(super) fn read(&self, field: &Field, values: &mut GridField<T>) -> Result<()> {
        transposed(field, self.planes.grid()).map(|planes| load(&planes, values))
    }

    pub(super) fn write(&self, kind: Kind, values: &GridField<T>) -> Result<Field> {
        let mut planes = Field::zeros_over(kind, self.planes.grid(), &self.planes.layout.ranks)?;
        values.write(planes.as_slice_mut());
        transposed(&planes, self.grid)
    }
}

impl<'a, T: Real> Pass<'a, T> {
    /// Adds the velocity that has these `profiles`.
    pub(super) fn with_velocity_of(
        self,
        space: &'a Space<T>,
        profiles: &'a SpectralField<T>,
    ) -> Self {
        self.with_layers(
            sources![&space.k, profiles],
            #[inline(always)]
            |mode| derivatives::velocity::<T>(mode),
        )
    }
}
