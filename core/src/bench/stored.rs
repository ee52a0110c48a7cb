//! The references that are part of the program. The files are links to those in `data/`.

use crate::base::error::Result;
use crate::base::field::{Field, Kind};
use crate::io::{ReadOptions, Reader, Table};

/// The name of a file in messages, and its contents.
pub type BuiltIn = (&'static str, &'static [u8]);

macro_rules! built_in {
    ($file:literal) => {
        (concat!("the built-in ", $file), include_bytes!(concat!("../../reference/", $file)))
    };
}

pub const VORTEX_HISTORY: BuiltIn =
    ("the built-in 512³ DNS of the Taylor-Green vortex at Re 1600", built_in!("history.csv").1);
pub const VORTEX_SPECTRA: BuiltIn = ("the built-in spectra", built_in!("spectra.csv").1);
pub const RE3000_HISTORY: BuiltIn = built_in!("re3000-history.csv");
pub const RE3000_SPECTRA: BuiltIn = built_in!("re3000-spectra.csv");
pub const FORCED_SPECTRA: BuiltIn = built_in!("forced-spectra.csv");
pub const DECAY_HISTORY: BuiltIn = built_in!("decay-history.csv");
pub const DECAY_SPECTRA: BuiltIn = built_in!("decay-spectra.csv");
/// The field from which both the forced and the decaying DNS start, cut to 64³.
pub const START: BuiltIn = built_in!("start-n64.npy");
/// That field of the DNS under a Gaussian filter as wide as a cell of 32³, and its exact stress.
pub const FILTERED: BuiltIn = built_in!("filtered-n32.npy");
pub const STRESS: BuiltIn = built_in!("stress-n32.npy");
/// The exact stress of that field under the sharp cutoff of 32³.
pub const SHARP_STRESS: BuiltIn = built_in!("sharp-stress-n32.npy");
/// The forced and the decaying DNS at the time [`LATER`], cut to 32³.
pub const FORCED_LATER: BuiltIn = built_in!("forced-later-n32.npy");
pub const DECAY_LATER: BuiltIn = built_in!("decay-later-n32.npy");
pub const LATER: f64 = 0.5;
/// The DNS of the jet at [`JET_TIMES`], cut to 32×48×32.
pub const JET: BuiltIn = built_in!("jet-snapshots.npy");
pub const JET_TIMES: [f64; 6] = [10.0, 12.0, 16.0, 20.0, 25.0, 30.0];
pub const JET_BOX: [f64; 3] = [4.0, 6.0, 4.0];
pub const JET_NU: f64 = 1.0 / 3200.0;
/// The errors of the control and of the built-in models, and the curves of the best of them.
pub const BASELINES: BuiltIn = built_in!("baselines.csv");
pub const BASELINE_CURVES: BuiltIn = built_in!("baseline-curves.csv");

/// The viscosity of the two isotropic DNS, and the power of the forced one.
pub const NU: f64 = 0.0011;
pub const POWER: f64 = 0.1;

pub fn table((name, bytes): BuiltIn) -> Result<Table> {
    Table::from_stream(name, bytes)
}

pub fn fields((name, bytes): BuiltIn) -> Result<Vec<Field>> {
    let kinds = [Kind::Vector, Kind::Tensor];
    let mut reader = Reader::from_stream(name, bytes, &kinds, &ReadOptions::default());
    let frames = std::iter::from_fn(|| reader.read().transpose());
    frames.map(|frame| Ok(frame?.field)).collect()
}

pub fn field(file: BuiltIn) -> Result<Field> {
    Ok(fields(file)?.swap_remove(0))
}
