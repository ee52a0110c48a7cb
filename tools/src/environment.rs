//! How `les-step` tells a `--variance-cmd` about its run, and how `var-tensor` listens.

use crate::flags::{finite, overlay, triple};
use eddykit::{Error, Grid, Result, Settings};
use std::str::FromStr;

/// The variables to set, and with `None` to unset. `EDDYKIT_DT` is set only for a fixed step.
pub fn describe(grid: Grid, settings: &Settings) -> [(&'static str, Option<String>); 8] {
    let [lx, ly, lz] = grid.lengths();
    [
        ("EDDYKIT_NU", Some(settings.nu.to_string())),
        ("EDDYKIT_BOX", Some(format!("{lx},{ly},{lz}"))),
        ("EDDYKIT_DT", settings.dt.map(|dt| dt.to_string())),
        ("EDDYKIT_CFL", Some(settings.cfl.to_string())),
        ("EDDYKIT_DEALIAS", Some(settings.dealias.to_string())),
        ("EDDYKIT_PRECISION", Some(settings.precision.to_string())),
        ("EDDYKIT_TEST_FILTER", Some(settings.resolved_test_filter().to_string())),
        ("EDDYKIT_DEGREE", Some(settings.degree.to_string())),
    ]
}

/// What the environment says of the run that started this process.
pub struct Inherited {
    pub settings: Settings,
    pub nu: Option<f64>,
    pub lengths: Option<[f64; 3]>,
}

pub fn inherit() -> Result<Inherited> {
    let mut settings = Settings::default();
    settings.dt = variable("EDDYKIT_DT", finite)?;
    settings.test_filter = variable("EDDYKIT_TEST_FILTER", FromStr::from_str)?;
    overlay(&mut settings.cfl, variable("EDDYKIT_CFL", finite)?);
    overlay(&mut settings.dealias, variable("EDDYKIT_DEALIAS", FromStr::from_str)?);
    overlay(&mut settings.precision, variable("EDDYKIT_PRECISION", FromStr::from_str)?);
    overlay(&mut settings.degree, variable("EDDYKIT_DEGREE", FromStr::from_str)?);
    Ok(Inherited {
        settings,
        nu: variable("EDDYKIT_NU", finite)?,
        lengths: variable("EDDYKIT_BOX", triple)?,
    })
}

fn variable<T, E: std::fmt::Display>(
    name: &str,
    parse: fn(&str) -> std::result::Result<T, E>,
) -> Result<Option<T>> {
    let parsed = std::env::var(name).ok().map(|text| parse(&text));
    parsed
        .transpose()
        .map_err(|error| Error::Input(format!("the variable {name} is unusable: {error}")))
}
