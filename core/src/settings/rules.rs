//! The three settings that are a choice between alternatives, each with its own numbers. In a
//! checkpoint, each is a few flat keys that are named as the options.

use crate::base::choices::{Dealias, SchemeName, Symmetry};
use crate::base::error::{Error, Result, require};
use serde::{Deserialize, Serialize};

/// How the length of a step is chosen.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "StoredStep", try_from = "StoredStep")]
pub enum Step {
    /// Every step has this length.
    Fixed(f64),
    /// A step times the fastest rate of advection and diffusion is π times this. Stable up to 0.83.
    Cfl(f64),
    /// A step's estimated error is the part `error` of the velocity's fluctuation.
    Tolerance {
        /// 1e-4 suits most runs.
        error: f64,
        /// The CFL number of what a closure counts as a [full step](crate::Moment::full_dt).
        cfl: f64,
    },
}

impl Step {
    /// The default CFL number.
    pub const CFL: f64 = 0.7;

    /// The rule that these options ask for.
    pub fn new(dt: Option<f64>, cfl: f64, tolerance: Option<f64>) -> Result<Self> {
        require!(
            dt.and(tolerance).is_none(),
            "`dt` fixes the step that `tolerance` would choose: give one"
        );
        let by_error = tolerance.map(|error| Self::Tolerance { error, cfl });
        Ok(dt.map(Self::Fixed).or(by_error).unwrap_or(Self::Cfl(cfl)))
    }

    /// The length, if it is fixed.
    pub fn dt(self) -> Option<f64> {
        if let Self::Fixed(dt) = self { Some(dt) } else { None }
    }

    /// The CFL number, or the default one if the step is fixed.
    pub fn cfl(self) -> f64 {
        if let Self::Cfl(cfl) | Self::Tolerance { cfl, .. } = self { cfl } else { Self::CFL }
    }

    /// The error of a step, if that chooses it.
    pub fn tolerance(self) -> Option<f64> {
        if let Self::Tolerance { error, .. } = self { Some(error) } else { None }
    }
}

#[derive(Serialize, Deserialize)]
struct StoredStep {
    dt: Option<f64>,
    cfl: f64,
    tolerance: Option<f64>,
}

impl From<Step> for StoredStep {
    fn from(it: Step) -> Self {
        Self { dt: it.dt(), cfl: it.cfl(), tolerance: it.tolerance() }
    }
}

impl TryFrom<StoredStep> for Step {
    type Error = Error;

    fn try_from(it: StoredStep) -> Result<Self> {
        Self::new(it.dt, it.cfl, it.tolerance)
    }
}

/// The discretisation in space.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "StoredScheme", try_from = "StoredScheme")]
#[non_exhaustive]
pub enum Scheme {
    /// Fourier modes, free of aliasing.
    Spectral {
        /// The kept modes.
        dealias: Dealias,
        /// A symmetry to exploit, in a DNS.
        symmetry: Option<Symmetry>,
    },
    /// Galerkin's method on divergence-free spline wavelets.
    Wavelet,
    /// Harlow and Welch's second-order finite volumes, with each component on the faces of the cells.
    Staggered,
}

impl Default for Scheme {
    fn default() -> Self {
        Self::Spectral { dealias: Dealias::ThreeHalves, symmetry: None }
    }
}

impl Scheme {
    /// The scheme that these options ask for.
    pub fn new(name: SchemeName, dealias: Dealias, symmetry: Option<Symmetry>) -> Result<Self> {
        if name == SchemeName::Spectral {
            return Ok(Self::Spectral { dealias, symmetry });
        }
        require!(
            dealias == Dealias::ThreeHalves,
            "`scheme = {name}` uses every mode of the grid: leave out `dealias = {dealias}`"
        );
        require!(symmetry.is_none(), "`symmetry` is for a spectral DNS: leave out `scheme`");
        Ok(if name == SchemeName::Wavelet { Self::Wavelet } else { Self::Staggered })
    }

    /// The same scheme with other kept modes.
    pub fn keeping(self, dealias: Dealias) -> Result<Self> {
        Self::new(self.name(), dealias, self.symmetry())
    }

    /// What users call it.
    pub fn name(self) -> SchemeName {
        match self {
            Self::Spectral { .. } => SchemeName::Spectral,
            Self::Wavelet => SchemeName::Wavelet,
            Self::Staggered => SchemeName::Staggered,
        }
    }

