//! Spectra at several times, and the distance between two such sets.

use eddykit::io::Table;
use eddykit::{Error, Result};
use eddykit_tools::{interpolate, require};
use std::ops::RangeInclusive;

/// Two times this close, relative to their size, are the same.
const SAME_TIME: f64 = 1e-6;

pub struct Spectra {
    name: String,
    /// Each time with its `(k, E)`, for `k > 0`.
    times: Vec<(f64, Vec<(f64, f64)>)>,
}

impl Spectra {
    pub fn read(table: &Table) -> Result<Self> {
        let name = table.name();
        let columns = match [&["t", "time"][..], &["k", "wavenumber"], &["energy", "e", "e(k)"]]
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
        let [t, k, energy] = columns.map(|column| table.column(column));
        let rows = t?
            .into_iter()
            .zip(k?)
            .zip(energy?)
            .filter_map(|((t, k), energy)| Some((t?, k?, energy?)));
        let rows: Vec<_> = rows.filter(|row| row.1 > 0.0).collect();
        let spectrum = |rows: &[(f64, f64, f64)]| {
            (rows[0].0, rows.iter().map(|row| (row.1, row.2)).collect::<Vec<_>>())
        };
        let times: Vec<_> = rows.chunk_by(|a, b| a.0 == b.0).map(spectrum).collect();
        for (time, points) in &times {
            let is_sound = points.len() >= 2 && points.is_sorted_by(|a, b| a.0 < b.0);
            require!(
                is_sound,
                "{name}: at t = {time}, k must increase over two or more rows; give each spectrum its own time"
            );
        }
        Ok(Self { name: name.into(), times })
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
            let same_time = reference
                .times
                .iter()
                .find(|other| (other.0 - time).abs() <= SAME_TIME * time.abs());
            let measured =
                same_time.iter().flat_map(|other| &other.1).filter(|point| point.1 > 0.0);
            let logs: Vec<_> = measured.map(|&(k, energy)| (k.log10(), energy.log10())).collect();
            let [(first, _), .., (last, _)] = logs[..] else { continue };
            require!(
                *shells.end() <= points.len(),
                "{} has only {} shells: choose fewer with --shells",
                self.name,
                points.len()
            );
            for &(k, energy) in points[shells.start() - 1..*shells.end()]
                .iter()
                .filter(|point| (first - 1e-9..=last + 1e-9).contains(&point.0.log10()))
            {
                require!(
                    energy > 0.0,
                    "{} has no energy at k = {k}, t = {time}: choose other --shells",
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
