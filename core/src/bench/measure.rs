//! What the bench measures, and one measured value.

use crate::base::choices::choice;
use serde::{Deserialize, Serialize};

choice! {
    /// What a [`Score`] is of.
    Measure {
        /// A flow's whole score.
        Score = "score",
        /// The closure cannot run on this flow. The note says why.
        CannotRun = "cannot_run",
        /// The relative error of the energy over time.
        Energy = "energy_error",
        /// The same of the dissipation.
        Dissipation = "dissipation_error",
        /// The energy error of the vortex.
        BandEnergy = "band_energy_error",
        /// Its dissipation error.
        BandDissipation = "band_dissipation_error",
        /// The rms of `log10(E/E_ref)`.
        Spectrum = "spectrum_error",
        /// That at the wind tunnel's second station.
        Spectrum98 = "spectrum_error_98",
        /// That at its third.
        Spectrum171 = "spectrum_error_171",
        /// The relative distance from the DNS soon after the start.
        Pointwise = "pointwise_error",
        /// The relative error of a channel's mean velocity.
        Velocity = "velocity_error",
        /// That of its Reynolds stresses.
        Stress = "stress_error",
        /// Its friction Reynolds number over the DNS's.
        Friction = "re_tau_over_dns",
        /// The standard deviation of `ln score` between starts.
        Scatter = "scatter",
        /// The control's constant.
        Cs = "cs",
        /// The correlation with the exact stress.
        StressCorrelation = "sharp_stress_correlation",
        /// That with the exact local dissipation.
        DissipationCorrelation = "sharp_dissipation_correlation",
        /// The mean dissipation over the exact one.
        DissipationRatio = "sharp_dissipation_ratio",
        /// The part of the points at which energy returns to the resolved flow.
        Backscatter = "sharp_backscatter",
        /// The change in the closure's effect with a uniform flow.
        UniformFlow = "uniform_flow",
        /// That with quarter turns of the axes.
        Rotation = "rotation",
        /// That in other units.
        Units = "units",
        /// What the closure removes from a laminar shear, over what the viscosity does.
        LaminarShear = "laminar_shear",
        /// The same in a solid rotation.
        SolidRotation = "solid_rotation",
        /// The power of y with which its shear stress vanishes at a wall.
        WallPower = "wall_power",
        /// The time of a step.
        Seconds = "seconds_a_step",
        /// That time over a step's with no closure.
        OverNoModel = "over_no_model",
    }
}

impl Measure {
    /// Whether it is one of the errors from which a flow's score is made.
    pub(super) fn counts(self) -> bool {
        use Measure::*;
        self.is_relative_error() || matches!(self, Spectrum | Spectrum98 | Spectrum171)
    }

    fn is_relative_error(self) -> bool {
        use Measure::*;
        let of_history = matches!(self, Energy | Dissipation | BandEnergy | BandDissipation);
        of_history || matches!(self, Pointwise | Velocity | Stress)
    }

    pub(super) fn title(self) -> String {
        self.to_string().replace('_', " ")
    }

    /// A value, formatted for a table.
    pub(super) fn show(self, value: Option<f64>) -> String {
        match value {
            None if self.counts() || self == Self::Score => "failed".into(),
            None => "–".into(),
            Some(value)
                if self.is_relative_error()
                    || matches!(self, Self::Backscatter | Self::Scatter) =>
            {
                format!("{:.1} %", 100.0 * value)
            }
            Some(value) if value != 0.0 && value.abs() < 1e-3 => format!("{value:.0e}"),
            Some(value) => format!("{value:.3}"),
        }
    }
}

/// One measure of one test: a row of `scores.csv`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Score {
    /// The closure's label.
    pub closure: String,
    /// The test, such as `decay-n32`.
    pub test: String,
    /// What was measured.
    pub measure: Measure,
    /// `None` if the test failed or does not apply.
    pub value: Option<f64>,
    /// For a flow's score and the errors in it, the closure's place on that flow, from 1.
    #[serde(skip_deserializing)]
    pub rank: Option<usize>,
    /// How many closures were ranked.
    #[serde(skip_deserializing)]
    pub out_of: Option<usize>,
    /// The best score of the other closures.
    #[serde(skip_deserializing)]
    pub best: Option<f64>,
    /// The closure that has that score.
    #[serde(skip_deserializing)]
    pub best_closure: String,
    /// Why the test failed, or a remark on the value.
    #[serde(default)]
    pub note: String,
}

impl Score {
    pub(super) fn new(closure: &str, test: &str, measure: Measure, value: Option<f64>) -> Self {
        let (rank, out_of, best, best_closure, note) = Default::default();
        let (closure, test) = (closure.into(), test.into());
        Self { closure, test, measure, value, rank, out_of, best, best_closure, note }
    }

    pub(super) fn is_same_measure(&self, other: &Self) -> bool {
        (&self.test, self.measure) == (&other.test, other.measure)
    }
}
