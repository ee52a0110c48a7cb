//! Closures that are a formula of the gradient at a point. Here the cell's size varies with y.

use super::answer::{Answer, Closure, LoadSum, deliver, viscous_flux};
use super::germano::cs_squared;
use crate::base::error::Result;
use crate::channel::derivatives::divergence;
use crate::channel::flow::Resolved;
use crate::channel::space::Space;
use crate::closures::germano::Filtered;
use crate::closures::interface::{Column, Stateful};
use crate::closures::pointwise::{Formula, Point};
use crate::closures::units::Units;
use crate::engine::{Pass, Real, Sink, SpectralField, sources};
use crate::integrator::Rates;
use crate::operators::calculus::*;

/// What a formula needs of a plane: the factor of its result, `Δ`, the three spacings, and `k²`.
pub(super) type Cell<T> = [T; 6];

/// Gives a pass each plane's [`Cell`], in [`Units`]. The `factor` brings the result back from them.
pub(super) fn with_cells<'a, T: Real>(
    pass: Pass<'a, T>,
    flow: &Resolved<T>,
    factor: impl Fn(Units, usize) -> f64,
) -> Pass<'a, T> {
    let (space, units) = (flow.space, units(flow));
    pass.with_plane_values(|j| {
        let [x, y, z] = scaled(units.length.recip(), space.filter_widths(j));
        [factor(units, j), space.delta(j) / units.length, x, y, z, space.k_squared(j)]
    })
}

pub(super) fn units<T: Real>(flow: &Resolved<T>) -> Units {
    Units::new(flow.space.grid, flow.mean_squares.gradient)
}

/// The point that a formula is given. `time` is the unit of time.
#[inline(always)]
pub(super) fn point<T: Real>(time: T, [x, y, z]: Matrix<T>, cell: Cell<T>) -> Point<T> {
    let gradient = [scaled(time, x), scaled(time, y), scaled(time, z)];
    Point { gradient, delta: cell[1], spacing: [cell[2], cell[3], cell[4]] }
}

/// A factor of `ν_t` that is the same all over a plane.
pub(super) enum Factor<T> {
    One,
    /// The square of van Driest's damping, with its length in wall units.
    Damped {
        length: f64,
        nu: f64,
    },
    /// The dynamic model's `Cs²`, which is frozen over a step.
    Fitted(Filtered<T>),
}

/// With `ONLY_STRAIN` the formula is given the strain for the gradient, which saves three transforms.
pub(super) struct EddyViscosity<T, F, const ONLY_STRAIN: bool> {
    pub formula: F,
    pub factor: Factor<T>,
    /// The latest factor in each plane, and its mean.
    pub factors: (Vec<f64>, f64),
    pub answer: Answer<T>,
}

impl<T: Real, F, const ONLY_STRAIN: bool> EddyViscosity<T, F, ONLY_STRAIN> {
    /// Renews the factors. After a new fit, it returns the largest `|S|` of each plane.
    fn renew(&mut self, flow: &Resolved<T>) -> Option<Vec<f64>> {
        let (space, (factors, mean)) = (flow.space, &mut self.factors);
        match &mut self.factor {
            &mut Factor::Damped { length, nu } if length > 0.0 && nu > 0.0 => {
                let (per_length, h) = ((flow.wall_shear() / nu).sqrt(), space.half_width());
                for (factor, (y, _)) in factors.iter_mut().zip(&space.cells) {
                    *factor = (-(h - (y - h).abs()) * per_length / length).exp_m1().powi(2);
                }
            }
            Factor::Fitted(filtered) if flow.moment.stage == 0 => {
                let [fit, strains] = cs_squared(flow, filtered);
                *factors = fit.iter().map(|it| it.max(0.0)).collect();
                *mean = space.average(|plane| factors[plane]);
                return Some(strains);
            }
            _ => {}
        }
        None
    }

    /// Starts a pass that has the factors.
    fn pass<'a>(&self, flow: &Resolved<'a, T>) -> Pass<'a, T> {
        with_cells(flow.space.pass(), flow, |units, j| self.factors.0[j] * units.viscosity())
    }
}

