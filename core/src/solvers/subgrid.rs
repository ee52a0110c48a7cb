//! The closures applied to given fields, outside a run.

use crate::base::choices::Precision;
use crate::base::error::{Result, require};
use crate::base::field::{Field, Kind};
use crate::base::geometry::Geometry;
use crate::base::grid::Grid;
use crate::base::ranks::Ranks;
use crate::channel::subgrid as in_channel;
use crate::closures::external::traits::ExternalClosure;
use crate::closures::interface::Moment;
use crate::closures::kinds::ClosureKind;
use crate::closures::registry::Model;
use crate::integrator::{Evaluate, SubgridTransfer};
use crate::periodic::subgrid as in_box;
use crate::settings::Settings;
use crate::settings::plan::{Attachments, Plan};

/// The closures of a run, fed one field after another as if they were the steps of a run.
pub struct Subgrid {
    typed: Box<dyn Evaluate>,
    grid: Grid,
    settings: Settings,
    /// The time of the next field, and whether any field has come before it.
    moment: Moment,
    has_begun: bool,
}

impl Subgrid {
    /// The models of `settings`, for fields on `grid`.
    pub fn new(grid: Grid, settings: &Settings) -> Result<Self> {
        require!(settings.scheme.symmetry().is_none(), "closures cannot use a symmetry");
        let plan = Plan::new(grid, &Ranks::solo(), settings, Attachments::default())?;
        let typed: Box<dyn Evaluate> = match (grid.geometry(), settings.precision) {
            (Geometry::Box, Precision::F64) => Box::new(in_box::Typed::<f64>::new(&plan)),
            (Geometry::Box, Precision::F32) => Box::new(in_box::Typed::<f32>::new(&plan)),
            (Geometry::Channel, Precision::F64) => Box::new(in_channel::Typed::<f64>::new(&plan)),
            (Geometry::Channel, Precision::F32) => Box::new(in_channel::Typed::<f32>::new(&plan)),
        };
        Ok(Self {
            typed,
            grid,
            settings: settings.clone(),
            moment: Moment::default(),
            has_begun: false,
        })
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
        Ok(self.local_terms(velocity, false)?.0)
    }

    /// The [dissipation](Self::dissipation), and the closures' subgrid stress unless one of them
    /// gives only a force. Of a variance tensor's flux it is the symmetric part.
    pub fn dissipation_and_stress(&mut self, velocity: &Field) -> Result<(Field, Option<Field>)> {
        self.local_terms(velocity, true)
    }

    fn local_terms(
        &mut self,
        velocity: &Field,
        wants_stress: bool,
    ) -> Result<(Field, Option<Field>)> {
        let moment = self.next_moment(velocity)?;
        let (mut rate, mut stress) = self.typed.local_terms(velocity, moment, wants_stress)?;
        for field in stress.iter_mut().chain([&mut rate]) {
            field.values_mut().mapv_inplace(|value| self.settings.closure_factor * value);
        }
        Ok((rate, stress))
    }

    /// The energy that the closures give to each shell, with the drift of a variance tensor included.
    pub fn transfer(&mut self, velocity: &Field) -> Result<SubgridTransfer> {
        let moment = self.next_moment(velocity)?;
        self.typed.transfer(velocity, moment)
    }

    /// The variance tensor of the one model, which must give one.
    pub fn variance(&mut self, velocity: &Field) -> Result<Field> {
        let kinds: Vec<_> = self.settings.models().map(|model| model.description().kind).collect();
        require!(
            kinds == [Some(ClosureKind::Variance)],
            "that model has no variance tensor: choose one of spatial, temporal and opt-ss"
        );
        self.next_moment(velocity)?;
        self.typed.variance(velocity)
    }

    /// The field after the test filter of the dynamic models, which treats all components alike.
    pub fn test_filter(&self, field: &Field) -> Result<Field> {
        self.typed.test_filter(field)
    }

    /// Makes the last field the past, and returns the moment of the new one.
    fn next_moment(&mut self, velocity: &Field) -> Result<Moment> {
        self.check(velocity)?;
        let (now, dt) = (self.moment, self.settings.step.dt().unwrap_or(0.0));
        if std::mem::replace(&mut self.has_begun, true) {
            self.typed.advance(now);
        }
        self.moment = Moment { time: now.time + dt, step: now.step + 1, stage: 0, dt, full_dt: dt };
        Ok(now)
    }

    fn check(&self, velocity: &Field) -> Result<()> {
        velocity.ranks().require_solo("a closure outside a run")?;
        velocity.expect(Kind::Vector, "the velocity")?;
        require!(
            velocity.grid().geometry() == self.grid.geometry(),
            "of the velocity and the closure's grid, only one has walls: make them for one geometry"
        );
        velocity.expect_on(self.grid, "the velocity")
    }
}

/// The dynamic Smagorinsky model's `Cs²` for a velocity, before it is clipped at zero. A channel has
/// one for each plane, and a box has only one.
pub fn germano_profile(velocity: &Field, settings: &Settings) -> Result<Vec<f64>> {
    let mut settings = settings.clone();
    settings.set_models(&[Model::DynamicSmagorinsky]);
    let subgrid = Subgrid::new(velocity.grid(), &settings)?;
    subgrid.check(velocity)?;
    subgrid.typed.germano(velocity)
}
