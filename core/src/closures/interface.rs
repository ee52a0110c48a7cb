//! The interface between the time loop and a closure.

use super::cotangent::{Backward, Parameters};
use crate::base::error::{Error, Result};
use crate::base::saved_state::SavedState;
use crate::engine::{GridField, Real, Sink, SpectralField};
use crate::operators::calculus::{contract, deviator, matrix};
use crate::operators::discretisation::{Discretisation, MeanSquares};
use crate::operators::force_sum::{ForceSum, StrainViscosity};
use serde::{Deserialize, Serialize};

/// Where a run is in time when it calls a closure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Moment {
    /// The time of the velocity that the closure is given.
    pub time: f64,
    /// How many steps are complete.
    pub step: u64,
    /// The Runge-Kutta stage, from 0 to 3. Stage 0 is the start of a step.
    pub stage: usize,
    /// The length of the step. At stage 0 the next step is not chosen yet, so this is the length
    /// of the step before, or zero at the start of a run.
    pub dt: f64,
    /// What `dt` would be if it followed the CFL number or `--dt` alone, with no output time, mean
    /// flow or tolerance to change it. Use it if a closure's strength depends on the step.
    pub full_dt: f64,
}

impl Moment {
    /// The step as a fraction of a full one.
    pub(crate) fn fraction(&self) -> f64 {
        if self.dt > 0.0 && self.full_dt > 0.0 { self.dt / self.full_dt } else { 1.0 }
    }
}

/// The resolved flow, as a closure sees it.
pub(crate) struct Resolved<'a, T> {
    pub space: &'a Discretisation<T>,
    pub w_hat: &'a SpectralField<T>,
    /// The passive scalar, if there is one.
    pub theta: Option<&'a SpectralField<T>>,
    pub moment: Moment,
    /// The mean squares at the start of the step, whatever the stage.
    pub mean_squares: MeanSquares,
}

impl<'a, T: Real> Resolved<'a, T> {
    /// A velocity by itself, outside a run.
    pub fn alone(
        space: &'a Discretisation<T>,
        w_hat: &'a SpectralField<T>,
        moment: Moment,
    ) -> Self {
        Self { space, w_hat, theta: None, moment, mean_squares: space.mean_squares(w_hat) }
    }
}

/// A history column and its value.
pub(crate) type Column = (String, f64);

/// What a model reports, and what it carries from step to step.
pub(crate) trait Stateful<T>: Send {
    /// The model's history columns, as of the latest field. The names never change.
    fn columns(&self) -> Vec<Column> {
        Vec::new()
    }

    /// Called once the step that ends at `moment` is taken, to store the latest field as past.
    fn advance(&mut self, _space: &Discretisation<T>, _moment: Moment) {}

    /// Takes back the latest [`Self::advance`]. A model that cannot must say that it has a memory.
    fn undo(&mut self) {}

    /// Saves the past. The latest field is left out, since a restart sees it again.
    fn save(&self, _space: &Discretisation<T>, _state: &mut SavedState) {}

    fn restore(&mut self, _space: &Discretisation<T>, _state: &mut SavedState) -> Result<()> {
        Ok(())
    }
}

/// A closure, as the time loop sees it.
pub(crate) trait Closure<T: Real>: Stateful<T> {
    /// Computes, from the flow at the start of a step, what stays frozen over it.
    fn prepare(&mut self, _flow: &Resolved<T>) -> Result<()> {
        Ok(())
    }

    /// Sends the closure's term of `∂t w` to `sink`. Returns the fastest rate at which that term
    /// changes a disturbance, which limits the time step.
    fn force(&mut self, flow: &Resolved<T>, sink: Sink<T>) -> Result<f64>;

    /// Adds the closure's term for a passive scalar, if it has one, after [`Self::force`].
    fn add_scalar_force(
        &self,
        _flow: &Resolved<T>,
        _theta: &SpectralField<T>,
        _force: &SpectralField<T>,
    ) {
    }

