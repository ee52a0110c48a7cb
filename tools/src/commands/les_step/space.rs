//! Refusing, before the first step, a run whose outputs cannot fit on their disks.

use super::args::{Args, Interval};
use super::snapshots::SnapshotFolder;
use crate::{Place, require, warn};
use eddykit::io::Location;
use eddykit::{Dealias, Model, Precision, Result, Simulation, memory};
use std::path::Path;

/// Every size here is a lower bound, so that no run that would fit is refused.
pub fn check(
    args: &Args,
    simulation: &Simulation,
    end: Option<f64>,
    folder: Option<&SnapshotFolder<'_>>,
) -> Result<()> {
    let real = if simulation.settings().precision == Precision::F32 { 4.0 } else { 8.0 };
    let component = real * simulation.grid().count() as f64;
    // For each output: its flag, its disk, its bytes, and whether those add to the others'.
    let mut needs = Vec::new();
    let mut need = |flag, path: Option<&Path>, bytes: f64, adds_up| {
        let disk = path.and_then(|path| Location::of_output(path).disk());
        needs.extend(disk.filter(|_| bytes > 0.0).map(|disk| (flag, disk, bytes, adds_up)));
    };
    need("`output`", args.output.path(), 3.0 * component, true);
    need("`scalar_output`", args.scalar_output.as_ref().and_then(Place::path), component, true);
    if let Some(path) = &args.checkpoint {
        need(
            "`checkpoint`",
            Some(path),
            checkpoint_bytes(simulation) + closure_bytes(args, simulation),
            !path.exists(),
        );
    }
    if let Some((folder, end)) = folder.zip(end) {
        let count = snapshot_count(args, simulation.time(), end) - folder.found.len() as f64;
        let has_scalar = args.scalar.is_some() || args.scalar_output.is_some();
        let bytes = count * if has_scalar { 4.0 } else { 3.0 } * component;
        need("`snapshots`", Some(&folder.usual_path("u")), bytes, true);
    }
    for &(flag, (disk, free), bytes, adds_up) in &needs {
        let beside =
            |other: &&(&str, (u64, u64), f64, bool)| adds_up && other.3 && other.1.0 == disk;
        let (flags, sizes): (Vec<_>, Vec<_>) =
            needs.iter().filter(beside).map(|other| (other.0, other.2)).unzip();
        let bytes = bytes.max(sizes.iter().sum()) as u64;
        if bytes > free {
            let message = format!(
                "the output of {} is too large: it needs at least {} and the disk has {} free; \
                 free space, or write less or elsewhere",
                if adds_up { flags.join(" and ") } else { flag.into() },
                memory::describe(bytes),
                memory::describe(free)
            );
            // A run in several jobs writes a part in each, and space can be freed between them.
            require!(args.wall_time.is_some(), "{message}");
            warn(message);
            break;
        }
    }
    Ok(())
}

fn snapshot_count(args: &Args, now: f64, end: f64) -> f64 {
    match args.every.filter(|_| args.snapshot_stream().is_none()) {
        Some(Interval::Time(every)) => {
            ((end - now) / every).floor() + f64::from(args.resume.is_none())
        }
        _ => args.at.iter().filter(|time| (now..=end).contains(time)).count() as f64,
    }
}

/// The velocity's kept modes, which every checkpoint holds as complex f64.
fn checkpoint_bytes(simulation: &Simulation) -> f64 {
    let settings = simulation.settings();
    let divisor = match settings.scheme.dealias() {
        Dealias::TwoThirds => 3.0,
        Dealias::PhaseShift => 3.0 / 2f64.sqrt(),
        _ => 2.0,
    };
    let [x, y, z] = simulation.grid().points().map(|n| ((n - 1) as f64 / divisor).floor());
    match settings.scheme.symmetry() {
        Some(_) => 24.0 * (x + 1.0) * (y + 1.0) * (z + 1.0),
        // A channel has two coefficients for each point along y.
        None if !simulation.grid().geometry().is_periodic() => {
            32.0 * (x + 1.0) * (2.0 * y + 1.0) * (2.0 * z + 1.0)
        }
        None => 48.0 * (2.0 * x + 1.0) * (y + 1.0) * (2.0 * z + 1.0),
    }
}

/// A fixed tensor, and the temporal model's two past velocities, have six components each.
fn closure_bytes(args: &Args, simulation: &Simulation) -> f64 {
    let has_past = simulation.settings().models().any(|model| model == Model::Temporal)
        && args.steps.is_none_or(|steps| steps > 1);
    let count = u8::from(has_past) + u8::from(args.closure.variance.is_some());
    48.0 * f64::from(count) * simulation.grid().count() as f64
}
