//! The subgrid models. Each is one file, and one line of the registry below.
//!
//! There are two families. An [`EddyViscosity`](eddy_viscosity::EddyViscosity) gives `ν_t` from
//! the velocity gradient at a point. An [`Estimator`] gives the variance tensor `a` from the
//! velocity, once a step.

pub(crate) mod covariance;
pub(crate) mod dynamic_smagorinsky;
pub(crate) mod eddy_viscosity;
pub(crate) mod gain;
pub(crate) mod germano;
pub(crate) mod optimal;
pub(crate) mod smagorinsky;
pub(crate) mod span;
pub(crate) mod spatial;
pub(crate) mod supplied;
pub(crate) mod temporal;
pub(crate) mod variance;
pub(crate) mod vreman;
pub(crate) mod wale;

use crate::base::choices::choice;
use crate::base::error::Result;
use crate::base::saved_state::SavedState;
use crate::engine::{GridField, Real, SpectralField};
use crate::operators::discretisation::Discretisation;
use crate::run::settings::Settings;
use variance::choices::Gain;

pub use supplied::VarianceModel;
pub(crate) use variance::{Estimator, VarianceClosure};

macro_rules! registry {
    ($($(#[$meaning:meta])* $variant:ident = $word:literal => $build:expr,)+) => {
        choice! {
            /// A built-in closure.
            Model { $($(#[$meaning])* $variant = $word,)+ }
        }

        impl Model {
            pub(crate) fn family<T: Real>(self, space: &Discretisation<T>, settings: &Settings) -> Family<T> {
                match self { $(Self::$variant => $build(space, settings),)+ }
            }
        }
    };
}

registry! {
    /// No closure: a DNS, if the grid is fine enough.
    None = "none" => |_, _| Family::None,
    /// Smagorinsky's eddy viscosity, with a fixed constant.
    Smagorinsky = "smagorinsky" => smagorinsky::build,
    /// Smagorinsky's eddy viscosity, with the constant of Germano and Lilly.
    DynamicSmagorinsky = "dyn-smag" => dynamic_smagorinsky::build,
    /// The wall-adapting local eddy viscosity of Nicoud and Ducros.
    Wale = "wale" => wale::build,
    /// Vreman's eddy viscosity.
    Vreman = "vreman" => vreman::build,
    /// The variance tensor from the covariance over neighbouring points.
    Spatial = "spatial" => spatial::build,
    /// The variance tensor from the covariance over the last three steps.
    Temporal = "temporal" => temporal::build,
    /// The diagonal variance tensor that best satisfies scale similarity.
    OptimalSimilarity = "opt-ss" => optimal::build,
}

pub(crate) enum Family<T> {
    None,
    EddyViscosity(Box<dyn Closure<T>>),
    Variance(Box<dyn Estimator<T>>),
}

impl Model {
    pub(crate) fn default_gain(self) -> Option<Gain> {
        match self {
            Self::Spatial => Some(Gain::Dynamic),
            Self::Temporal => Some(Gain::Kolmogorov),
            _ => None,
        }
    }
}

/// The closure that `settings` name.
pub(crate) fn build<T: Real>(
    space: &Discretisation<T>,
    settings: &Settings,
) -> Option<Box<dyn Closure<T>>> {
    match settings.model.family(space, settings) {
        Family::None => None,
        Family::EddyViscosity(closure) => Some(closure),
        Family::Variance(model) => Some(Box::new(VarianceClosure::new(space, settings, model))),
    }
}

/// A history column and its value.
pub(crate) type Column = (&'static str, f64);

/// What a model reports, and what it carries from step to step.
pub(crate) trait Memory<T>: Send {
    /// The model's history columns, as of the latest field. The names never change.
    fn columns(&self) -> Vec<Column> {
        Vec::new()
    }

    /// The step is taken, and the latest field becomes the past.
    fn advance(&mut self) {}

    /// Saves the past. The latest field is left out, since a restart sees it again.
    fn save(&self, _space: &Discretisation<T>, _state: &mut SavedState) {}

    fn restore(&mut self, _space: &Discretisation<T>, _state: &mut SavedState) -> Result<()> {
        Ok(())
    }
}

/// A closure, as the time loop sees it.
pub(crate) trait Closure<T>: Memory<T> {
    /// Computes, from the field at the start of a step, what stays frozen over it.
    fn prepare(&mut self, space: &Discretisation<T>, w: &SpectralField<T>) -> Result<()>;

    /// Stores the divergence of the subgrid flux in `force`, and returns its fastest decay rate.
    fn diffuse(
        &self,
        space: &Discretisation<T>,
        w: &SpectralField<T>,
        force: &SpectralField<T>,
    ) -> f64;

    /// The same for a passive scalar.
    fn diffuse_scalar(
        &self,
        space: &Discretisation<T>,
        w: &SpectralField<T>,
        theta: &SpectralField<T>,
        force: &SpectralField<T>,
    );

    /// Stores the energy that the closure removes at each point, per unit time.
    fn local_dissipation(
        &self,
        space: &Discretisation<T>,
        w: &SpectralField<T>,
        rate: &mut GridField<T>,
    );

    /// The velocity that adds to `w` in advection.
    fn drift(&self) -> Option<&SpectralField<T>> {
        None
    }
}