    /// Stores the energy that the closure removes at each point, per unit time. Unless the closure
    /// knows better, that is the work of its [stress](Self::local_stress).
    fn local_dissipation(&mut self, flow: &Resolved<T>, rate: &mut GridField<T>) {
        let mut tau = flow.space.values(6);
        self.local_stress(flow, &mut tau);
        stress_dissipation(flow, &tau, rate);
    }

    /// Stores the six components of the closure's subgrid stress, and says whether it has one.
    fn local_stress(&mut self, _flow: &Resolved<T>, _tau: &mut GridField<T>) -> bool {
        false
    }

    /// Gets ready for a run that will be gone back through, or refuses.
    fn begin_tape(&mut self) -> Result<()> {
        Ok(())
    }

    /// On the way back, finds again what the closure had at `flow`, in the step from `start`.
    fn recall(&mut self, _flow: &Resolved<T>, _start: &Resolved<T>) -> Result<()> {
        Ok(())
    }

    /// Adds to `force` what the cotangents give to that of the velocity, after [`Self::recall`].
    fn adjoint(&mut self, _: &Resolved<T>, _: &Backward<T>, _: &mut ForceSum<T>) -> Result<()> {
        Err(Error::Input("this closure has no adjoint: use smagorinsky, or your own".into()))
    }

    /// Hands over the gradients that [`Self::adjoint`] has gathered.
    fn take_gradients(&mut self, _parameters: &mut Parameters) {}

    /// The velocity that adds to `w` in advection.
    fn drift(&self) -> Option<&SpectralField<T>> {
        None
    }

    /// If the closure only damps each mode, a scheme can do that instead of [`Self::force`], in a
    /// pass that it makes anyway.
    fn damping(&self) -> Option<&Damping<T>> {
        None
    }

    /// The same for an eddy viscosity that is found at the points of [`Discretisation::shifted_pass`].
    fn strain_viscosity(&self, _flow: &Resolved<T>) -> Option<StrainViscosity> {
        None
    }

    /// Whether the closure can give energy to the resolved flow, which is called backscatter.
    fn may_add_energy(&self) -> bool {
        false
    }
}

/// The term `−rate·decay·w`, where `decay` has a number for each mode.
pub(crate) struct Damping<T> {
    pub decay: SpectralField<T>,
    pub largest_decay: f64,
    pub rate: f64,
    /// The energy that it removes per unit time, at the start of the step.
    pub dissipation: f64,
}

/// A velocity at the points, split into its box mean and the rest.
pub(crate) struct Observation<'a, T> {
    pub fluctuation: &'a GridField<T>,
    pub mean: [f64; 3],
}

/// A model of the variance tensor.
///
/// It sees the velocity only as point values, just as a program at the other end of a pipe
/// would. That is what makes the built-in models and their tools agree to the last bit.
pub(crate) trait Estimator<T>: Stateful<T> {
    /// Sets the six components of `a`.
    fn estimate(
        &mut self,
        space: &Discretisation<T>,
        w: &Observation<T>,
        a: &mut GridField<T>,
    ) -> Result<()>;
}

/// The samples over which a covariance is taken.
pub(crate) trait Window<T>: Stateful<T> {
    /// Takes in the latest field.
    fn observe(&mut self, _w: &Observation<T>) {}

    /// Sets `result` to `factor·Cov(w)`, over a window that is `width` times the model's own.
    fn covariance(
        &self,
        space: &Discretisation<T>,
        w: &GridField<T>,
        width: usize,
        factor: f64,
        result: &mut GridField<T>,
    );
}

/// What a model's file builds.
pub(crate) enum Built<T> {
    Nothing,
    Closure(Box<dyn Closure<T>>),
    /// A tensor is kept apart from the diffusion that it causes, so that a tool can write it.
    Variance(Box<dyn Estimator<T>>),
}

/// Stores `−τ:S`.
pub(crate) fn stress_dissipation<T: Real>(
    flow: &Resolved<T>,
    tau: &GridField<T>,
    rate: &mut GridField<T>,
) {
    flow.space.on_grid().pass().with_strain(flow.w_hat).store(
        &[tau],
        rate,
        #[inline(always)]
        |(strain, tau)| -contract::<T>(strain, deviator(matrix(tau))),
    );
}
