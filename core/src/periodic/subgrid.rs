//! The closures applied to given fields, outside a run.

use super::terms::advection::transport;
use crate::analysis::spectrum::shell_count;
use crate::base::choices::Precision;
use crate::base::error::{Error, Result, require};
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::base::ranks::Ranks;
use crate::closures::external::adapters::adapt;
use crate::closures::external::traits::ExternalClosure;
use crate::closures::germano::{Filtered, cs_squared, test_filter};
use crate::closures::interface::{Built, Estimator, Moment, Observation, Resolved};
use crate::closures::registry::Model;
use crate::closures::sum::{ClosureSum, Origin};
use crate::closures::variance::mean_flow::remove_mean;
use crate::engine::{GridField, Parity, Real, SpectralField};
use crate::operators::discretisation::Discretisation;
use crate::operators::force_sum::ForceSum;
use crate::settings::Settings;
use crate::settings::plan::{Attachments, Plan};

/// The closures of a run, fed one field after another as if they were the steps of a run.
pub struct Subgrid {
    typed: Box<dyn Evaluate>,
    settings: Settings,
    /// The time of the next field, and whether any field has come before it.
    moment: Moment,
    has_begun: bool,
}

/// What the closures do to each shell of a [spectrum](crate::analysis::spectrum).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SubgridTransfer {
    /// The rate at which they change the shell's energy, per unit wavenumber.
    pub rate: Vec<f64>,
    /// The effective viscosity, which would change it at the same rate. It is NaN in an empty shell.
    pub viscosity: Vec<f64>,
}

/// A shell with less than this part of the largest one's gradients holds only round-off.
const EMPTY_SHELL: f64 = 1e-24;

trait Evaluate: Send {
    fn transfer(&mut self, velocity: &Field, moment: Moment) -> Result<SubgridTransfer>;
    fn add_closure(&mut self, closure: Box<dyn ExternalClosure>, settings: &Settings)
    -> Result<()>;
    fn advance(&mut self, moment: Moment);
    fn test_filter(&self, field: &Field) -> Result<Field>;
    fn variance(&mut self, velocity: &Field) -> Result<Field>;
    /// The dissipation, and the stress if that is wanted and exists.
    fn local_terms(
        &mut self,
        velocity: &Field,
        moment: Moment,
        wants_stress: bool,
    ) -> Result<(Field, Option<Field>)>;
}

impl Subgrid {
    /// The models of `settings`, for fields on `grid`.
    pub fn new(grid: Grid, settings: &Settings) -> Result<Self> {
        let plan = plan(grid, settings)?;
        let typed: Box<dyn Evaluate> = match settings.precision {
            Precision::F64 => Box::new(Typed::<f64>::new(&plan)),
            Precision::F32 => Box::new(Typed::<f32>::new(&plan)),
        };
        Ok(Self { typed, settings: settings.clone(), moment: Moment::default(), has_begun: false })
    }

    /// Adds a closure of your own to those whose [dissipation](Self::dissipation) is found.
    pub fn add_closure(&mut self, closure: impl ExternalClosure + 'static) -> Result<()> {
        self.typed.add_closure(Box::new(closure), &self.settings)
    }

    /// Says when the next field is. Without this, the fields are the settings' `dt` apart. The
    /// temporal model needs one of the two to follow a mean flow.
    pub fn set_moment(&mut self, moment: Moment) {
        self.moment = Moment { stage: 0, ..moment };
    }

    /// The energy that the closures remove at each point, per unit time.
    pub fn dissipation(&mut self, velocity: &Field) -> Result<Field> {
        let moment = self.next_moment();
        Ok(self.typed.local_terms(velocity, moment, false)?.0)
    }

    /// The [dissipation](Self::dissipation), and the closures' subgrid stress unless one of them
    /// gives only a force. Of a variance tensor's flux it is the symmetric part.
    pub fn dissipation_and_stress(&mut self, velocity: &Field) -> Result<(Field, Option<Field>)> {
        let moment = self.next_moment();
        self.typed.local_terms(velocity, moment, true)
    }

    /// The energy that the closures give to each shell, with the drift of a variance tensor included.
    pub fn transfer(&mut self, velocity: &Field) -> Result<SubgridTransfer> {
        let moment = self.next_moment();
        self.typed.transfer(velocity, moment)
    }

    /// The variance tensor of the one model, which must give one.
    pub fn variance(&mut self, velocity: &Field) -> Result<Field> {
        self.next_moment();
        self.typed.variance(velocity)
    }

    /// The field after the test filter of the dynamic models, which treats all components alike.
    pub fn test_filter(&self, field: &Field) -> Result<Field> {
        self.typed.test_filter(field)
    }

