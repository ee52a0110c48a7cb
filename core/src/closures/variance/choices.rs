//! The choices that the variance models share.

use crate::base::choices::choice;
use crate::base::error::{Error, Result};
use std::str::FromStr;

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

/// The time `G` that turns a covariance into a variance tensor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Gain {
    /// The paper's `(Δ/η)^(5/3)·τ`.
    Kolmogorov,
    /// Fitted to the Germano identity.
    Dynamic,
    /// This number.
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
