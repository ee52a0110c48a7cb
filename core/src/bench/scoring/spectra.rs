//! Spectra at several times, and the distance between two such sets.

use crate::base::curve::{interpolate, mean_between, traced};
use crate::base::error::{Error, Result, require};
use crate::base::message::{Listener, Message};
use crate::io::Table;
use std::ops::RangeInclusive;

/// Two times this close, relative to their size, are the same.
const SAME_TIME: f64 = 1e-6;
/// The last shell that is scored by default, on a grid that completes it.
const LAST_SHELL: usize = 30;
/// A shell with less than this part of the largest one's energy holds only round-off.
const EMPTY: f64 = 1e-13;

pub struct Spectra {
    pub name: String,
    /// Each time with its `(k, E)`, for `k > 0`.
    pub times: Vec<(f64, Vec<(f64, f64)>)>,
    /// Whether the table has a shell at k = 0. It is then from `spectrum`, and ends at the corner mode.
    reaches_corner: bool,
}

impl Spectra {
    pub fn new(name: &str, times: Vec<(f64, Vec<(f64, f64)>)>) -> Self {
        Self { name: name.into(), times, reaches_corner: false }
    }

    /// The mean over a span of time, as one spectrum at t = 0. All times must have the same shells.
    pub fn mean(&self, span: [f64; 2]) -> Self {
        let shells = self.times[0].1.iter().enumerate().map(|(shell, &(k, _))| {
            let points = self.times.iter().map(|(time, points)| (*time, points[shell].1));
            (k, mean_between(&points.collect::<Vec<_>>(), span))
        });
        Self::new(&self.name, vec![(0.0, shells.collect())])
    }

