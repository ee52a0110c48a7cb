//! The closures applied to given fields of the box, outside a run.

use super::terms::advection::transport;
use crate::analysis::spectrum::shell_count;
use crate::base::error::Result;
use crate::base::field::{Field, Kind};
use crate::closures::external::adapters::adapt;
use crate::closures::external::traits::ExternalClosure;
use crate::closures::germano::{Filtered, cs_squared, test_filter};
use crate::closures::interface::{Built, Estimator, Moment, Observation, Resolved, Stateful};
use crate::closures::roster::Origin;
use crate::closures::sum::ClosureSum;
use crate::closures::variance::mean_flow::remove_mean;
use crate::engine::{GridField, Parity, Real, SpectralField};
use crate::integrator::{Evaluate, SubgridTransfer};
use crate::operators::discretisation::Discretisation;
use crate::operators::force_sum::ForceSum;
use crate::settings::Settings;
use crate::settings::plan::Plan;

/// A shell with less than this part of the largest one's gradients holds only round-off.
const EMPTY_SHELL: f64 = 1e-24;

/// The field after the band limit and the projection that a run would apply.
fn solenoidal_modes<T: Real>(space: &Discretisation<T>, velocity: &Field) -> SpectralField<T> {
    let w_hat = space.on_grid().analyse(velocity);
    space.project(&w_hat);
    w_hat
}

pub(crate) struct Typed<T> {
    space: Discretisation<T>,
    /// A second copy of the model, if it is the only one and gives a variance tensor.
    estimator: Option<Box<dyn Estimator<T>>>,
    closures: ClosureSum<T>,
    /// Whether `estimator`, and not `closures`, was given the latest field.
    is_estimating: bool,
}

impl<T: Real> Typed<T> {
    pub fn new(plan: &Plan) -> Self {
        let space = Discretisation::new(plan.grid(), plan.kept_modes(), plan.ranks());
        let models = plan.settings().model_options();
        let estimator = match models.first().map(|(model, options)| model.build(&space, options)) {
            Some(Built::Variance(estimator)) if models.len() == 1 => Some(estimator),
            _ => None,
        };
        let closures =
            ClosureSum::new(&space, &models, plan.settings().drift, plan.settings().closure_factor);
        Self { space, estimator, closures, is_estimating: false }
    }

    fn field(&self, kind: Kind, values: &GridField<T>) -> Result<Field> {
        let mut field = Field::zeros(kind, self.space.grid())?;
        values.write(field.as_slice_mut());
        Ok(field)
    }
}

impl<T: Real> Evaluate for Typed<T> {
    fn transfer(&mut self, velocity: &Field, moment: Moment) -> Result<SubgridTransfer> {
        let (space, w_hat) = (&self.space, solenoidal_modes(&self.space, velocity));
        let flow = Resolved::alone(space, &w_hat, moment);
        let (grid, count, mut force) = (space.grid(), shell_count(velocity)?, ForceSum::new(space));
        self.is_estimating = false;
        self.closures.prepare(&flow)?;
        self.closures.add_forces(&flow, &mut force)?;
        if let Some(drift) = self.closures.drift() {
            transport::drift_force(space, &w_hat, drift, force.sink());
        }
        let (damping, mut scaled) = (self.closures.damping(), space.modes(Parity::VECTOR));
        let by_shell = |other: &SpectralField<T>| w_hat.binned_product(other, count, grid.shells());
        scaled.fill(|component, mode| {
            let forced =
                force.field().map(|force| force.coefficient(component, mode)).unwrap_or_default();
            let decay =
                damping.map_or(0.0, |damping| damping.rate * damping.decay.coefficient(0, mode).re);
            forced - decay * w_hat.coefficient(component, mode)
        });
        let work = by_shell(&scaled);
        scaled.fill(|component, mode| {
            w_hat.coefficient(component, mode)
                * grid.wavevector(mode).iter().map(|k| k * k).sum::<f64>()
        });
        let gradients = by_shell(&scaled);
        let least = EMPTY_SHELL * gradients.iter().copied().fold(0.0, f64::max);
        let ratio =
            |(work, &square): (&f64, &f64)| if square > least { -work / square } else { f64::NAN };
        Ok(SubgridTransfer {
            viscosity: work.iter().zip(&gradients).map(ratio).collect(),
            rate: work.iter().map(|work| work / grid.shell_width()).collect(),
        })
    }

    fn add_closure(
        &mut self,
        closure: Box<dyn ExternalClosure>,
        settings: &Settings,
    ) -> Result<()> {
        self.closures
            .terms
            .add(Origin::External, adapt(&self.space, closure, settings.nu, settings.drift)?);
        Ok(())
    }

    fn test_filter(&self, field: &Field) -> Result<Field> {
        test_filter(&self.space, field)
    }

    fn germano(&self, velocity: &Field) -> Result<Vec<f64>> {
        let w_hat = solenoidal_modes(&self.space, velocity);
        let flow = Resolved::alone(&self.space, &w_hat, Moment::default());
        Ok(vec![cs_squared(&flow, &mut Filtered::new(&self.space, Parity::REDUCED))])
    }

    fn advance(&mut self, moment: Moment) {
        match &mut self.estimator {
            Some(estimator) if self.is_estimating => estimator.advance(&self.space, moment),
            _ => self.closures.terms.advance(&self.space, moment),
        }
    }

    fn variance(&mut self, velocity: &Field) -> Result<Field> {
        let space = &self.space;
        let estimator = self.estimator.as_mut().expect("the settings have one");
        let (mut w, mut a) = (space.values(3), space.values(6));
        w.read(velocity.as_slice());
        let mean = remove_mean(space, &mut w);
        estimator.estimate(space, &Observation { fluctuation: &w, mean }, &mut a)?;
        self.is_estimating = true;
        self.field(Kind::Tensor, &a)
    }

    fn local_terms(
        &mut self,
        velocity: &Field,
        moment: Moment,
        wants_stress: bool,
    ) -> Result<(Field, Option<Field>)> {
        let (space, w_hat) = (&self.space, solenoidal_modes(&self.space, velocity));
        let flow = Resolved::alone(space, &w_hat, moment);
        self.closures.prepare(&flow)?;
        let rate = self.closures.local_dissipation(&flow);
        let stress = wants_stress.then(|| self.closures.local_stress(&flow)).flatten();
        self.is_estimating = false;
        let stress = stress.map(|stress| self.field(Kind::Tensor, &stress)).transpose()?;
        Ok((self.field(Kind::Scalar, &rate)?, stress))
    }
}
