//! The closures of a run, added together. A run with no closure has an empty sum.

use super::cotangent::Parameters;
use super::description::Options;
use super::interface::{Built, Closure, Damping, Resolved};
use super::registry::Model;
use super::roster::{Origin, Roster};
use super::variance::choices::Drift;
use crate::base::error::Result;
use crate::closures::variance::diffusion::from_estimator;
use crate::engine::{GridField, Parity, Real, Sink, SpectralField};
use crate::operators::discretisation::Discretisation;
use crate::operators::force_sum::{ForceSum, StrainViscosity};

pub(crate) struct ClosureSum<T> {
    pub terms: Roster<dyn Closure<T>>,
    /// The sum of the drifts, unless it is just one of them.
    drift: Option<SpectralField<T>>,
    /// What the forces and the drifts are multiplied by. Only with one may a scheme take a short cut.
    factor: f64,
}

impl<T: Real> ClosureSum<T> {
    pub fn new(
        space: &Discretisation<T>,
        models: &[(Model, Options)],
        drift: Drift,
        factor: f64,
    ) -> Self {
        let mut sum = Self { terms: Roster::new(), drift: None, factor };
        for (model, options) in models {
            let closure = match model.build(space, options) {
                Built::Nothing => continue,
                Built::Closure(closure) => closure,
                Built::Variance(estimator) => from_estimator(space, drift, estimator),
            };
            sum.terms.add(Origin::BuiltIn(*model), closure);
        }
        sum
    }

    pub fn prepare(&mut self, flow: &Resolved<T>) -> Result<()> {
        self.terms.iter_mut().try_for_each(|term| term.prepare(flow))
    }

    /// The first term that only damps each mode. The scheme applies that one itself.
    pub fn damping(&self) -> Option<&Damping<T>> {
        self.terms.iter().find_map(|term| term.damping()).filter(|_| self.factor == 1.0)
    }

    /// The whole sum, if it is only such a viscosity.
    pub fn strain_viscosity(&self, flow: &Resolved<T>) -> Option<StrainViscosity> {
        let mut terms = self.terms.iter();
        terms.next().filter(|_| terms.len() == 0 && self.factor == 1.0)?.strain_viscosity(flow)
    }

    /// Adds all other terms to `force`, and returns the sum of the rates of all.
    pub fn add_forces(&mut self, flow: &Resolved<T>, force: &mut ForceSum<T>) -> Result<f64> {
        let mut rate = self.damping().map_or(0.0, |damping| damping.rate * damping.largest_decay);
        let damped = self.terms.iter().position(|term| term.damping().is_some());
        let damped = damped.filter(|_| self.factor == 1.0);
        let others = self.terms.iter_mut().enumerate().filter(|(place, _)| Some(*place) != damped);
        for (_, term) in others {
            rate += term.force(flow, force.sink())?;
        }
        force.field().into_iter().for_each(|sum| sum.scale(self.factor));
        self.sum_drifts(flow.space);
        Ok(self.factor * rate)
    }

    fn sum_drifts(&mut self, space: &Discretisation<T>) {
        let drifts: Vec<_> = self.terms.iter().filter_map(|term| term.drift()).collect();
        if drifts.len() > usize::from(self.factor == 1.0) {
            let sum = self.drift.get_or_insert_with(|| space.modes(Parity::VECTOR));
            drifts[0].send(Sink::store(sum));
            drifts[1..].iter().for_each(|drift| drift.send(Sink::add(sum)));
            sum.scale(self.factor);
        }
    }

    /// On the way back, finds again what the closures had at `flow`, in the step from `start`.
    pub fn recall(&mut self, flow: &Resolved<T>, start: &Resolved<T>) -> Result<()> {
        self.terms.iter_mut().try_for_each(|closure| closure.recall(flow, start))?;
        self.sum_drifts(flow.space);
        Ok(())
    }

    /// Takes the gradients that the closures have gathered on the way back.
    pub fn take_gradients(&mut self) -> Parameters {
        let mut parameters = Parameters::default();
        self.terms.iter_mut().for_each(|closure| closure.take_gradients(&mut parameters));
        parameters
    }

    pub fn add_scalar_force(
        &self,
        flow: &Resolved<T>,
        theta: &SpectralField<T>,
        force: &SpectralField<T>,
    ) {
        self.terms.iter().for_each(|term| term.add_scalar_force(flow, theta, force));
    }

    pub fn local_dissipation(&mut self, flow: &Resolved<T>) -> GridField<T> {
        let sum = self.local_sum(flow.space, 1, |closure, rate| {
            closure.local_dissipation(flow, rate);
            true
        });
        sum.expect("every term has one")
    }

    /// The subgrid stress, unless a term has none.
    pub fn local_stress(&mut self, flow: &Resolved<T>) -> Option<GridField<T>> {
        self.local_sum(flow.space, 6, |closure, tau| closure.local_stress(flow, tau))
    }

    fn local_sum(
        &mut self,
        space: &Discretisation<T>,
        components: usize,
        store: impl Fn(&mut dyn Closure<T>, &mut GridField<T>) -> bool,
    ) -> Option<GridField<T>> {
        let parts = self.terms.iter_mut().map(|term| {
            let mut part = space.values(components);
            store(term, &mut part).then_some(part)
        });
        let (parts, mut sum) = (parts.collect::<Option<Vec<_>>>()?, space.values(components));
        sum.combine(&parts.iter().map(|part| (1.0, part)).collect::<Vec<_>>());
        Some(sum)
    }

    pub fn drift(&self) -> Option<&SpectralField<T>> {
        self.drift.as_ref().or_else(|| self.terms.iter().find_map(|term| term.drift()))
    }

    pub fn may_add_energy(&self) -> bool {
        self.terms.iter().any(|term| term.may_add_energy())
    }
}
