//! From settings and fields to a run. The checks are made here, once, before any work.

use super::clock::Clock;
use super::simulation::Simulation;
use crate::base::error::{Result, require};
use crate::base::field::{Field, Kind};
use crate::base::random::own_seed;
use crate::integrator::Given;
use crate::settings::Settings;
use crate::settings::plan::{Attachments, Plan};
use crate::solvers;

/// Gathers what a run is given besides its velocity, and [starts](Self::start) it.
pub struct Builder<'a> {
    settings: &'a Settings,
    given: Given<'a>,
    is_closed_by_noise: bool,
}

impl<'a> Builder<'a> {
    /// A run with these settings.
    pub fn new(settings: &'a Settings) -> Self {
        Self { settings, given: Given::default(), is_closed_by_noise: false }
    }

    /// Adds a passive scalar.
    pub fn scalar(mut self, scalar: impl Into<Option<&'a Field>>) -> Self {
        self.given.scalar = scalar.into();
        self
    }

    /// Adds a steady force to `∂t w`. Its work is the history's `power`.
    pub fn body_force(mut self, force: impl Into<Option<&'a Field>>) -> Self {
        self.given.body_force = force.into();
        self
    }

    /// Adds a fixed variance tensor to the closures, or a scalar times the identity.
    pub fn variance(mut self, variance: impl Into<Option<&'a Field>>) -> Self {
        self.given.variance = variance.into();
        self
    }

    /// Makes the scalar follow one realisation of the noise with these divergence-free modes. If
    /// `as_closure`, their `a = Σ φφᵀ` is also the default of [`Self::variance`]. In a
    /// [stochastic](Settings::stochastic) run the noise carries the velocity too, in place of that.
    pub fn noise(
        mut self,
        modes: impl IntoIterator<Item = Result<Field>> + 'a,
        as_closure: bool,
    ) -> Self {
        self.given.noise = Some(Box::new(modes.into_iter()));
        self.is_closed_by_noise = as_closure && !self.settings.stochastic;
        self
    }

    /// Starts from the kept, divergence-free part of `velocity`, at `time`.
    pub fn start(self, velocity: Field, time: f64) -> Result<Simulation> {
        velocity.expect(Kind::Vector, "the velocity")?;
        require!(time.is_finite(), "the starting time must be a finite number, not {time}");
        let seed = self.settings.seed.or_else(|| Some(own_seed(&velocity, time)));
        let settings = Settings { seed, ..self.settings.clone() };
        let mut plan = Plan::new(velocity.grid(), velocity.ranks(), &settings, self.attachments())?;
        let (integrator, removed) = solvers::start(&mut plan, velocity, self.given)?;
        let squares = integrator.measure().mean_squares;
        require!(
            squares.velocity.is_finite() && squares.gradient.is_finite(),
            "the velocity is not finite, or too large to square in {}: rescale it",
            settings.precision
        );
        let clock = Clock { time, ..Clock::default() };
        Ok(Simulation { clock, removed, ..Simulation::around(plan, integrator) })
    }

    fn attachments(&self) -> Attachments {
        let Given { scalar, body_force, variance, noise } = &self.given;
        Attachments {
            scalar: scalar.is_some(),
            tensor: variance.is_some() || self.is_closed_by_noise,
            body_force: body_force.is_some(),
            closures: Vec::new(),
            noise: noise.as_ref().map(|_| 0),
        }
    }
}

impl Simulation {
    /// Starts from the kept, divergence-free part of `velocity`, at `time`. A [`Builder`] can add
    /// other fields.
    pub fn new(velocity: Field, time: f64, settings: &Settings) -> Result<Self> {
        Builder::new(settings).start(velocity, time)
    }
}