    /// The kept modes.
    pub fn dealias(self) -> Dealias {
        if let Self::Spectral { dealias, .. } = self { dealias } else { Dealias::ThreeHalves }
    }

    /// The symmetry that it exploits.
    pub fn symmetry(self) -> Option<Symmetry> {
        if let Self::Spectral { symmetry, .. } = self { symmetry } else { None }
    }
}

#[derive(Serialize, Deserialize)]
struct StoredScheme {
    scheme: SchemeName,
    dealias: Dealias,
    symmetry: Option<Symmetry>,
}

impl From<Scheme> for StoredScheme {
    fn from(it: Scheme) -> Self {
        Self { scheme: it.name(), dealias: it.dealias(), symmetry: it.symmetry() }
    }
}

impl TryFrom<StoredScheme> for Scheme {
    type Error = Error;

    fn try_from(it: StoredScheme) -> Result<Self> {
        Self::new(it.scheme, it.dealias, it.symmetry)
    }
}

/// The force that keeps the turbulence going. With no `shells`, the last one follows the box.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(into = "StoredForcing", try_from = "StoredForcing")]
#[non_exhaustive]
pub enum Forcing {
    /// The flow decays. In a channel, a uniform force along x holds its bulk velocity.
    #[default]
    None,
    /// A constant power goes into the lowest shells.
    Power {
        /// The energy per unit time.
        power: f64,
        /// The last shell that is forced.
        shells: Option<u32>,
    },
    /// The force is this rate times `w − ⟨w⟩`.
    Linear(f64),
    /// In a channel, this uniform force along x.
    PressureGradient(f64),
    /// Each of the lowest shells keeps its energy.
    HeldEnergy {
        /// The last shell that is forced.
        shells: Option<u32>,
    },
}

impl Forcing {
    /// The forcing that these options ask for. A `power` or a `rate` of zero asks for none.
    pub fn new(power: f64, rate: f64, holds_energy: bool) -> Result<Self> {
        let mut asked = [
            (power != 0.0).then_some(Self::Power { power, shells: None }),
            (rate != 0.0).then_some(Self::Linear(rate)),
            holds_energy.then_some(Self::HeldEnergy { shells: None }),
        ]
        .into_iter()
        .flatten();
        let first = asked.next().unwrap_or_default();
        require!(
            asked.next().is_none(),
            "a run has one forcing: choose `forcing`, `linear_forcing` or `hold_energy`"
        );
        Ok(first)
    }

    /// The same on other shells, if it acts on shells.
    pub fn up_to(mut self, last: Option<u32>) -> Self {
        if let Self::Power { shells, .. } | Self::HeldEnergy { shells } = &mut self {
            *shells = last;
        }
        self
    }

    /// Whether it acts on the lowest shells alone.
    pub fn acts_on_shells(self) -> bool {
        matches!(self, Self::Power { .. } | Self::HeldEnergy { .. })
    }

    /// The last shell that is forced, if one has been chosen.
    pub fn shells(self) -> Option<u32> {
        if let Self::Power { shells, .. } | Self::HeldEnergy { shells } = self {
            shells
        } else {
            None
        }
    }

    pub(crate) fn power(self) -> f64 {
        if let Self::Power { power, .. } = self { power } else { 0.0 }
    }

    pub(crate) fn rate(self) -> f64 {
        if let Self::Linear(rate) = self { rate } else { 0.0 }
    }

    pub(crate) fn pressure_gradient(self) -> Option<f64> {
        if let Self::PressureGradient(force) = self { Some(force) } else { None }
    }

    pub(crate) fn holds_energy(self) -> bool {
        matches!(self, Self::HeldEnergy { .. })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
struct StoredForcing {
    forcing: f64,
    linear_forcing: f64,
    hold_energy: bool,
    forced_shells: Option<u32>,
    pressure_gradient: Option<f64>,
}

impl From<Forcing> for StoredForcing {
    fn from(it: Forcing) -> Self {
        Self {
            forcing: it.power(),
            linear_forcing: it.rate(),
            hold_energy: it.holds_energy(),
            forced_shells: it.shells(),
            pressure_gradient: it.pressure_gradient(),
        }
    }
}

impl TryFrom<StoredForcing> for Forcing {
    type Error = Error;

    fn try_from(it: StoredForcing) -> Result<Self> {
        let in_box = Self::new(it.forcing, it.linear_forcing, it.hold_energy)?;
        Ok(it.pressure_gradient.map_or(in_box.up_to(it.forced_shells), Self::PressureGradient))
    }
}
