//! Making the box's integrator, from the fields of a new run or from a checkpoint.

use super::runge_kutta::RungeKutta;
use super::terms::noise::modes::Noise;
use super::terms::projection;
use super::unknown::Unknown;
use crate::base::error::{Result, require};
use crate::base::field::{Field, Kind};
use crate::base::saved_state::SavedState;
use crate::closures::variance::fixed::{check_variance, load};
use crate::engine::{Parity, Real};
use crate::integrator::{Given, Intake, Integrator, Removed};
use crate::operators::calculus::safe_div;
use crate::operators::discretisation::Discretisation;
use crate::settings::plan::Plan;

/// The `plan` learns here how much memory the noise takes.
pub(crate) fn start<T: Real>(
    plan: &mut Plan,
    velocity: Field,
    given: Given,
) -> Result<(Box<dyn Integrator>, Removed)> {
    let space = Discretisation::<T>::new(plan.grid(), plan.kept_modes(), plan.ranks());
    let (w_hat, intake) = projection::take(&space, velocity)?;
    let mut removed = Removed { velocity: intake, ..Removed::default() };
    let mut run = RungeKutta::new(space, w_hat, plan);
    if let Some(scalar) = given.scalar {
        removed.scalar = run.take_scalar(scalar)?;
    }
    if let Some(force) = given.body_force {
        removed.body_force = run.take_body_force(force)?;
    }
    if let Some(modes) = given.noise {
        let mut noise = Noise::new(&run.equations.space);
        for mode in modes {
            plan.count_noise(noise.add(&run.equations.space, &mode?)?);
            plan.check_memory()?;
        }
        run.equations.set_noise(noise);
    }
    if plan.attachments().tensor {
        run.take_tensor(given.variance)?;
    }
    Ok((Box::new(run), removed))
}

pub(crate) fn restore<T: Real>(plan: &Plan, state: &mut SavedState) -> Result<Box<dyn Integrator>> {
    let space = Discretisation::<T>::new(plan.grid(), plan.kept_modes(), plan.ranks());
    let w_hat = state.take_modes("velocity", &space, Parity::VECTOR)?;
    let theta = state.has("scalar").then(|| state.take_modes("scalar", &space, Parity::SCALAR));
    let mut run = RungeKutta::new(space, w_hat, plan);
    run.scalar = theta.transpose()?.map(Unknown::new);
    run.equations.restore(state)?;
    Ok(Box::new(run))
}

impl<T: Real> RungeKutta<T> {
    fn take_scalar(&mut self, scalar: &Field) -> Result<f64> {
        let space = &self.equations.space;
        scalar.expect(Kind::Scalar, "the passive scalar")?;
        scalar.expect_within(space.grid(), &space.layout.ranks, "the passive scalar")?;
        let theta = space.on_grid().analyse(scalar);
        let outside = space.on_grid().mismatch(&theta, scalar);
        let total = outside + space.split_product::<1>(&theta, &theta).total;
        self.scalar = Some(Unknown::new(theta));
        Ok(safe_div(outside, total).sqrt())
    }

    fn take_body_force(&mut self, force: &Field) -> Result<Intake> {
        let space = &self.equations.space;
        force.expect(Kind::Vector, "the body force")?;
        force.expect_within(space.grid(), &space.layout.ranks, "the body force")?;
        let (f_hat, intake) = projection::solenoidal(space, force);
        require!(
            space.mean_squares(&f_hat).velocity.is_finite(),
            "the body force is not finite, or too large to square in the run's precision: rescale it"
        );
        self.equations.set_body_force(f_hat);
        Ok(intake)
    }

    /// The tensor is `field`, or else that of the noise.
    fn take_tensor(&mut self, field: Option<&Field>) -> Result<()> {
        let space = &self.equations.space;
        let checked = |field| {
            let mut a = space.values(6);
            check_variance(field, space.grid(), &space.layout.ranks)?;
            load(field, &mut a);
            Ok(a)
        };
        self.equations.set_tensor(field.map(checked).transpose()?);
        self.variance_kind = field.map_or(Kind::Tensor, Field::kind);
        Ok(())
    }
}
