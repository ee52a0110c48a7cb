//! The box means of a velocity.

use super::channel::{curl, mean_square, of_gradient, row_weights};
use super::full_transform::full_transform;
use crate::base::choices::Degree;
use crate::base::error::Result;
use crate::base::field::{Field, Kind};
use crate::engine::{Parity, Sink, SpectralField, sources};
use crate::operators::calculus::{Vector, contract_matrices, dot, each, transpose};
use crate::operators::discretisation::{Discretisation, KeptModes};
use crate::operators::wavelet::{basis::check_grid, bspline};
use std::f64::consts::TAU;

/// The box means of a velocity, with spectral derivatives. It need not be divergence-free.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// `½⟨w·w⟩`
    pub energy: f64,
    /// `½⟨ω·ω⟩`
    pub enstrophy: f64,
    /// `⟨S:S⟩`. The viscous dissipation is `2ν` times this.
    pub strain_square: f64,
    /// The largest `|∇·w|` at the points of the grid.
    pub max_divergence: f64,
}

impl Summary {
    /// Measures `velocity`, one component at a time, in less than its own memory again. A channel's
    /// takes six times that.
    pub fn of(velocity: &Field) -> Result<Self> {
        match velocity.grid().geometry().is_periodic() {
            true => Self::measure(velocity, None),
            false => Self::between_walls(velocity),
        }
    }

    /// Measures the wavelet scheme's spline whose lowest modes are those of `velocity`. A file
    /// leaves out the spline's higher modes, which hold a part of its energy.
    pub fn of_spline(velocity: &Field, degree: Degree) -> Result<Self> {
        check_grid(velocity.grid())?;
        Self::measure(velocity, Some(degree))
    }

    /// Measures `velocity` with the differences of the staggered scheme in place of its derivatives.
    pub fn of_staggered(velocity: &Field) -> Result<Self> {
        velocity.grid().require_periodic("`scheme = staggered`")?;
        velocity.check_memory(3.0, "measuring the energy")?;
        let (summary, kept) =
            (Self::of(velocity)?, KeptModes { is_staggered: true, ..KeptModes::default() });
        let space = Discretisation::<f64>::new(velocity.grid(), kept, velocity.ranks());
        let enstrophy = space.mean_squares(&space.on_grid().analyse(velocity)).gradient / 2.0;
        let strain_square = enstrophy + (summary.strain_square - summary.enstrophy);
        Ok(Self { enstrophy, strain_square, ..summary })
    }

    /// The viscous dissipation `2ν⟨S:S⟩`.
    #[doc(hidden)]
    pub fn dissipation(&self, nu: f64) -> f64 {
        2.0 * nu * self.strain_square
    }

    /// Whether the divergence is above round-off. `⟨S:S⟩` exceeds the enstrophy by its mean square.
    #[doc(hidden)]
    pub fn is_divergent(&self) -> bool {
        self.strain_square - self.enstrophy > 1e-10 * self.strain_square
    }

    fn between_walls(velocity: &Field) -> Result<Self> {
        let local = of_gradient(velocity, Kind::Vector, |g| {
            let strain_square =
                (contract_matrices(g, g) + contract_matrices(g, transpose(g))) / 2.0;
            [dot(curl(g), curl(g)) / 2.0, strain_square, g[0][0] + g[1][1] + g[2][2]]
        })?;
        let (grid, ranks) = (velocity.grid(), velocity.ranks());
        let mut sums = [0, 1].map(|component| {
            let rows = local.component(component).chunks(grid.points()[2]).zip(row_weights(grid));
            rows.map(|(row, weight)| weight * row.iter().sum::<f64>()).sum()
        });
        ranks.sum(&mut sums);
        let [enstrophy, strain_square] = sums.map(|sum| sum / grid.count() as f64);
        let max_divergence =
            ranks.max(local.component(2).iter().fold(0.0, |top, d| d.abs().max(top)));
        Ok(Self { energy: mean_square(velocity) / 2.0, enstrophy, strain_square, max_divergence })
    }

    fn measure(velocity: &Field, spline: Option<Degree>) -> Result<Self> {
        velocity.expect(Kind::Vector, "the velocity")?;
        velocity.check_memory(1.75, "measuring the energy")?;
        let (grid, transform) = (velocity.grid(), full_transform(velocity));
        let (layout, mut sums) = (&transform.layout, [0.0; 2]);
        let divergence = SpectralField::zeros(layout, Parity::SCALAR);
        for component in 0..3 {
            let direction = each(|axis| f64::from(axis == component));
            // The first component stores and the others add, since reading untouched pages is slow.
            let sink =
                if component == 0 { Sink::store(&divergence) } else { Sink::add(&divergence) };
            // In a spline, a mode's aliases add to its square and to that of its derivative.
            let symbol = |of: fn(usize, f64) -> f64, axis: usize, m: i64| {
                let angle = TAU * m as f64 / grid.points()[axis] as f64;
                spline.map_or(1.0, |degree| of(degree.along(axis == component), angle))
            };
            let mass = layout.table(|axis, m| symbol(bspline::mass_per_mode, axis, m));
            let slope = layout.table(|axis, m| symbol(bspline::stiffness_per_mode, axis, m).sqrt());
            let mut products = transform.analyse_component(velocity, component);
            let [square, gradient] = products.finish_with_sum(
                1,
                sources![&layout.k, &mass, &slope],
                sink,
                #[inline(always)]
                move |(w, [k, mass, slope]): (f64, [Vector<f64>; 3])| {
                    let (weighted, slope) =
                        (mass[0] * mass[1] * mass[2] * w, each(|i| k[i] * slope[i]));
                    (
                        dot(direction, k) * w,
                        [weighted * w, dot::<f64, 3>(slope, slope) * weighted * w],
                    )
                },
            );
            sums = [sums[0] + square, sums[1] + gradient];
        }
        let [compression] = layout.sum(
            sources![&divergence],
            #[inline(always)]
            |d: f64| [d * d],
        );
        let max_divergence = transform.pass().with(&divergence).max(
            &[],
            #[inline(always)]
            |d: f64| d.abs(),
        );
        // ⟨∇w:∇w⟩ is ⟨ω·ω⟩ + ⟨(∇·w)²⟩, and also 2⟨S:S⟩ − ⟨(∇·w)²⟩.
        let [square, gradient] = sums;
        let (enstrophy, strain_square) =
            ((gradient - compression).max(0.0) / 2.0, (gradient + compression) / 2.0);
        Ok(Self { energy: square / 2.0, enstrophy, strain_square, max_divergence })
    }
}

/// `−dE/dt` between two `(t, E)`, if the second is the later.
pub fn decay_rate(before: (f64, f64), now: (f64, f64)) -> Option<f64> {
    (now.0 > before.0).then(|| (before.1 - now.1) / (now.0 - before.0))
}
