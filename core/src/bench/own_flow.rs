//! A user's flow, from snapshots of a DNS that were cut to the grid of the LES.

use super::case::{Case, InBox, Series, Target};
use super::suite;
use super::wall::{Profiles, bulk};
use crate::analysis::Summary;
use crate::base::error::{Error, Result, require};
use crate::base::field::Kind;
use crate::base::message::Message;
use crate::base::ranks::Ranks;
use crate::io::{ReadOptions, Reader, Table, checksum};
use crate::settings::plan::{Attachments, Plan};
use crate::settings::rules::Forcing;
use serde::Deserialize;
use std::path::{Path, PathBuf};

const SETTINGS_FILE: &str = "flow.json";
/// A channel's whole profiles, and how long it then runs in half-widths over its bulk velocity.
const PROFILES_FILE: &str = "profiles.csv";
const DURATION: f64 = 200.0;
/// The relative gap between the Reynolds numbers of those and of the start, which few points may explain.
const MOST_REYNOLDS_GAP: f64 = 0.05;
/// The rms divergence, over the rms strain, that the rounding of a stored field may explain.
const MOST_DIVERGENCE: f64 = 0.05;
const LARGE_GRID: usize = 96 * 96 * 96;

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
    pressure_gradient: Option<f64>,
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
    let (mut series, stresses, nu) = read_series(&files, physics.nu, tell)?;
    let forcing = match physics.pressure_gradient {
        Some(gradient) => Forcing::PressureGradient(gradient),
        None => Forcing::new(physics.forcing, physics.linear_forcing, physics.hold_energy)?,
    };
    let (grid, profiles) = (series[0].1.grid(), folder.join(PROFILES_FILE));
    let has_walls = !grid.geometry().is_periodic();
    let has_profiles = has_walls && profiles.exists();
    require!(
        series.len() >= 2 || has_profiles,
        "it has one snapshot: add later ones to compare the LES with, or a channel's {PROFILES_FILE}"
    );
    check_series(&series, nu, forcing != Forcing::None)?;
    let mut stamps: Vec<_> =
        series.iter().map(|(time, field)| format!("{time} {:?}", field.grid())).collect();
    stamps.extend(
        files
            .iter()
            .chain([&folder.join(SETTINGS_FILE), &profiles])
            .filter_map(|path| checksum(path)),
    );
    stamps.push(format!("{name} {nu}"));

    let mut case = if has_profiles {
        let profiles = Profiles::read(&Table::read(&profiles)?)?;
        let (own, theirs) =
            (bulk(&series[0].1) * grid.lengths()[1] / 2.0 / nu, profiles.bulk_reynolds());
        require!(
            (own / theirs - 1.0).abs() <= MOST_REYNOLDS_GAP,
            "its start has U_b h/ν = {own:.0} and its {PROFILES_FILE} has {theirs:.0}: make the start \
             with channel-init `re = {theirs:.0}`, or give this flow's profiles from the wall to the centre"
        );
        Case::at_wall(series.remove(0), nu, DURATION, profiles)
    } else {
        let target = match has_walls {
            true => Target::Wall(Profiles::of_snapshots(&series[1..], &stresses[1..], nu)?),
            false => Target::Box(Box::new(InBox::of_snapshots(&series[1..])?)),
        };
        Case::of_snapshots(series, nu, target)?
    };
    (case.name, case.settings.rotation) = (name.clone(), physics.rotation);
    case.settings.forcing = forcing.up_to(physics.forced_shells);
    Plan::new(grid, &Ranks::solo(), &case.settings, Attachments::default())?;
    if case.later.is_none() && !has_walls {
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
        !name.is_empty() && !suite::is_taken(&name),
        "the folder names the flow, and the bench already uses the name '{name}': rename it"
    );
    Ok(name)
}

/// The snapshots in the order of their times, the stress on the walls of each, and their viscosity
/// unless one is `given`.
fn read_series(
    files: &[PathBuf],
    given: Option<f64>,
    tell: &mut dyn FnMut(Message),
) -> Result<(Series, Vec<Option<f64>>, f64)> {
    let (mut series, mut viscosities) = (Vec::new(), Vec::new());
    for path in files {
        let mut reader = Reader::open(path, &[Kind::Vector], &ReadOptions::default())?;
        while let Some(frame) = reader.read()? {
            reader.take_warnings().into_iter().map(Message::Warning).for_each(&mut *tell);
            let time = frame.metadata.time.ok_or_else(|| {
                Error::Input(format!(
                    "{} has no time: keep the .json sidecar that les-step, field-filter or \
                     field-import writes beside it",
                    reader.name()
                ))
            })?;
            viscosities.extend(frame.metadata.viscosity);
            series.push(((time, frame.field), frame.metadata.tau_w.map(f64::from)));
        }
    }
    series.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
    require!(
        viscosities.iter().all(|nu| (nu - viscosities[0]).abs() <= 1e-6 * nu),
        "its snapshots have different viscosities: keep those of one run"
    );
    let nu = given.or(viscosities.first().copied()).ok_or_else(|| {
        Error::Input(format!(
            "no sidecar has a viscosity: write {{\"nu\": 0.001}} with yours to {SETTINGS_FILE}"
        ))
    })?;
    let (series, stresses) = series.into_iter().unzip();
    Ok((series, stresses, nu))
}

/// Refuses what cannot be one run of the equations that the LES would solve.
fn check_series(series: &Series, nu: f64, is_forced: bool) -> Result<()> {
    let has_walls = !series[0].1.grid().geometry().is_periodic();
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
        if has_walls {
            let [first, now] = [&series[0].1, field].map(bulk);
            require!(
                first > 1e-3 * it.energy.sqrt(),
                "its mean flow is not along x: give a channel that flows that way"
            );
            require!(
                is_forced || (now - first).abs() <= 2e-3 * first,
                "its bulk velocity changes from {first:.4} to {now:.4}, where the LES would hold it: \
                 write {{\"pressure-gradient\": 0.004}} with yours to {SETTINGS_FILE}"
            );
        }
        summaries.push((*time, it));
    }
    for pair in summaries.windows(2) {
        let [(from, before), (to, after)] = [pair[0], pair[1]];
        require!(from < to, "two snapshots are at t = {to}: keep those of one run");
        let viscous_loss = (to - from) * before.dissipation(nu).min(after.dissipation(nu));
        require!(
            is_forced
                || has_walls
                || before.energy - after.energy >= 0.5 * viscous_loss - 1e-4 * before.energy,
            "from t = {from} to {to} the energy falls by less than the viscosity alone would take: \
             if the DNS was forced, write {{\"forcing\": 0.1}} with its power to {SETTINGS_FILE}"
        );
    }
    Ok(())
}
