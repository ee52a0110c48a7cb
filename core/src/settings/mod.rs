//! Everything that defines a run, apart from its fields.

mod constants;
mod defaults;

use crate::base::choices::{Dealias, Degree, Precision, Scheme, Symmetry, TestFilter};
use crate::base::error::{Result, require};
use crate::base::grid::Grid;
use crate::base::ranks::Ranks;
use crate::closures::registry::Model;
use crate::closures::variance::choices::Drift;
use crate::operators::discretisation::KeptModes;
use crate::operators::wavelet::basis::check_grid;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The settings of a run. Start from [`Settings::default`], an inviscid spectral run with no
/// model. Each is named after its `les-step` flag, in checkpoints too.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Settings {
    /// The kinematic viscosity.
    pub nu: f64,
    /// A fixed time step. Without it the step follows `cfl`.
    pub dt: Option<f64>,
    /// The step times the fastest rate of advection and diffusion, over π. Stable up to 0.83.
    pub cfl: f64,
    /// The error of one step, relative to the velocity's fluctuation. With it, each step is chosen
    /// from an estimate of that error, and not from `cfl`.
    pub tolerance: Option<f64>,
    /// The discretisation.
    pub scheme: Scheme,
    /// The degree of the wavelet scheme and of the wavelet test filter.
    pub degree: Degree,
    /// The kept modes.
    pub dealias: Dealias,
    /// The real type.
    pub precision: Precision,
    /// A symmetry to exploit, in a spectral DNS.
    pub symmetry: Option<Symmetry>,
    /// The closure.
    pub model: Model,
    /// More closures, which are added to `model`.
    pub added_models: Vec<Model>,
    /// The closures' constants that have been [set](Self::set_constants), as `model.name`.
    pub(crate) constants: BTreeMap<String, String>,
    /// The drift of a variance tensor.
    pub drift: Drift,
    /// The test filter, if not the scheme's own.
    pub test_filter: Option<TestFilter>,
    /// The closures' filter width `Δ` in grid spacings, if it is not to follow the kept modes.
    pub filter_width: Option<f64>,
    /// The angular velocity `Ω` of the frame, which adds the force `−2Ω × (w − ⟨w⟩)`.
    pub rotation: [f64; 3],
    /// The power put into the lowest shells.
    pub forcing: f64,
    /// The rate `A` of the force `A (w − ⟨w⟩)`, in place of `forcing`.
    pub linear_forcing: f64,
    /// Whether a force holds the energy of each forced shell, in place of `forcing`.
    pub hold_energy: bool,
    /// The last shell that is forced, if it is not to follow the box.
    pub forced_shells: Option<u32>,
    /// The passive scalar's molecular diffusivity, if not `nu`.
    pub diffusivity: Option<f64>,
    /// How many times faster the closures diffuse the velocity than the scalar.
    pub turbulent_schmidt: f64,
    /// Whether a noise carries the velocity. It is one on the smallest resolved scales, unless
    /// [`Simulation::set_noise`](crate::Simulation::set_noise) gives another.
    pub stochastic: bool,
    /// The seed of the noise, if it is not to follow from the start.
    pub seed: Option<u64>,
    /// Coarser grids, as points an axis, whose bands get history columns of their own.
    pub bands: Vec<usize>,
    /// Whether to go on with a run that is [in doubt](crate::Simulation::doubt). It is not saved.
    #[serde(skip)]
    pub insist: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            nu: 0.0,
            dt: None,
            cfl: 0.7,
            tolerance: None,
            scheme: Scheme::Spectral,
            degree: Degree::Cubic,
            dealias: Dealias::ThreeHalves,
            precision: Precision::F64,
            symmetry: None,
            model: Model::None,
            added_models: Vec::new(),
            constants: BTreeMap::new(),
            drift: Drift::Projected,
            test_filter: None,
            filter_width: None,
            rotation: [0.0; 3],
            forcing: 0.0,
            linear_forcing: 0.0,
            hold_energy: false,
            forced_shells: None,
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
    pub(crate) fn kept_modes(&self) -> KeptModes {
        let is_wavelet = self.resolved_test_filter() == TestFilter::Wavelet;
        let wavelet_filter = is_wavelet.then_some(self.degree);
        KeptModes {
            dealias: self.dealias,
            symmetry: self.symmetry,
            wavelet_filter,
            filter_width: self.resolved_filter_width(),
            chains_shifts: self.tolerance.is_some(),
        }
    }

    /// How many of the three forcings are on.
    fn forcings(&self) -> usize {
        [self.forcing > 0.0, self.linear_forcing > 0.0, self.hold_energy]
            .map(usize::from)
            .iter()
            .sum()
    }

    /// The built-in closures of the run. There are none for the model `none`.
    pub fn models(&self) -> impl Iterator<Item = Model> + use<'_> {
        let all = [&self.model].into_iter().chain(&self.added_models);
        all.copied().filter(|&model| model != Model::None)
    }

    /// Refuses absurd values, and what cannot be done on this grid or these ranks.
    pub fn check(&self, grid: Grid, ranks: &Ranks) -> Result<()> {
        self.check_numbers()?;
        self.check_models()?;
        self.check_tolerance()?;
        self.check_forced_shells(grid)?;
        let is_wavelet = self.scheme == Scheme::Wavelet;
        if is_wavelet || self.resolved_test_filter() == TestFilter::Wavelet {
            check_grid(grid)?;
            require!(
                self.dealias == Dealias::ThreeHalves,
                "wavelets use every mode of the grid: leave out --dealias {}",
                self.dealias
            );
        }
        require!(
            self.forcings() <= 1,
            "a run has one forcing: choose --forcing, --linear-forcing or --hold-energy"
        );
        require!(
            !self.stochastic || (!is_wavelet && self.symmetry.is_none()),
            "--stochastic is for the spectral scheme in the whole box: leave out --scheme and --symmetry"
        );
        require!(
            self.symmetry.is_none()
                || (!is_wavelet
                    && self.models().next().is_none()
                    && self.forcings() == 0
                    && self.rotation == [0.0; 3]),
            "--symmetry is for an unforced spectral DNS: leave out --model, --scheme, --rotation and any forcing"
        );
        require!(
            self.symmetry.is_none() || self.dealias != Dealias::PhaseShift,
            "a shifted grid has no mirror planes: leave out --symmetry, or use --dealias 2/3"
        );
        let planes = grid.points()[0];
        require!(
            ranks.count() <= planes,
            "{} ranks cannot share the {planes} planes of a {grid} grid: use at most {planes} ranks",
            ranks.count()
        );
        if is_wavelet {
            ranks.require_solo("--scheme wavelet")?;
        }
        if self.symmetry.is_some() {
            ranks.require_solo("--symmetry")?;
        }
        Ok(())
    }

    fn check_tolerance(&self) -> Result<()> {
        let Some(tolerance) = self.tolerance else { return Ok(()) };
        let least = if self.precision == Precision::F32 { 1e-6 } else { 1e-14 };
        require!(
            (least..1.0).contains(&tolerance),
            "--tolerance must be below 1, and at least {least:e} to be clear of the round-off of {}, \
             not {tolerance:e}: 1e-4 suits most runs",
            self.precision
        );
        require!(self.dt.is_none(), "--dt fixes the step that --tolerance would choose: give one");
        self.check_step_suits_noise(self.stochastic)
    }

    #[doc(hidden)]
    pub fn check_step_suits_noise(&self, has_noise: bool) -> Result<()> {
        require!(
            self.tolerance.is_none() || !has_noise,
            "--tolerance would make the steps depend on a noise's draws, which biases an ensemble: \
             use --cfl or --dt with --stochastic and --noise"
        );
        Ok(())
    }

    fn check_numbers(&self) -> Result<()> {
        let at_least_zero = [
            ("the viscosity --nu", Some(self.nu)),
            ("--forcing", Some(self.forcing)),
            ("--linear-forcing", Some(self.linear_forcing)),
            ("--diffusivity", self.diffusivity),
        ];
        for (name, value) in at_least_zero {
            let value = value.unwrap_or(0.0);
            require!(value.is_finite() && value >= 0.0, "{name} must be zero or more, not {value}");
        }
        let positive = [
            ("--dt", self.dt),
            ("--cfl", Some(self.cfl)),
            ("--turbulent-schmidt", Some(self.turbulent_schmidt)),
            ("--filter-width", self.filter_width),
        ];
        for (name, value) in positive {
            let value = value.unwrap_or(1.0);
            require!(
                value.is_finite() && value > 0.0,
                "{name} must be more than zero, not {value}"
            );
        }
        require!(
            self.rotation.iter().all(|part| part.is_finite()),
            "--rotation must be three finite numbers, not {:?}",
            self.rotation
        );
        require!(self.bands.iter().all(|&n| n > 0), "--bands takes grid sizes, such as 32,64");
        Ok(())
    }
}
