//! The closures of a run, added together. A run with no closure has an empty sum.

use super::description::Options;
use super::interface::{Built, Closure, Damping, Moment, Resolved};
use super::registry::Model;
use super::variance::choices::Drift;
use crate::base::error::Result;
use crate::base::saved_state::SavedState;
use crate::closures::variance::diffusion::from_estimator;
use crate::engine::{GridField, Parity, Real, Sink, SpectralField};
use crate::operators::discretisation::Discretisation;
use crate::operators::force_sum::{ForceSum, StrainViscosity};

/// Where a term came from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    BuiltIn(Model),
    FixedTensor,
    /// The drift of a noise that carries the velocity.
    Noise,
    External,
}

impl Origin {
    /// Terms are summed in this order, so that round-off does not depend on the order of set-up.
    fn rank(self) -> usize {
        match self {
            Self::BuiltIn(_) => 0,
            Self::FixedTensor => 1,
            Self::Noise => 2,
            Self::External => 3,
        }
    }
}

struct Term<T> {
    origin: Origin,
    /// What its arrays' names start with in a checkpoint.
    prefix: String,
    closure: Box<dyn Closure<T>>,
}

pub(crate) struct ClosureSum<T> {
    terms: Vec<Term<T>>,
    /// The sum of the drifts, if there are several.
    drift: Option<SpectralField<T>>,
}

/// What the names of an external closure's arrays start with in a checkpoint.
pub(crate) const EXTERNAL_PREFIX: &str = "outside";

impl<T: Real> ClosureSum<T> {
    pub fn new(space: &Discretisation<T>, models: &[(Model, Options)], drift: Drift) -> Self {
        let mut sum = Self { terms: Vec::new(), drift: None };
        for (model, options) in models {
            let closure = match model.build(space, options) {
                Built::Nothing => continue,
                Built::Closure(closure) => closure,
                Built::Variance(estimator) => from_estimator(space, drift, estimator),
            };
            sum.add(Origin::BuiltIn(*model), closure);
        }
        sum
    }

    pub fn is_empty(&self) -> bool {
        self.terms.is_empty()
    }

    /// Returns the term's place in the sum.
    pub fn add(&mut self, origin: Origin, closure: Box<dyn Closure<T>>) -> usize {
        let peers = self.terms.iter().filter(|other| other.origin.rank() == origin.rank()).count();
        let prefix = match origin {
            Origin::BuiltIn(model) if peers > 0 => format!("{model}_"),
            Origin::External => format!("{EXTERNAL_PREFIX}{peers}_"),
            _ => String::new(),
        };
        let place = self.terms.partition_point(|term| term.origin.rank() <= origin.rank());
        self.terms.insert(place, Term { origin, prefix, closure });
        place
    }

    pub fn prepare(&mut self, flow: &Resolved<T>) -> Result<()> {
        self.terms.iter_mut().try_for_each(|term| term.closure.prepare(flow))
    }

    /// The first term that only damps each mode. The scheme applies that one itself.
    pub fn damping(&self) -> Option<&Damping<T>> {
        self.terms.iter().find_map(|term| term.closure.damping())
    }

    /// The whole sum, if it is only such a viscosity.
    pub fn strain_viscosity(&self, flow: &Resolved<T>) -> Option<StrainViscosity> {
        let [term] = &self.terms[..] else { return None };
        term.closure.strain_viscosity(flow)
    }

    /// Adds all other terms to `force`, and returns the sum of the rates of all.
    pub fn add_forces(&mut self, flow: &Resolved<T>, force: &mut ForceSum<T>) -> Result<f64> {
        let mut rate = self.damping().map_or(0.0, |damping| damping.rate * damping.largest_decay);
        let damped = self.terms.iter().position(|term| term.closure.damping().is_some());
        let others = self.terms.iter_mut().enumerate().filter(|(place, _)| Some(*place) != damped);
        for (_, term) in others {
            rate += term.closure.force(flow, force.sink())?;
        }
        self.sum_drifts(flow.space);
        Ok(rate)
    }

    fn sum_drifts(&mut self, space: &Discretisation<T>) {
        let drifts: Vec<_> = self.terms.iter().filter_map(|term| term.closure.drift()).collect();
        if drifts.len() > 1 {
            let sum = self.drift.get_or_insert_with(|| space.modes(Parity::VECTOR));
            drifts[0].send(Sink::store(sum));
            drifts[1..].iter().for_each(|drift| drift.send(Sink::add(sum)));
        }
    }

    pub fn closures(&mut self) -> impl Iterator<Item = &mut Box<dyn Closure<T>>> {
        self.terms.iter_mut().map(|term| &mut term.closure)
    }

    /// On the way back, finds again what the closures had at `flow`, in the step from `start`.
    pub fn recall(&mut self, flow: &Resolved<T>, start: &Resolved<T>) -> Result<()> {
        self.closures().try_for_each(|closure| closure.recall(flow, start))?;
        self.sum_drifts(flow.space);
        Ok(())
    }

    pub fn add_scalar_force(
        &self,
        flow: &Resolved<T>,
        theta: &SpectralField<T>,
        force: &SpectralField<T>,
    ) {
        self.terms.iter().for_each(|term| term.closure.add_scalar_force(flow, theta, force));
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
            store(&mut *term.closure, &mut part).then_some(part)
        });
        let (parts, mut sum) = (parts.collect::<Option<Vec<_>>>()?, space.values(components));
        sum.combine(&parts.iter().map(|part| (1.0, part)).collect::<Vec<_>>());
        Some(sum)
    }

    pub fn drift(&self) -> Option<&SpectralField<T>> {
        self.drift.as_ref().or_else(|| self.terms.iter().find_map(|term| term.closure.drift()))
    }

    pub fn may_add_energy(&self) -> bool {
        self.terms.iter().any(|term| term.closure.may_add_energy())
    }

    /// The history columns of all terms. A name that is taken gets its model's name in front.
    pub fn columns(&self) -> Vec<(String, f64)> {
        let mut columns: Vec<(String, f64)> = Vec::new();
        for term in &self.terms {
            for (name, value) in term.closure.columns() {
                let is_taken = columns.iter().any(|column| column.0 == name);
                columns
                    .push((format!("{}{name}", if is_taken { &term.prefix } else { "" }), value));
            }
        }
        columns
    }

    pub fn advance(&mut self, space: &Discretisation<T>, moment: Moment) {
        self.terms.iter_mut().for_each(|term| term.closure.advance(space, moment));
    }

    pub fn undo(&mut self) {
        self.terms.iter_mut().for_each(|term| term.closure.undo());
    }

    pub fn save(&self, space: &Discretisation<T>, state: &mut SavedState) {
        for term in &self.terms {
            state.within(&term.prefix, |own| term.closure.save(space, own));
        }
    }

    /// Restores the terms from the one at `first` on.
    pub fn restore(
        &mut self,
        first: usize,
        space: &Discretisation<T>,
        state: &mut SavedState,
    ) -> Result<()> {
        let mut terms = self.terms[first..].iter_mut();
        terms
            .try_for_each(|term| state.within(&term.prefix, |own| term.closure.restore(space, own)))
    }
}
