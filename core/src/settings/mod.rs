//! Everything that defines a run, apart from its fields. [`Settings`] say what is wanted, and a
//! [`Plan`](plan::Plan) is made from them once they have been checked.

mod constants;
mod defaults;
pub mod plan;
pub mod rules;

use crate::base::choices::{Degree, Precision, TestFilter};
use crate::closures::registry::Model;
use crate::closures::variance::choices::Drift;
use rules::{Forcing, Scheme, Step};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// What is wanted of a run. Start from [`Settings::default`], an inviscid spectral run with no model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Settings {
    /// The kinematic viscosity.
    pub nu: f64,
    /// How the length of a step is chosen.
    #[serde(flatten)]
    pub step: Step,
    /// The discretisation in space.
    #[serde(flatten)]
    pub scheme: Scheme,
    /// The degree of the wavelet scheme and of the wavelet test filter.
    pub degree: Degree,
    /// The real type.
    pub precision: Precision,
    /// The closure.
    pub model: Model,
    /// More closures, which are added to `model`.
    pub added_models: Vec<Model>,
    /// The closures' constants that have been [set](Self::set_constants), as `model.name`.
    pub(crate) constants: BTreeMap<String, String>,
    /// What the sum of the closures is multiplied by, which only the bench changes.
    #[serde(default = "one", skip_serializing_if = "is_one")]
    pub(crate) closure_factor: f64,
    /// The drift of a variance tensor.
    pub drift: Drift,
    /// The test filter, if not the scheme's own.
    pub test_filter: Option<TestFilter>,
    /// The closures' filter width `Δ` in grid spacings, if it is not to follow the kept modes.
    pub filter_width: Option<f64>,
    /// The force that keeps the turbulence going.
    #[serde(flatten)]
    pub forcing: Forcing,
    /// The angular velocity `Ω` of the frame, which adds the force `−2Ω × (w − ⟨w⟩)`.
    pub rotation: [f64; 3],
    /// The passive scalar's molecular diffusivity, if not `nu`.
    pub diffusivity: Option<f64>,
    /// How many times faster the closures diffuse the velocity than the scalar.
    pub turbulent_schmidt: f64,
    /// Whether a noise carries the velocity. It is one on the smallest resolved scales, unless
    /// [`Builder::noise`](crate::Builder::noise) gives another.
    pub stochastic: bool,
    /// The seed of the noise, if it is not to follow from the start.
    pub seed: Option<u64>,
    /// Coarser grids, as points an axis, whose bands get history columns of their own.
    pub bands: Vec<usize>,
    /// Whether to go on with a run that is [in doubt](crate::Simulation::doubt). It is not saved.
    #[serde(skip)]
    pub insist: bool,
}

fn one() -> f64 {
    1.0
}

fn is_one(value: &f64) -> bool {
    *value == 1.0
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            nu: 0.0,
            // One rule for all closures lets a user's copy of a built-in one give the same run.
            step: Step::Cfl(Step::CFL),
            scheme: Scheme::default(),
            degree: Degree::Cubic,
            precision: Precision::F64,
            model: Model::None,
            added_models: Vec::new(),
            constants: BTreeMap::new(),
            closure_factor: 1.0,
            drift: Drift::Projected,
            test_filter: None,
            filter_width: None,
            forcing: Forcing::None,
            rotation: [0.0; 3],
            diffusivity: None,
            turbulent_schmidt: 1.0,
            stochastic: false,
            seed: None,
            bands: Vec::new(),
            insist: false,
        }
    }
}

impl Settings {
    /// The built-in closures of the run. There are none for the model `none`.
    pub fn models(&self) -> impl Iterator<Item = Model> + use<'_> {
        let all = [&self.model].into_iter().chain(&self.added_models);
        all.copied().filter(|&model| model != Model::None)
    }

    /// Makes the sum of these the run's built-in closures.
    pub fn set_models(&mut self, models: &[Model]) {
        let mut real = models.iter().copied().filter(|&model| model != Model::None);
        (self.model, self.added_models) = (real.next().unwrap_or(Model::None), real.collect());
    }
}
