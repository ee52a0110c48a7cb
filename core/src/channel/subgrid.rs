//! The closures applied to given fields of a channel, outside a run.

use super::closures::germano::cs_squared;
use super::closures::sum::{Closures, Maker};
use super::flow::Resolved;
use super::space::Space;
use crate::base::error::{Error, Result};
use crate::base::field::{Field, Kind};
use crate::closures::external::traits::ExternalClosure;
use crate::closures::germano::Filtered;
use crate::closures::interface::{Moment, Stateful};
use crate::closures::kinds::ClosureKind;
use crate::closures::variance::diffusion::flux;
use crate::engine::{Parity, Real};
use crate::integrator::{Evaluate, SubgridTransfer};
use crate::operators::calculus::*;
use crate::settings::Settings;
use crate::settings::plan::Plan;

pub(crate) struct Typed<T> {
    space: Space<T>,
    closures: Closures<T>,
}

impl<T: Real> Typed<T> {
    pub fn new(plan: &Plan) -> Self {
        let space = Space::new(plan.grid(), plan.settings().resolved_filter_width(), plan.ranks());
        Self { closures: Maker { space: &space, settings: plan.settings() }.models(), space }
    }
}

impl<T: Real> Evaluate for Typed<T> {
    fn transfer(&mut self, _: &Field, _: Moment) -> Result<SubgridTransfer> {
        Err(Error::Input(
            "a channel has no shells to transfer energy between: use a periodic box".into(),
        ))
    }

    fn add_closure(
        &mut self,
        closure: Box<dyn ExternalClosure>,
        settings: &Settings,
    ) -> Result<()> {
        Maker { space: &self.space, settings }.add_external(&mut self.closures, closure).map(drop)
    }

    fn advance(&mut self, moment: Moment) {
        self.closures.advance(&self.space.planes, moment);
    }

    fn test_filter(&self, field: &Field) -> Result<Field> {
        self.space.test_filter(field)
    }

    fn germano(&self, velocity: &Field) -> Result<Vec<f64>> {
        let w = self.space.take(velocity)?.0;
        let flow = Resolved::alone(&self.space, velocity, &w.profiles, Moment::default());
        let [fit, _] = cs_squared(&flow, &mut Filtered::new(&self.space.planes, Parity::REDUCED));
        Ok(fit)
    }

    fn variance(&mut self, velocity: &Field) -> Result<Field> {
        let w = self.space.take(velocity)?.0;
        let flow = Resolved::alone(&self.space, velocity, &w.profiles, Moment::default());
        let model = self.closures.iter_mut().next().expect("the settings have one");
        self.space.write(Kind::Tensor, model.answer(&flow)?.values())
    }

    fn local_terms(
        &mut self,
        velocity: &Field,
        moment: Moment,
        wants_stress: bool,
    ) -> Result<(Field, Option<Field>)> {
        let (space, w) = (&self.space, self.space.take(velocity)?.0);
        let flow =
            Resolved { given: None, ..Resolved::alone(space, velocity, &w.profiles, moment) };
        let (velocity, gradient) = (space.give(Kind::Vector, &w.profiles)?, flow.gradient());
        let (count, gradient) = (space.grid.count(), gradient.as_slice().expect("C order"));
        let mut rate = velocity.zeros_like(Kind::Scalar)?;
        let mut stress = wants_stress.then(|| velocity.zeros_like(Kind::Tensor)).transpose()?;
        for closure in self.closures.iter_mut() {
            let answer = closure.answer(&flow)?;
            let (kind, field) =
                (answer.kind, space.write(answer.kind.answers()[0], answer.values())?);
            stress = stress.filter(|_| kind != ClosureKind::Force);
            for (at, rate) in rate.as_slice_mut().iter_mut().enumerate() {
                let given = |component: usize| field.as_slice()[component * count + at];
                let gradient = each(|i| each(|j| gradient[(3 * i + j) * count + at]));
                let flux = match kind {
                    ClosureKind::Viscosity => expand(scaled(2.0 * given(0), deviator(gradient))),
                    ClosureKind::Variance => flux(gradient, std::array::from_fn(given)),
                    ClosureKind::Stress => matrix(scaled(-1.0, std::array::from_fn(given))),
                    ClosureKind::Force => {
                        *rate -= dot(each(given), each(|i| velocity.component(i)[at]));
                        continue;
                    }
                };
                *rate += contract_matrices(flux, gradient);
                let components = stress.iter_mut().flat_map(Field::components_mut);
                components.zip(symmetric(flux)).for_each(|(tau, flux)| tau[at] -= flux);
            }
        }
        Ok((rate, stress))
    }
}
