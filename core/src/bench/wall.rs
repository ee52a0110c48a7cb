//! A channel's mean profiles in wall units, and their errors.

use super::measure::Measure;
use super::outcome::{Line, Measurement};
use crate::analysis::{Rows, profile, wall_units};
use crate::base::curve::mean_between;
use crate::base::error::{Error, Result, require};
use crate::base::field::Field;
use crate::base::lagrange;
use crate::io::Table;
use crate::run::simulation::Simulation;

/// The columns of a table in wall units.
pub fn columns() -> Vec<&'static str> {
    [&["y_plus"][..], &wall_units::COLUMNS].concat()
}

/// The reference of a channel.
pub struct Profiles {
    /// The [`columns`], from y⁺ = 1 on.
    rows: Rows,
    /// Whether its stresses are those of all scales, so that a run's include the modelled ones.
    is_whole: bool,
}

impl Profiles {
    fn new(mut rows: Rows, is_whole: bool) -> Result<Self> {
        rows.retain(|row| row[0] >= 1.0 && row.iter().all(|value| value.is_finite()));
        require!(
            rows.len() >= 3 && rows.is_sorted_by(|a, b| a[0] < b[0]),
            "the channel needs profiles at three or more rising y⁺ beyond 1: give a turbulent one, and in a \
             table only its mean over time"
        );
        Ok(Self { rows, is_whole })
    }

    /// From a table as `turb-stats` writes it.
    pub fn read(table: &Table) -> Result<Self> {
        let column = |name: &str| {
            let index = table.find(&[name]).ok_or_else(|| {
                Error::Input(format!(
                    "{} has no column {name}: give the table of turb-stats with `profile = y`, \
                     `wall_units` and `time_mean`",
                    table.name()
                ))
            });
            table.column(index?)
        };
        let columns = columns().into_iter().map(column).collect::<Result<Vec<_>>>()?;
        let row = |at: usize| columns.iter().map(|it| it[at].unwrap_or(f64::NAN)).collect();
        Self::new((0..columns[0].len()).map(row).collect(), true)
    }

    /// `U_b h/ν`, which is the integral of `u⁺` over `y⁺` from the wall to the centre.
    pub fn bulk_reynolds(&self) -> f64 {
        let last = self.rows.last().expect("three or more");
        let (inner, end) = (self.rows.iter().map(|row| (row[0], row[1])), last[6].max(last[0]));
        let curve: Vec<_> = [(0.0, 0.0)].into_iter().chain(inner).chain([(end, last[1])]).collect();
        end * mean_between(&curve, [0.0, end])
    }

    /// From snapshots that were cut to the grid, each with the stress on its walls if that is known.
    pub fn of_snapshots(
        series: &[(f64, Field)],
        stresses: &[Option<f64>],
        nu: f64,
    ) -> Result<Self> {
        let samples = series.iter().zip(stresses).map(|((time, field), &tau_w)| {
            Ok((*time, wall_units::measure(field, Some(nu), tau_w)?))
        });
        Self::new(wall_units::mean(samples.collect::<Result<_>>()?), false)
    }

    /// The present profiles of a `run`, which has just been recorded.
    pub fn sample(&self, run: &mut Simulation) -> Result<Rows> {
        let (nu, h) = (run.settings().nu, run.grid().lengths()[1] / 2.0);
        let re_tau = run.history().column("re_tau").and_then(|mut all| all.next_back());
        let tau_w = re_tau.map(|re_tau| (re_tau * nu / h).powi(2));
        let mut rows = wall_units::measure(&run.velocity()?, Some(nu), tau_w)?;
        if self.is_whole {
            for (row, modelled) in rows.iter_mut().zip(run.mean_subgrid_stress()?) {
                row[4..8].iter_mut().zip(modelled).for_each(|(resolved, tau)| *resolved += tau);
            }
        }
        Ok(rows)
    }

    /// The errors of a run's `mean`, which has no rows if the run failed, and the curves to draw.
    pub fn compare(&self, mean: &Rows, points: usize) -> (Vec<Measurement>, Vec<Line>) {
        let (mut misses, mut sizes) = ([0.0; 2], [0.0; 2]);
        for (index, row) in self.rows.iter().enumerate().filter(|_| !mean.is_empty()) {
            let beside = [index.saturating_sub(1), (index + 1).min(self.rows.len() - 1)];
            let weight = (self.rows[beside[1]][0] / self.rows[beside[0]][0]).ln();
            let (own, dns) = (at(mean, points, row[0]), quantities(row));
            for (quantity, (own, dns)) in own.into_iter().zip(dns).enumerate() {
                // The shear stress stands twice in the tensor.
                let weight = if quantity == 4 { 2.0 * weight } else { weight };
                misses[quantity.min(1)] += weight * (own - dns).powi(2);
                sizes[quantity.min(1)] += weight * dns * dns;
            }
        }
        let friction = mean.first().map_or(f64::NAN, |row| row[6] / self.rows[0][6]);
        let scores = vec![
            Measurement::new(Measure::Velocity, (misses[0] / sizes[0]).sqrt()),
            Measurement::new(Measure::Stress, (misses[1] / sizes[1]).sqrt()),
            Measurement::new(Measure::Friction, friction),
        ];
        let lines = QUANTITIES.into_iter().enumerate().flat_map(|(quantity, name)| {
            let curve = |rows: &Rows| {
                let shown = rows.iter().filter(|row| row[0] > 0.3);
                shown.map(|row| (row[0], quantities(row)[quantity])).collect()
            };
            Line::pair(name, [mean, &self.rows].map(curve))
        });
        (scores, lines.collect())
    }
}

pub const QUANTITIES: [&str; 5] =
    ["velocity u⁺", "stress uu⁺ − 2k⁺/3", "stress vv⁺ − 2k⁺/3", "stress ww⁺ − 2k⁺/3", "stress uv⁺"];

/// The mean velocity and the stresses less their trace, which a closure leaves to the pressure.
fn quantities(row: &[f64]) -> [f64; 5] {
    let mean = (row[2] + row[3] + row[4]) / 3.0;
    [row[1], row[2] - mean, row[3] - mean, row[4] - mean, row[5]]
}

/// The [`quantities`] at `y_plus`, from the polynomial through all `points` of both halves. Straight
/// lines between so few points would be an error of their own.
fn at(mean: &Rows, points: usize, y_plus: f64) -> [f64; 5] {
    let mut sums = [0.0; 5];
    let weights = lagrange::at(points, (y_plus / mean[0][6]).min(1.0) - 1.0);
    for (point, weight) in weights.into_iter().enumerate() {
        let mirror = points - 1 - point;
        let mut values = quantities(&mean[point.min(mirror)]);
        values[4] *= if mirror < point { -1.0 } else { 1.0 };
        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
    }
    sums
}

/// The mean velocity along x.
pub fn bulk(velocity: &Field) -> f64 {
    let (grid, rows) = (velocity.grid(), profile::profile(velocity, 1).expect("a velocity"));
    let parts = rows.iter().zip(grid.cells(1)).map(|(row, (_, width))| row[1] * width);
    parts.sum::<f64>() / grid.lengths()[1]
}
