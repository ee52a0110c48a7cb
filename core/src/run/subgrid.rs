//! The closures applied to given fields, outside a run.

use super::footprint::memory_estimate;
use super::settings::Settings;
use crate::base::choices::Precision;
use crate::base::error::{Error, Result, require};
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::base::memory;
use crate::base::ranks::Ranks;
use crate::closures::germano::Filtered;
use crate::closures::supplied::VarianceModel;
use crate::closures::variance::Estimator;
use crate::closures::{self, Closure, Family, Model, dynamic_smagorinsky};
use crate::engine::{GridField, Parity, Real, SpectralField};
use crate::operators::discretisation::Discretisation;

/// A built-in model, fed one field after another as if they were the steps of a run.
pub struct Subgrid(Box<dyn Evaluate>);

trait Evaluate: Send {
    fn variance(&mut self, velocity: &Field) -> Result<Field>;
    fn dissipation(&mut self, velocity: &Field) -> Result<Field>;
}

impl Subgrid {
    /// The model of `settings`, for fields on `grid`.
    pub fn new(grid: Grid, settings: &Settings) -> Result<Self> {
        check(grid, settings)?;
        Ok(Self(match settings.precision {
            Precision::F64 => Box::new(Typed::<f64>::new(grid, settings)),
            Precision::F32 => Box::new(Typed::<f32>::new(grid, settings)),
        }))
    }

    /// The energy that the model's flux removes at each point, per unit time.
    pub fn dissipation(&mut self, velocity: &Field) -> Result<Field> {
        self.0.dissipation(velocity)
    }
}

impl VarianceModel for Subgrid {
    fn variance(&mut self, velocity: &Field) -> Result<Field> {
        self.0.variance(velocity)
    }
}

/// The dynamic Smagorinsky model's `Cs²` for this velocity, before it is clipped at zero.
pub fn germano(velocity: &Field, settings: &Settings) -> Result<f64> {
    fn typed<T: Real>(velocity: &Field, settings: &Settings) -> Result<f64> {
        let space =
            Discretisation::<T>::new(velocity.grid(), settings.kept_modes(), &Ranks::solo());
        let w = solenoidal_modes(&space, velocity)?;
        Ok(dynamic_smagorinsky::cs_squared(&space, &w, &mut Filtered::new(&space, Parity::REDUCED)))
    }
    let settings = Settings { model: Model::DynamicSmagorinsky, ..settings.clone() };
    check(velocity.grid(), &settings)?;
    match settings.precision {
        Precision::F64 => typed::<f64>(velocity, &settings),
        Precision::F32 => typed::<f32>(velocity, &settings),
    }
}

fn check(grid: Grid, settings: &Settings) -> Result<()> {
    settings.check(grid, &Ranks::solo())?;
    require!(settings.symmetry.is_none(), "closures cannot use a symmetry");
    memory::check(
        memory_estimate(grid, settings, &Ranks::solo()),
        &format!("{} on a {grid} grid", settings.model),
    )
}

fn check_velocity<T: Real>(space: &Discretisation<T>, velocity: &Field) -> Result<()> {
    velocity.ranks().require_solo("a closure outside a run")?;
    velocity.expect(Kind::Vector, "the velocity")?;
    velocity.expect_on(space.grid(), "the velocity")
}

/// The field as a run would take it in.
fn solenoidal_modes<T: Real>(
    space: &Discretisation<T>,
    velocity: &Field,
) -> Result<SpectralField<T>> {
    check_velocity(space, velocity)?;
    let w = space.on_grid().analyse(velocity);
    space.project(&w);
    Ok(w)
}

struct Typed<T> {
    space: Discretisation<T>,
    estimator: Option<Box<dyn Estimator<T>>>,
    closure: Option<Box<dyn Closure<T>>>,
    w: GridField<T>,
    a: GridField<T>,
}

impl<T: Real> Typed<T> {
    fn new(grid: Grid, settings: &Settings) -> Self {
        let space = Discretisation::new(grid, settings.kept_modes(), &Ranks::solo());
        let estimator = match settings.model.family(&space, settings) {
            Family::Variance(estimator) => Some(estimator),
            _ => None,
        };
        Self {
            estimator,
            closure: closures::build(&space, settings),
            w: space.values(3),
            a: space.values(6),
            space,
        }
    }
}

impl<T: Real> Evaluate for Typed<T> {
    fn variance(&mut self, velocity: &Field) -> Result<Field> {
        check_velocity(&self.space, velocity)?;
        let refusal = || {
            Error::Input(
                "that model has no variance tensor: choose spatial, temporal or opt-ss".into(),
            )
        };
        let estimator = self.estimator.as_mut().ok_or_else(refusal)?;
        self.w.read(velocity.as_slice());
        estimator.estimate(&self.space, &self.w, &mut self.a)?;
        estimator.advance();
        let mut tensor = Field::zeros(Kind::Tensor, self.space.grid())?;
        self.a.write(tensor.as_slice_mut());
        Ok(tensor)
    }

    fn dissipation(&mut self, velocity: &Field) -> Result<Field> {
        let (w, mut rate) = (solenoidal_modes(&self.space, velocity)?, self.space.values(1));
        if let Some(closure) = &mut self.closure {
            closure.prepare(&self.space, &w)?;
            closure.local_dissipation(&self.space, &w, &mut rate);
            closure.advance();
        }
        let mut field = Field::zeros(Kind::Scalar, self.space.grid())?;
        rate.write(field.as_slice_mut());
        Ok(field)
    }
}