    /// Makes the last field the past, and returns the moment of the new one.
    fn next_moment(&mut self) -> Moment {
        let (now, dt) = (self.moment, self.settings.step.dt().unwrap_or(0.0));
        if std::mem::replace(&mut self.has_begun, true) {
            self.typed.advance(now);
        }
        self.moment = Moment { time: now.time + dt, step: now.step + 1, stage: 0, dt, full_dt: dt };
        now
    }
}

/// The dynamic Smagorinsky model's `Cs²` for this velocity, before it is clipped at zero.
pub fn germano(velocity: &Field, settings: &Settings) -> Result<f64> {
    fn typed<T: Real>(velocity: &Field, plan: &Plan) -> Result<f64> {
        let space = Discretisation::<T>::new(plan.grid(), plan.kept_modes(), plan.ranks());
        let w_hat = solenoidal_modes(&space, velocity)?;
        let flow = Resolved::alone(&space, &w_hat, Moment::default());
        Ok(cs_squared(&flow, &mut Filtered::new(&space, Parity::REDUCED)))
    }
    let settings =
        Settings { model: Model::DynamicSmagorinsky, added_models: Vec::new(), ..settings.clone() };
    let plan = plan(velocity.grid(), &settings)?;
    match settings.precision {
        Precision::F64 => typed::<f64>(velocity, &plan),
        Precision::F32 => typed::<f32>(velocity, &plan),
    }
}

fn plan(grid: Grid, settings: &Settings) -> Result<Plan> {
    require!(settings.scheme.symmetry().is_none(), "closures cannot use a symmetry");
    Plan::new(grid, &Ranks::solo(), settings, Attachments::default())
}

fn check_velocity<T: Real>(space: &Discretisation<T>, velocity: &Field) -> Result<()> {
    velocity.ranks().require_solo("a closure outside a run")?;
    velocity.expect(Kind::Vector, "the velocity")?;
    velocity.expect_on(space.grid(), "the velocity")
}

/// The field after the band limit and the projection that a run would apply.
fn solenoidal_modes<T: Real>(
    space: &Discretisation<T>,
    velocity: &Field,
) -> Result<SpectralField<T>> {
    check_velocity(space, velocity)?;
    let w_hat = space.on_grid().analyse(velocity);
    space.project(&w_hat);
    Ok(w_hat)
}

struct Typed<T> {
    space: Discretisation<T>,
    /// A second copy of the model, if it is the only one and gives a variance tensor.
    estimator: Option<Box<dyn Estimator<T>>>,
    closures: ClosureSum<T>,
    /// Whether `estimator`, and not `closures`, was given the latest field.
    is_estimating: bool,
}

impl<T: Real> Typed<T> {
    fn new(plan: &Plan) -> Self {
        let space = Discretisation::new(plan.grid(), plan.kept_modes(), plan.ranks());
        let models = plan.settings().model_options();
        let estimator = match models.first().map(|(model, options)| model.build(&space, options)) {
            Some(Built::Variance(estimator)) if models.len() == 1 => Some(estimator),
            _ => None,
        };
        let closures = ClosureSum::new(&space, &models, plan.settings().drift);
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
        let (space, w_hat) = (&self.space, solenoidal_modes(&self.space, velocity)?);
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
            .add(Origin::External, adapt(&self.space, closure, settings.nu, settings.drift)?);
        Ok(())
    }

    fn test_filter(&self, field: &Field) -> Result<Field> {
        test_filter(&self.space, field)
    }

    fn advance(&mut self, moment: Moment) {
        match &mut self.estimator {
            Some(estimator) if self.is_estimating => estimator.advance(&self.space, moment),
            _ => self.closures.advance(&self.space, moment),
        }
    }

    fn variance(&mut self, velocity: &Field) -> Result<Field> {
        let space = &self.space;
        check_velocity(space, velocity)?;
        let refusal = || {
            Error::Input(
                "that model has no variance tensor: choose one of spatial, temporal and opt-ss"
                    .into(),
            )
        };
        let estimator = self.estimator.as_mut().ok_or_else(refusal)?;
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
        let (space, w_hat) = (&self.space, solenoidal_modes(&self.space, velocity)?);
        let flow = Resolved::alone(space, &w_hat, moment);
        self.closures.prepare(&flow)?;
        let rate = self.closures.local_dissipation(&flow);
        let stress = wants_stress.then(|| self.closures.local_stress(&flow)).flatten();
        self.is_estimating = false;
        let stress = stress.map(|stress| self.field(Kind::Tensor, &stress)).transpose()?;
        Ok((self.field(Kind::Scalar, &rate)?, stress))
    }
}