/// Sends the load of Smagorinsky's model, from the modes of `|S|S` that a fit has left. Returns the
/// fastest decay.
fn reuse_flux<T: Real>(
    space: &Space<T>,
    flux: &SpectralField<T>,
    [cs_squared, strains]: [&[f64]; 2],
    sink: Sink<T>,
) -> f64 {
    let twice = |j: usize| 2.0 * cs_squared[j] * space.delta(j).powi(2);
    let layout = &space.planes.layout;
    let factors = layout.table(|axis, j| if axis == 0 { twice(j as usize) } else { 0.0 });
    layout.map(
        sources![&space.k, &factors, flux],
        sink,
        #[inline(always)]
        |(k, [factor, ..], flux): (_, Vector<T>, Deviator<T>)| {
            divergence(k, expand(scaled(factor, flux)))
        },
    );
    (0..strains.len()).map(|j| twice(j) * strains[j] * space.k_squared(j)).fold(0.0, f64::max)
}

impl<T: Real, F: Send, const ONLY_STRAIN: bool> Stateful<T> for EddyViscosity<T, F, ONLY_STRAIN> {
    fn columns(&self) -> Vec<Column> {
        let is_fitted = matches!(self.factor, Factor::Fitted(_));
        is_fitted.then(|| ("cs".into(), self.factors.1.sqrt())).into_iter().collect()
    }
}

impl<T: Real, F: Formula<T, T>, const ONLY_STRAIN: bool> Closure<T>
    for EddyViscosity<T, F, ONLY_STRAIN>
{
    fn answer(&mut self, flow: &Resolved<T>) -> Result<&mut Answer<T>> {
        let (formula, time) = (self.formula, T::of(units(flow).rate.recip()));
        self.renew(flow);
        self.pass(flow).with_gradient_of(flow).store(
            &[],
            self.answer.values_mut(),
            #[inline(always)]
            move |(gradient, cell): (_, Cell<T>)| {
                cell[0] * formula(point(time, traceless(gradient), cell))
            },
        );
        Ok(&mut self.answer)
    }

    /// The viscosity is never stored.
    fn force(&mut self, flow: &Resolved<T>, sum: &mut LoadSum<T>) -> Result<Rates> {
        let (formula, time) = (self.formula, T::of(units(flow).rate.recip()));
        if let (Some(strains), Factor::Fitted(fit)) = (self.renew(flow), &self.factor) {
            let rate = reuse_flux(flow.space, &fit.flux, [&self.factors.0, &strains], sum.sink());
            return Ok(Rates::of_decay(rate));
        }
        let flux = if ONLY_STRAIN {
            self.pass(flow).with_strain_of(flow).map_with_max(
                &[],
                #[inline(always)]
                move |(strain, cell): (_, Cell<T>)| {
                    viscous_flux(
                        cell[0] * formula(point(time, expand(strain), cell)),
                        strain,
                        cell[5],
                    )
                },
            )
        } else {
            self.pass(flow).with_gradient_of(flow).map_with_max(
                &[],
                #[inline(always)]
                move |(gradient, cell): (_, Cell<T>)| {
                    let gradient = traceless(gradient);
                    let viscosity = cell[0] * formula(point(time, gradient, cell));
                    viscous_flux(viscosity, deviator(gradient), cell[5])
                },
            )
        };
        Ok(Rates::of_decay(deliver(flow.space, flux, sum.sink())))
    }
}

/// A stress that carries a disturbance at `speed·√(trace τ)`.
pub(super) struct LocalStress<T, F> {
    pub formula: F,
    pub speed: f64,
    pub answer: Answer<T>,
}

impl<T: Real, F: Send> Stateful<T> for LocalStress<T, F> {}

impl<T: Real, F: Formula<T, Symmetric<T>>> Closure<T> for LocalStress<T, F> {
    fn answer(&mut self, flow: &Resolved<T>) -> Result<&mut Answer<T>> {
        let (formula, time) = (self.formula, T::of(units(flow).rate.recip()));
        let pass = with_cells(flow.space.pass(), flow, |units, _| units.speed().powi(2));
        pass.with_gradient_of(flow).store(
            &[],
            self.answer.values_mut(),
            #[inline(always)]
            move |(gradient, cell): (_, Cell<T>)| {
                scaled(cell[0], formula(point(time, traceless(gradient), cell)))
            },
        );
        Ok(&mut self.answer)
    }

    fn force(&mut self, flow: &Resolved<T>, sum: &mut LoadSum<T>) -> Result<Rates> {
        let tau = self.answer(flow)?.values();
        let pass = flow.space.pass().with_plane_values(|j| [flow.space.k_squared(j)]);
        let flux = pass.map_with_max(
            &[tau],
            #[inline(always)]
            |(tau, k_squared): (Symmetric<T>, T)| {
                (scaled(-T::one(), deviator(matrix(tau))), (tau[0] + tau[1] + tau[2]) * k_squared)
            },
        );
        Ok(Rates::of_decay(self.speed * deliver(flow.space, flux, sum.sink()).sqrt()))
    }
}
