//! The choices that the variance models share.

use crate::base::choices::choice;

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
