//! A flow from snapshots of a DNS that were cut to the LES grid: the jet, or a user's own.

use super::case::{self, Case, Comparison};
use super::catalogue;
use super::scoring::spectra::Spectra;
use crate::analysis::{self, Summary};
use crate::base::curve::Curve;
use crate::base::error::{Error, Result, require};
use crate::base::field::{Field, Kind};
use crate::base::message::Message;
use crate::base::ranks::Ranks;
use crate::io::{ReadOptions, Reader, checksum};
use crate::settings::plan::{Attachments, Plan};
use crate::settings::rules::Forcing;
use serde::Deserialize;
use std::path::{Path, PathBuf};

const SETTINGS_FILE: &str = "flow.json";
/// A snapshot is compared point by point if the flow has crossed at most this many cells since the
/// start. Much later, chaos has made the two fields unrelated.
const MOST_CELLS_CROSSED: f64 = 20.0;
/// The rms divergence, over the rms strain, that the rounding of a stored field may explain.
const MOST_DIVERGENCE: f64 = 0.05;
const LARGE_GRID: usize = 96 * 96 * 96;

type Series = Vec<(f64, Field)>;

/// The LES starts from the first of two or more snapshots, and is compared with the others.
pub fn case(name: &str, mut series: Series, nu: f64) -> Result<Case> {
    let (begin, start) = series.remove(0);
    let grid = start.grid();
    let spectra = series.iter().map(|(time, field)| Ok((*time, case::spectrum(field)?)));
    let spectra = Spectra::new("the DNS", spectra.collect::<Result<_>>()?);
    let cutoffs = grid.spacing().map(|spacing| std::f64::consts::PI / spacing);
    let top = (cutoffs.into_iter().fold(0.0, f64::max) / grid.shell_width()).round() as usize;
    require!(top >= 5, "a {grid} grid has too few shells to compare: cut the DNS to a finer one");
    let is_filled = |(_, shells): &(f64, Curve)| {
        shells[1..top - 2].iter().any(|shell| shell.1 > case::faintest(shells))
    };
    require!(
        spectra.times.iter().any(is_filled),
        "the shells 2 to {}, which are compared, are empty: give a turbulent flow",
        top - 2
    );
    let speed = analysis::fluctuating_part(&start) * (2.0 * Summary::of(&start)?.energy).sqrt();
    let is_soon =
        |later: &(f64, Field)| speed * (later.0 - begin) <= MOST_CELLS_CROSSED * grid.delta();
    let energy = |field: &Field| field.values().pow2().sum();
    let growth = series.iter().map(|later| energy(&later.1) / energy(&start)).fold(1.0, f64::max);
    let mut case = Case {
        begin,
        shells: 2..=top - 2,
        comparisons: vec![Comparison::ShellByShell],
        later: series.into_iter().next().filter(is_soon),
        ..Case::new(name, start, nu, spectra)
    };
    case.most_growth *= growth;
    Ok(case.lengthy())
}

/// What the snapshots' sidecars do not say of the DNS. The names are the flags of `les-step`.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct Physics {
    nu: Option<f64>,
    forcing: f64,
    linear_forcing: f64,
    hold_energy: bool,
    forced_shells: Option<u32>,
    rotation: [f64; 3],
}

/// The flow in a user's `folder`, and a checksum of each file that it was made from.
pub fn read(folder: &Path, tell: &mut dyn FnMut(Message)) -> Result<(Case, Vec<String>)> {
    load(folder, tell)
        .map_err(|error| Error::Input(format!("`flow = {}`: {error}", folder.display())))
}

fn load(folder: &Path, tell: &mut dyn FnMut(Message)) -> Result<(Case, Vec<String>)> {
    let (files, name) = (velocity_files(folder)?, name_of(folder)?);
    let physics: Physics = match std::fs::read(folder.join(SETTINGS_FILE)) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(Physics::default()),
        Err(error) => Err(error.to_string()),
        Ok(text) => serde_json::from_slice(&text).map_err(|error| error.to_string()),
    }
    .map_err(|error| Error::Input(format!("cannot use {SETTINGS_FILE} ({error}): repair it")))?;
    let (series, nu) = read_series(&files, physics.nu, tell)?;
    let is_forced = physics.forcing != 0.0 || physics.linear_forcing != 0.0 || physics.hold_energy;
    check_series(&series, nu, is_forced)?;
    let mut stamps: Vec<_> =
        series.iter().map(|(time, field)| format!("{time} {:?}", field.grid())).collect();
    stamps.extend(
        files.iter().chain([&folder.join(SETTINGS_FILE)]).filter_map(|path| checksum(path)),
    );
    stamps.push(format!("{name} {nu}"));

    let mut case = case(&name, series, nu)?;
    let (settings, grid) = (&mut case.settings, case.start.grid());
    let forcing = Forcing::new(physics.forcing, physics.linear_forcing, physics.hold_energy)?;
    (settings.forcing, settings.rotation) =
        (forcing.up_to(physics.forced_shells), physics.rotation);
    Plan::new(grid, &Ranks::solo(), settings, Attachments::default())?;
    if case.later.is_none() {
        tell(Message::Warning(format!(
            "the second snapshot of {name} is too late to compare point by point, so only spectra \
             count: add an earlier one"
        )));
    }
    if grid.count() > LARGE_GRID {
        tell(Message::Warning(format!(
            "the LES of {name} will run some twenty times on {grid}: if that is the DNS's own grid, \
             cut the snapshots with field-filter `n`"
        )));
    }
    Ok((case, stamps))
}

