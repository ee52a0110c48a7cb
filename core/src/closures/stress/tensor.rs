//! Closures that add `−∂j τ_ij`, for a subgrid stress `τ` at the points of the grid.

use crate::base::error::Result;
use crate::closures::interface::{Built, Closure, Resolved, Stateful};
use crate::engine::{GridField, Real, Sink};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;

/// The closure whose `model` sets the six components of `τ`. That stress carries a disturbance at
/// `speed·√(trace τ)`.
pub(crate) fn stress<T: Real>(
    space: &Discretisation<T>,
    speed: f64,
    model: impl FnMut(&Resolved<T>, &mut GridField<T>) + Send + 'static,
) -> Built<T> {
    Built::Closure(Box::new(StressClosure { model: Box::new(model), speed, tau: space.values(6) }))
}

type Model<T> = dyn FnMut(&Resolved<T>, &mut GridField<T>) + Send;

struct StressClosure<T> {
    model: Box<Model<T>>,
    speed: f64,
    tau: GridField<T>,
}

impl<T: Real> Stateful<T> for StressClosure<T> {}

impl<T: Real> Closure<T> for StressClosure<T> {
    fn force(&mut self, flow: &Resolved<T>, sink: Sink<T>) -> Result<f64> {
        (self.model)(flow, &mut self.tau);
        let trace = deliver_stress(flow.space, &self.tau, sink);
        Ok(self.speed * (trace * flow.space.largest_k_squared()).sqrt())
    }

    fn local_stress(&mut self, flow: &Resolved<T>, tau: &mut GridField<T>) -> bool {
        (self.model)(flow, tau);
        true
    }

    fn may_add_energy(&self) -> bool {
        true
    }
}

/// Sends `−∂j τ_ij` to `sink`, less a pressure. Returns the largest trace of `τ`.
pub(crate) fn deliver_stress<T: Real>(
    space: &Discretisation<T>,
    tau: &GridField<T>,
    sink: Sink<T>,
) -> f64 {
    let mut flux = space.on_grid().pass().map_with_max(
        &[tau],
        #[inline(always)]
        |tau: Symmetric<T>| (scaled(-T::one(), deviator(matrix(tau))), tau[0] + tau[1] + tau[2]),
    );
    flux.deliver_divergence(sink);
    flux.max
}