    pub fn read(table: &Table) -> Result<Self> {
        table.require_periodic("the score")?;
        let name = table.name();
        let [t, k, energy] =
            match [&["t", "time"][..], &["k", "wavenumber"], &["energy", "e", "e(k)"]]
                .map(|names| table.find(names))
            {
                [Some(t), Some(k), Some(energy)] => [t, k, energy],
                _ if table.header().is_empty() && table.width() == 3 => [0, 1, 2],
                _ => {
                    return Err(Error::Input(format!(
                        "{name} must have the columns t, k and energy, as spectrum writes them"
                    )));
                }
            };
        let rows = table.placed([t, k], energy)?.into_iter();
        let (rows, means): (Vec<_>, Vec<_>) = rows.partition(|(_, [_, k], _)| *k > 0.0);
        let spectrum = |rows: &[(usize, [f64; 2], f64)]| {
            let (time, rows) = (rows[0].1[0], rows.iter().map(|&(line, [_, k], e)| (line, k, e)));
            let points = traced(rows.collect()).map_err(|error| {
                Error::Input(format!("{name}: {error}; each spectrum needs its own time"))
            })?;
            require!(points.len() >= 2, "{name} has only one k at t = {time}: give whole spectra");
            Ok((time, points))
        };
        let times = rows.chunk_by(|a, b| a.1[0] == b.1[0]).map(spectrum);
        let mut times = times.collect::<Result<Vec<_>>>()?;
        times.sort_by(|a, b| a.0.total_cmp(&b.0));
        if let Some(pair) = times.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            require!(false, "{name} has two spectra at t = {}: give one run a file", pair[0].0);
        }
        Ok(Self { name: name.into(), times, reaches_corner: !means.is_empty() })
    }

    /// The shells from 2 to the last that the run completes. A table does not hold its grid, so
    /// that is taken for a cube, with a doubt if no cube has this number of shells.
    pub fn default_shells(
        &self,
        may_be_cube: bool,
        tell: Listener,
    ) -> Result<RangeInclusive<usize>> {
        let count = self.times.iter().map(|(_, points)| points.len()).min().unwrap_or(0);
        let half = (count as f64 / 3f64.sqrt()).round() as usize;
        let is_empty_after = |shell: f64| {
            self.times.iter().all(|(_, points)| {
                let peak = peak(points);
                points.iter().skip(shell.round() as usize).all(|point| point.1 <= EMPTY * peak)
            })
        };
        // A table whose shell at k = 0 was left out still ends in the empty corner.
        let reaches_corner = self.reaches_corner || is_empty_after(count as f64 - 1.0);
        if !may_be_cube || reaches_corner && (half as f64 * 3f64.sqrt()).round() as usize != count {
            tell(Message::Doubt(format!(
                "{} is not of a cubic grid, so the default shells may be incomplete: give `shells`",
                self.name
            )))?;
        }
        // Phase shifting leaves the shells beyond its sphere empty, and the 2/3 rule those beyond its corner.
        let radius = 2f64.sqrt() / 3.0 * (2 * half) as f64;
        let last = if !reaches_corner {
            count
        } else if is_empty_after(radius) && !is_empty_after(radius - 2.0) {
            (radius - 0.5) as usize
        } else if is_empty_after(3f64.sqrt() * (2 * half / 3) as f64) {
            (2 * half).saturating_sub(1) / 3
        } else {
            half.saturating_sub(1)
        };
        Ok(2..=last.clamp(2, LAST_SHELL))
    }

    /// Says so if one of `shells` holds only round-off at every time, as the lowest do in a long box.
    pub fn empty_shell(&self, shells: RangeInclusive<usize>) -> Option<String> {
        let is_empty = |shell: &usize| {
            self.times.iter().all(|(_, points)| {
                points.get(shell - 1).is_none_or(|point| point.1 <= EMPTY * peak(points))
            })
        };
        let (name, shell) = (&self.name, shells.into_iter().find(is_empty)?);
        Some(format!(
            "{name} holds only round-off in shell {shell}, which is scored: choose other `shells`"
        ))
    }

    /// Says so if both have the shells of `spectrum`, and those are of different boxes.
    pub fn other_box(&self, reference: &Self) -> Option<String> {
        let width =
            |spectra: &Self| Some(spectra.times.first().filter(|_| spectra.reaches_corner)?.1[0].0);
        let (own, other) = width(self).zip(width(reference))?;
        ((own - other).abs() > 1e-3 * other).then(|| {
            format!(
                "{} is of another box than {}, since its first shell is at k = {own:.4e} and not \
                 {other:.4e}: give a reference of the same flow",
                self.name, reference.name
            )
        })
    }

    /// The spectrum at `time`. The tolerance is kept far below the gap to any other time.
    fn at(&self, time: f64, neighbours: &Self) -> Option<&[(f64, f64)]> {
        let gap = |spectrum: &(f64, _)| (spectrum.0 - time).abs();
        let nearest = self.times.iter().min_by(|a, b| gap(a).total_cmp(&gap(b)))?;
        let others = self.times.iter().chain(&neighbours.times).map(gap);
        let next = others
            .filter(|&other| other > 0.0 && other != gap(nearest))
            .fold(f64::INFINITY, f64::min);
        (gap(nearest) <= (SAME_TIME * time.abs()).min(0.01 * next)).then_some(&nearest.1)
    }

    /// The rms of `log10(E/E_ref)` over `shells`, where the reference has been measured.
    pub fn error(
        &self,
        reference: &Self,
        shells: RangeInclusive<usize>,
        [from, to]: [f64; 2],
    ) -> Result<f64> {
        let mut squares = Vec::new();
        for (time, points) in self.times.iter().filter(|spectrum| (from..=to).contains(&spectrum.0))
        {
            let measured =
                reference.at(*time, self).into_iter().flatten().filter(|point| point.1 > 0.0);
            let logs: Vec<_> = measured.map(|&(k, energy)| (k.log10(), energy.log10())).collect();
            let [(first, _), .., (last, _)] = logs[..] else { continue };
            require!(
                *shells.end() <= points.len(),
                "{} has only {} shells: choose fewer with `shells`",
                self.name,
                points.len()
            );
            for &(k, energy) in points[shells.start() - 1..*shells.end()]
                .iter()
                .filter(|point| (first - 1e-9..=last + 1e-9).contains(&point.0.log10()))
            {
                require!(
                    energy > 0.0,
                    "{} has no energy at k = {k}, t = {time}: choose other `shells`",
                    self.name
                );
                squares.push((energy.log10() - interpolate(&logs, k.log10())).powi(2));
            }
        }
        let times: Vec<f64> = reference.times.iter().map(|spectrum| spectrum.0).collect();
        require!(
            !squares.is_empty(),
            "{} shares no time and shell with {}, whose times are {times:?}",
            self.name,
            reference.name
        );
        Ok((squares.iter().sum::<f64>() / squares.len() as f64).sqrt())
    }
}

fn peak(points: &[(f64, f64)]) -> f64 {
    points.iter().fold(0.0, |peak, point| point.1.max(peak))
}