fn velocity_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = folder.read_dir().map_err(|error| {
        Error::Input(format!("cannot list it ({error}): name a folder of .npy snapshots"))
    })?;
    let is_velocity = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        name.ends_with(".npy") && !name.starts_with("scalar-") && !name.starts_with('.')
    };
    let mut files: Vec<_> =
        entries.flatten().map(|entry| entry.path()).filter(is_velocity).collect();
    files.sort();
    require!(!files.is_empty(), "it has no .npy files: put snapshots of a DNS there");
    Ok(files)
}

fn name_of(folder: &Path) -> Result<String> {
    let whole = folder
        .file_name()
        .map_or_else(|| folder.canonicalize().unwrap_or_default(), |_| folder.into());
    let name = whole.file_name().unwrap_or_default().to_string_lossy().into_owned();
    require!(
        !name.is_empty() && !catalogue::is_taken(&name),
        "the folder names the flow, and the bench already uses the name '{name}': rename it"
    );
    Ok(name)
}

/// The snapshots in the order of their times, and their viscosity unless one is `given`.
fn read_series(
    files: &[PathBuf],
    given: Option<f64>,
    tell: &mut dyn FnMut(Message),
) -> Result<(Series, f64)> {
    let (mut series, mut viscosities) = (Series::new(), Vec::new());
    for path in files {
        let mut reader = Reader::open(path, &[Kind::Vector], &ReadOptions::default())?;
        while let Some(frame) = reader.read()? {
            reader.take_warnings().into_iter().map(Message::Warning).for_each(&mut *tell);
            frame.field.grid().require_periodic("the bench's `flow`")?;
            let time = frame.metadata.time.ok_or_else(|| {
                Error::Input(format!(
                    "{} has no time: keep the .json sidecar that les-step, field-filter or \
                     field-import writes beside it",
                    reader.name()
                ))
            })?;
            viscosities.extend(frame.metadata.viscosity);
            series.push((time, frame.field));
        }
    }
    series.sort_by(|a, b| a.0.total_cmp(&b.0));
    require!(
        viscosities.iter().all(|nu| (nu - viscosities[0]).abs() <= 1e-6 * nu),
        "its snapshots have different viscosities: keep those of one run"
    );
    let nu = given.or(viscosities.first().copied()).ok_or_else(|| {
        Error::Input(format!(
            "no sidecar has a viscosity: write {{\"nu\": 0.001}} with yours to {SETTINGS_FILE}"
        ))
    })?;
    Ok((series, nu))
}

/// Refuses what cannot be one run of the equations that the LES would solve.
fn check_series(series: &Series, nu: f64, is_forced: bool) -> Result<()> {
    require!(series.len() >= 2, "it has one snapshot: add later ones, to compare the LES with");
    let mut summaries = Vec::new();
    for (time, field) in series {
        field.expect_beside(&series[0].1, &format!("the snapshot at t = {time}"))?;
        let it = Summary::of(field)?;
        require!(
            it.enstrophy > 0.0,
            "the flow at t = {time} has no vorticity: give a turbulent one"
        );
        require!(
            it.strain_square - it.enstrophy <= MOST_DIVERGENCE.powi(2) * it.strain_square,
            "the snapshot at t = {time} is not divergence-free: check its box and the order of its \
             axes, and cut it with field-filter `n`"
        );
        summaries.push((*time, it));
    }
    for pair in summaries.windows(2) {
        let [(from, before), (to, after)] = [pair[0], pair[1]];
        require!(from < to, "two snapshots are at t = {to}: keep those of one run");
        let viscous_loss = (to - from) * before.dissipation(nu).min(after.dissipation(nu));
        require!(
            is_forced || before.energy - after.energy >= 0.5 * viscous_loss - 1e-4 * before.energy,
            "from t = {from} to {to} the energy falls by less than the viscosity alone would take: \
             if the DNS was forced, write {{\"forcing\": 0.1}} with its power to {SETTINGS_FILE}"
        );
    }
    Ok(())
}
