//! Everything that defines a run, apart from its fields.

use crate::closures::Model;
use crate::error::require;
use crate::{Error, Grid, Ranks, Result};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::str::FromStr;

/// Defines an enum whose variants have the names that users type.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($(#[$meaning:meta])* $variant:ident = $word:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$meaning])* #[serde(rename = $word)] $variant,)+
        }

        impl $name {
            /// The name of every choice, as `parse` takes it.
            pub const NAMES: &[&str] = &[$($word),+];
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(match self { $(Self::$variant => $word,)+ })
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                match text {
                    $($word => Ok(Self::$variant),)+
                    _ => Err($crate::Error::Input(format!("{text:?} is not one of {}", Self::NAMES.join(", ")))),
                }
            }
        }
    };
}
pub(crate) use choice;

choice! {
    /// The discretisation in space.
    Scheme {
        /// Fourier modes, free of aliasing.
        Spectral = "spectral",
        /// Galerkin on divergence-free spline wavelets.
        Wavelet = "wavelet",
    }
}

choice! {
    /// Which modes of an `n`-point axis the spectral scheme keeps.
    Dealias {
        /// `2|m| < n`: products are formed on a finer grid.
        ThreeHalves = "3/2",
        /// `3|m| < n`: products are formed on the grid itself.
        TwoThirds = "2/3",
    }
}

choice! {
    /// The real type of the arithmetic, or of a file. Sums are always `f64`.
    Precision {
        /// Double precision.
        F64 = "f64",
        /// Single precision.
        F32 = "f32",
    }
}

choice! {
    /// A symmetry that the flow keeps, and the solver may exploit.
    Symmetry {
        /// Mirror planes at `x = 0`, `y = 0` and `z = 0`.
        TaylorGreen = "taylor-green",
    }
}

choice! {
    /// The turbophoresis drift `v` of a variance tensor.
    Drift {
        /// `P(−½∇·a)`, which does no work.
        Projected = "projected",
        /// `−½∇·a`.
        Raw = "raw",
        /// No drift.
        None = "none",
    }
}

choice! {
    /// The filter to the next coarser scale.
    TestFilter {
        /// Keeps half of the band.
        Sharp = "sharp",
        /// Projects onto the next coarser level of splines.
        Wavelet = "wavelet",
    }
}

choice! {
    /// The degree of the wavelet scheme's splines along their own component.
    Degree {
        /// Quadratic, with the Cohen-Daubechies-Feauveau pairs (3,3) and (2,4).
        Quadratic = "2",
        /// Cubic, with the pairs (4,6) and (3,7).
        Cubic = "3",
    }
}

/// The time `G` that turns a covariance into a variance tensor.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Gain {
    /// The paper's `(Δ/η)^(5/3)·τ`.
    Kolmogorov,
    /// Fitted to the Germano identity.
    Dynamic,
    /// This number.
    #[serde(untagged)]
    Fixed(f64),
}

impl FromStr for Gain {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "kolmogorov" => Ok(Self::Kolmogorov),
            "dynamic" => Ok(Self::Dynamic),
            _ => text.parse().map(Self::Fixed).map_err(|_| {
                Error::Input(format!(
                    "{text:?} is not a gain: give a number, kolmogorov or dynamic"
                ))
            }),
        }
    }
}

impl fmt::Display for Gain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Kolmogorov => f.write_str("kolmogorov"),
            Self::Dynamic => f.write_str("dynamic"),
            Self::Fixed(gain) => write!(f, "{gain}"),
        }
    }
}

