//! The distance of a run from a reference, which `les-score` and `les-bench` share.

mod curves;
mod spectra;

pub use curves::{Curve, Curves, relative_error};
pub use spectra::Spectra;

/// A table that is part of the program, and its name in messages.
pub type BuiltIn = (&'static str, &'static [u8]);

/// The 512³ Taylor-Green DNS at Re 1600. The files are links to the tables in `data/`.
pub const VORTEX_HISTORY: BuiltIn = (
    "the built-in 512³ DNS of the Taylor-Green vortex at Re 1600",
    include_bytes!("../../reference/history.csv"),
);
pub const VORTEX_SPECTRA: BuiltIn =
    ("the built-in spectra", include_bytes!("../../reference/spectra.csv"));
