//! Energy and dissipation over time, from whatever table has them.

use crate::base::curve::{Curve, interpolate};
use crate::base::error::{Error, Result, require};
use crate::base::message::{Listener, Message};
use crate::io::Table;

/// A curve is empty if the table lacks its quantity.
#[derive(Default)]
pub struct Curves {
    pub name: String,
    pub energy: Curve,
    /// `−dE/dt`
    pub dissipation: Curve,
}

impl Curves {
    /// Reads the chosen `columns`. By default they are found by name, or else are the first three.
    pub fn read(table: &Table, columns: &[String], tell: Listener) -> Result<Self> {
        table.require_periodic("the score")?;
        let (name, width) = (table.name(), table.width());
        let chosen = |index: usize| {
            columns
                .get(index)
                .filter(|choice| *choice != "-")
                .map(|choice| table.select(choice))
                .transpose()
        };
        let named = [
            table.find(&["t", "time"]),
            table.find(&["energy", "e", "ke", "tke", "kinetic energy", "ekin", "ekin incomp"]),
            table.find(&[
                "eps_total",
                "dissipation",
                "dissipation rate",
                "-de/dt",
                "eps",
                "epsilon",
            ]),
        ];
        let found = match named {
            _ if !columns.is_empty() => [chosen(0)?, chosen(1)?, chosen(2)?],
            _ if table.header().is_empty() && width >= 3 => [0, 1, 2].map(Some),
            named => named,
        };
        let [Some(time), energy, dissipation] = found else { return Err(unclear(name)) };
        if energy.or(dissipation).is_none() || columns.len() > 3 {
            return Err(unclear(name));
        }
        if dissipation.is_none() && columns.is_empty() && width > 2 {
            tell(Message::Note(format!(
                "{name} has no column named dissipation: taking −dE/dt from differences"
            )))?;
        }
        let mut curves = Self::from_columns(table, time, [energy, dissipation])?;
        // In a forced run of les-step, eps_total is the power less dE/dt.
        if let Some(power) = table
            .find(&["power"])
            .filter(|_| dissipation.is_some() && dissipation == table.find(&["eps_total"]))
        {
            let power = curve(table, time, power)?;
            curves.dissipation.iter_mut().for_each(|(t, rate)| *rate -= interpolate(&power, *t));
        }
        Ok(curves)
    }

    /// The columns that `les-step --bands` wrote for an `n³` grid.
    pub fn band(table: &Table, n: usize) -> Result<Self> {
        let [time, energy, dissipation] =
            ["t".into(), format!("energy_{n}"), format!("eps_total_{n}")]
                .map(|name| table.find(&[&name]));
        require!(
            time.and(energy).is_some(),
            "{} has no column energy_{n}: choose another `band`, or run it with `bands = {n}`",
            table.name()
        );
        Self::from_columns(table, time.expect("checked"), [energy, dissipation])
    }

    fn from_columns(table: &Table, time: usize, columns: [Option<usize>; 2]) -> Result<Self> {
        let [energy, dissipation] = columns
            .map(|column| column.map_or(Ok(Vec::new()), |column| curve(table, time, column)));
        let (energy, dissipation) = (energy?, dissipation?);
        let dissipation = if dissipation.is_empty() { decay_rate(&energy) } else { dissipation };
        Ok(Self { name: table.name().into(), energy, dissipation })
    }

    /// The times within `window` that both cover.
    pub fn overlap(&self, other: &Self, window: [f64; 2]) -> Result<[f64; 2]> {
        let curves = [&self.energy, &self.dissipation, &other.energy, &other.dissipation];
        let start = curves
            .iter()
            .filter_map(|curve| curve.first())
            .fold(window[0], |start, point| start.max(point.0));
        let end = curves
            .iter()
            .filter_map(|curve| curve.last())
            .fold(window[1], |end, point| end.min(point.0));
        require!(
            start < end,
            "{} and {} have no span of time in common: check the reference and `window`",
            self.name,
            other.name
        );
        Ok([start, end])
    }

    /// The time and the value of the largest dissipation.
    pub fn peak(&self, [start, end]: [f64; 2]) -> Option<(f64, f64)> {
        self.dissipation
            .iter()
            .copied()
            .filter(|point| (start..=end).contains(&point.0))
            .max_by(|a, b| a.1.total_cmp(&b.1))
    }
}

fn unclear(name: &str) -> Error {
    let remedy = "name them in a header as t, energy and dissipation, or for a reference give `columns`, such as 1,2,3 or 1,-,2";
    Error::Input(format!("cannot tell which columns of {name} are t, E and −dE/dt: {remedy}"))
}

fn curve(table: &Table, time: usize, column: usize) -> Result<Curve> {
    let points = table.curve(time, column)?;
    require!(
        points.len() >= 2,
        "{} needs at least two times with a value in column {}",
        table.name(),
        column + 1
    );
    Ok(points)
}

/// `−dE/dt` by differences, placed at the middle of each interval and interpolated back.
fn decay_rate(energy: &Curve) -> Curve {
    let rates = energy.windows(2).map(|pair| {
        ((pair[0].0 + pair[1].0) / 2.0, (pair[0].1 - pair[1].1) / (pair[1].0 - pair[0].0))
    });
    let rates: Curve = rates.collect();
    energy
        .iter()
        .map(|&(t, _)| (t, if let [(_, only)] = rates[..] { only } else { interpolate(&rates, t) }))
        .collect()
}

/// `‖curve − reference‖/‖reference‖` over `span`, integrated exactly for straight pieces.
pub fn relative_error(curve: &Curve, reference: &Curve, [start, end]: [f64; 2]) -> Option<f64> {
    if curve.is_empty() || reference.is_empty() {
        return None;
    }
    let inner =
        curve.iter().chain(reference).map(|point| point.0).filter(|&t| start < t && t < end);
    let mut times: Vec<f64> = inner.chain([start, end]).collect();
    times.sort_by(f64::total_cmp);
    let square = |f: &dyn Fn(f64) -> f64| -> f64 {
        let piece = |pair: &[f64]| {
            (pair[1] - pair[0])
                * (f(pair[0]).powi(2) + f(pair[0]) * f(pair[1]) + f(pair[1]).powi(2))
        };
        times.windows(2).map(piece).sum()
    };
    let norm = square(&|t| interpolate(reference, t));
    (norm > 0.0)
        .then(|| (square(&|t| interpolate(curve, t) - interpolate(reference, t)) / norm).sqrt())
}
