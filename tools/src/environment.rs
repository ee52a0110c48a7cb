//! The environment variables that describe a run to a closure's command, such as `var-tensor`.

use crate::flags::{finite, overlay, overlay_dealias, triple};
use eddykit::{Error, Geometry, Grid, Moment, Result, Scheme, SchemeName, Settings, Step};
use std::os::unix::fs::FileExt;
use std::str::FromStr;
use tempfile::NamedTempFile;

const CLOCK: &str = "EDDYKIT_CLOCK";
const WALLS: &str = "EDDYKIT_WALLS";
/// What a command that was written for a box finds for its `Δ` in a channel. C reads it as NaN, which
/// the run refuses, and stricter parsers quote it in their error.
const NO_WIDTH: &str = "nan, since this is a channel: read EDDYKIT_DELTAS";

/// A file that holds the [`Moment`] of the latest field, as JSON. A command that needs the time
/// reads it after each field. Without a folder for temporary files there is none.
pub struct ClockFile(Option<NamedTempFile>);

impl ClockFile {
    pub fn create() -> Self {
        let clock = Self(NamedTempFile::with_prefix("eddykit-clock-").ok());
        if clock.set(Moment::default()).is_ok() { clock } else { Self(None) }
    }

    pub fn set(&self, moment: Moment) -> Result<()> {
        // The text is padded to a fixed length, so that it overwrites all of the previous one.
        let text = format!("{:255}\n", serde_json::to_string(&moment).expect("plain data"));
        let written =
            self.0.iter().try_for_each(|file| file.as_file().write_all_at(text.as_bytes(), 0));
        written.map_err(|error| Error::Run(format!("cannot write the file {CLOCK}: {error}")))
    }
}

/// The moment of the latest field, if this process is a closure's command.
pub fn moment() -> Result<Option<Moment>> {
    variable(CLOCK, |path| {
        let text = std::fs::read_to_string(path).map_err(|error| error.to_string())?;
        serde_json::from_str(&text).map_err(|error| error.to_string())
    })
}

/// The variables to set, and with `None` to unset. `EDDYKIT_DT` is set only for a fixed step.
pub fn describe(
    grid: Grid,
    settings: &Settings,
    clock: &ClockFile,
    shared_file: Option<String>,
) -> [(&'static str, Option<String>); 16] {
    let ([lx, ly, lz], [dx, _, dz]) = (grid.lengths(), grid.spacing());
    let (has_walls, width) = (!grid.geometry().is_periodic(), settings.resolved_filter_width());
    let along_y = |of_cell: &dyn Fn((f64, f64)) -> f64| {
        let texts = grid.cells(1).into_iter().map(|cell| of_cell(cell).to_string());
        has_walls.then(|| texts.collect::<Vec<_>>().join(","))
    };
    [
        ("EDDYKIT_NU", Some(settings.nu.to_string())),
        ("EDDYKIT_BOX", Some(format!("{lx},{ly},{lz}"))),
        ("EDDYKIT_DT", settings.step.dt().map(|dt| dt.to_string())),
        ("EDDYKIT_CFL", Some(settings.step.cfl().to_string())),
        ("EDDYKIT_SCHEME", Some(settings.scheme.name().to_string())),
        ("EDDYKIT_DEALIAS", Some(settings.scheme.dealias().to_string())),
        ("EDDYKIT_PRECISION", Some(settings.precision.to_string())),
        ("EDDYKIT_TEST_FILTER", Some(settings.resolved_test_filter().to_string())),
        ("EDDYKIT_DEGREE", Some(settings.degree.to_string())),
        ("EDDYKIT_FILTER_WIDTH", Some(if has_walls { NO_WIDTH.into() } else { width.to_string() })),
        (WALLS, has_walls.then(|| "1".into())),
        ("EDDYKIT_LOCAL_WIDTH", has_walls.then(|| width.to_string())),
        ("EDDYKIT_Y", along_y(&|(y, _)| y)),
        ("EDDYKIT_DELTAS", along_y(&|(_, dy)| width * (dx * dy * dz).cbrt())),
        (CLOCK, clock.0.as_ref().and_then(|file| file.path().to_str()).map(String::from)),
        ("EDDYKIT_SHARED", shared_file),
    ]
}

/// The box of the run that started this process, if one did.
pub fn lengths() -> Result<Option<[f64; 3]>> {
    variable("EDDYKIT_BOX", triple)
}

/// The geometry of that run.
pub fn geometry() -> Geometry {
    std::env::var_os(WALLS).is_some_and(|value| value == "1").into()
}

/// Its settings, and its viscosity if the environment gives one.
pub fn inherit() -> Result<(Settings, Option<f64>)> {
    let mut settings = Settings::default();
    let cfl = variable("EDDYKIT_CFL", finite)?.unwrap_or(Step::CFL);
    settings.step = Step::new(variable("EDDYKIT_DT", finite)?, cfl, None)?;
    settings.test_filter = variable("EDDYKIT_TEST_FILTER", FromStr::from_str)?;
    let width =
        if geometry().is_periodic() { "EDDYKIT_FILTER_WIDTH" } else { "EDDYKIT_LOCAL_WIDTH" };
    settings.filter_width = variable(width, finite)?;
    // The closures of the other schemes all have spectral derivatives.
    if variable("EDDYKIT_SCHEME", SchemeName::from_str)? == Some(SchemeName::Staggered) {
        settings.scheme = Scheme::Staggered;
    }
    overlay_dealias(&mut settings, variable("EDDYKIT_DEALIAS", FromStr::from_str)?)?;
    overlay(&mut settings.precision, variable("EDDYKIT_PRECISION", FromStr::from_str)?);
    overlay(&mut settings.degree, variable("EDDYKIT_DEGREE", FromStr::from_str)?);
    Ok((settings, variable("EDDYKIT_NU", finite)?))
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
