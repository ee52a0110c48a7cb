//! The choice between the solvers of the box and the channel, and between the two real types.

mod memory;
pub mod subgrid;

use crate::base::choices::{Dealias, Precision};
use crate::base::error::Result;
use crate::base::field::{Field, Kind};
use crate::base::geometry::Geometry;
use crate::base::saved_state::SavedState;
use crate::channel::{imex, space::Space};
use crate::integrator::{Given, Intake, Integrator, Removed};
use crate::operators::discretisation::{Discretisation, KeptModes};
use crate::periodic::{setup, terms::projection::solenoidal};
use crate::settings::plan::Plan;

/// The integrator of a new run.
pub(crate) fn start(
    plan: &mut Plan,
    velocity: Field,
    given: Given,
) -> Result<(Box<dyn Integrator>, Removed)> {
    match (plan.grid().geometry(), plan.settings().precision) {
        (Geometry::Box, Precision::F64) => setup::start::<f64>(plan, velocity, given),
        (Geometry::Box, Precision::F32) => setup::start::<f32>(plan, velocity, given),
        (Geometry::Channel, Precision::F64) => imex::start::<f64>(plan, velocity, given),
        (Geometry::Channel, Precision::F32) => imex::start::<f32>(plan, velocity, given),
    }
}

/// That of a saved run.
pub(crate) fn restore(plan: &Plan, state: &mut SavedState) -> Result<Box<dyn Integrator>> {
    match (plan.grid().geometry(), plan.settings().precision) {
        (Geometry::Box, Precision::F64) => setup::restore::<f64>(plan, state),
        (Geometry::Box, Precision::F32) => setup::restore::<f32>(plan, state),
        (Geometry::Channel, Precision::F64) => imex::restore::<f64>(plan, state),
        (Geometry::Channel, Precision::F32) => imex::restore::<f32>(plan, state),
    }
}

impl Intake {
    /// What a run with the default settings would remove from `velocity`.
    pub fn of(velocity: &Field) -> Result<Self> {
        Self::with_rule(velocity, Dealias::ThreeHalves)
    }

    /// What a run with this dealiasing rule would remove from `velocity`.
    pub fn with_rule(velocity: &Field, dealias: Dealias) -> Result<Self> {
        velocity.expect(Kind::Vector, "the velocity")?;
        if !velocity.grid().geometry().is_periodic() {
            velocity.check_memory(7.0, "checking the divergence")?;
            velocity.ranks().require_planes(velocity.grid())?;
            return Space::<f64>::new(velocity.grid(), 1.0, velocity.ranks()).intake(velocity);
        }
        velocity.check_memory(2.5, "checking the divergence")?;
        let kept = KeptModes { dealias, ..KeptModes::default() };
        Ok(solenoidal(
            &Discretisation::<f64>::new(velocity.grid(), kept, velocity.ranks()),
            velocity,
        )
        .1)
    }
}