/// The settings of a run. Start from [`Settings::default`], an inviscid spectral run with no
/// model. Each is named after its `les-step` flag, in checkpoints too.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Settings {
    /// The kinematic viscosity.
    pub nu: f64,
    /// A fixed time step. Without it the step follows `cfl`.
    pub dt: Option<f64>,
    /// The step times the fastest rate of advection and diffusion, over π. Always stable up to 0.83.
    pub cfl: f64,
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
    /// Smagorinsky's constant, from which WALE and Vreman derive theirs.
    pub cs: f64,
    /// The gain of a covariance model, if not the model's own default.
    pub gain: Option<Gain>,
    /// The time `τ` of the Kolmogorov gain, if not the time step.
    pub tau: Option<f64>,
    /// The length `η` of the Kolmogorov gain, if not `(ν³/eps_s)^(1/4)`.
    pub eta: Option<f64>,
    /// The L-BFGS iterations of `opt-ss`.
    pub iterations: u32,
    /// The drift of a variance tensor.
    pub drift: Drift,
    /// The test filter, if not the scheme's own.
    pub test_filter: Option<TestFilter>,
    /// The power put into the lowest shells.
    pub forcing: f64,
    /// The last shell that is forced.
    pub forced_shells: u32,
    /// The passive scalar's molecular diffusivity, if not `nu`.
    pub diffusivity: Option<f64>,
    /// The seed of the noise.
    pub seed: u64,
    /// Coarser grids, as points an axis, whose bands get history columns of their own.
    pub bands: Vec<usize>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            nu: 0.0,
            dt: None,
            cfl: 0.7,
            scheme: Scheme::Spectral,
            degree: Degree::Cubic,
            dealias: Dealias::ThreeHalves,
            precision: Precision::F64,
            symmetry: None,
            model: Model::None,
            cs: 0.1,
            gain: None,
            tau: None,
            eta: None,
            iterations: 3,
            drift: Drift::Projected,
            test_filter: None,
            forcing: 0.0,
            forced_shells: 2,
            diffusivity: None,
            seed: 0,
            bands: Vec::new(),
        }
    }
}

impl Settings {
    /// The test filter in use.
    pub fn resolved_test_filter(&self) -> TestFilter {
        self.test_filter.unwrap_or(match self.scheme {
            Scheme::Spectral => TestFilter::Sharp,
            Scheme::Wavelet => TestFilter::Wavelet,
        })
    }

    /// The gain in use, if the model has one.
    pub fn resolved_gain(&self) -> Option<Gain> {
        self.model.default_gain().map(|default| self.gain.unwrap_or(default))
    }

    /// Refuses absurd values, and what cannot be done on this grid or these ranks.
    pub fn check(&self, grid: Grid, ranks: &Ranks) -> Result<()> {
        self.check_numbers()?;
        require!(
            self.resolved_gain() != Some(Gain::Kolmogorov) || self.nu > 0.0 || self.eta.is_some(),
            "the Kolmogorov gain needs a viscosity: give --re or --nu, or --eta, or another --gain"
        );
        let is_wavelet = self.scheme == Scheme::Wavelet;
        if is_wavelet || self.resolved_test_filter() == TestFilter::Wavelet {
            crate::wavelet::check_grid(grid)?;
            require!(
                self.dealias == Dealias::ThreeHalves,
                "wavelets use every mode of the grid: leave out --dealias 2/3"
            );
        }
        require!(
            self.symmetry.is_none()
                || (!is_wavelet && self.model == Model::None && self.forcing == 0.0),
            "--symmetry is for an unforced spectral DNS: leave out --model, --scheme and --forcing"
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

    fn check_numbers(&self) -> Result<()> {
        let gain = if let Some(Gain::Fixed(gain)) = self.gain { Some(gain) } else { None };
        let at_least_zero = [
            ("the viscosity --nu", Some(self.nu)),
            ("--cs", Some(self.cs)),
            ("--gain", gain),
            ("--forcing", Some(self.forcing)),
            ("--diffusivity", self.diffusivity),
        ];
        for (name, value) in at_least_zero {
            let value = value.unwrap_or(0.0);
            require!(value.is_finite() && value >= 0.0, "{name} must be zero or more, not {value}");
        }
        let positive = [
            ("--dt", self.dt),
            ("--cfl", Some(self.cfl)),
            ("--tau", self.tau),
            ("--eta", self.eta),
        ];
        for (name, value) in positive {
            let value = value.unwrap_or(1.0);
            require!(
                value.is_finite() && value > 0.0,
                "{name} must be more than zero, not {value}"
            );
        }
        require!((1..=50).contains(&self.iterations), "--iterations must be from 1 to 50");
        require!((1..=16).contains(&self.forced_shells), "--forced-shells must be from 1 to 16");
        require!(self.bands.iter().all(|&n| n > 0), "--bands takes grid sizes, such as 32,64");
        Ok(())
    }
}
