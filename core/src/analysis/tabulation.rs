//! The tables of `spectrum` and `turb-stats`: some rows for each field, or their mean over time.

use super::increments::{
    density, longitudinal_gradients, longitudinal_increments, structure_functions,
};
use super::spectrum::{spectrum, transfer};
use super::summary::Summary;
use super::time_mean::{Rows, interval, mean_and_error};
use super::turbulence::Turbulence;
use super::{plane_spectra, profile, wall_units, wavelet_spectrum};
use crate::base::choices::{Dealias, Degree};
use crate::base::error::{Error, Result, require};
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::base::message::{Listener, Message};

const SCALES: &str =
    "u_rms integral_scale taylor_scale kolmogorov_scale re_lambda kmax_eta skewness flatness";

/// What is tabulated.
pub enum Statistic {
    /// The scales of [`Turbulence`], with the largest wavenumber that this rule keeps.
    Scales(Option<Dealias>),
    /// Structure functions of these orders.
    Structure(Vec<usize>),
    /// A probability density.
    Density {
        /// The separation of increments in grid spacings, or `None` for gradients.
        separation: Option<usize>,
        /// The number of bins.
        bins: usize,
        /// The bins reach from `−range` to `range`.
        range: f64,
    },
    /// Means and Reynolds stresses along this axis.
    Profile(usize),
    /// A channel's profiles in wall units.
    WallUnits,
    /// The spectra of a channel's planes. The column `axis` holds 0 or 2.
    PlaneSpectra,
    /// An energy spectrum.
    Spectrum {
        /// The degree of the wavelets, or `None` for Fourier shells.
        wavelet: Option<Degree>,
        /// Whether to add the transfer and the flux, which only Fourier shells have.
        has_transfer: bool,
        /// Whether each field comes with its closures' transfer and effective viscosity.
        has_closure: bool,
        /// Whether to add `kη` and `E k^(5/3) ε^(−2/3)`.
        is_compensated: bool,
        /// That `ε`, if it is not to be found from the field's [`Losses`].
        dissipation: Option<f64>,
    },
}

/// What is known of a field's dissipation.
#[derive(Clone, Copy)]
pub struct Losses {
    /// The viscosity.
    pub nu: Option<f64>,
    /// What closures remove beside the viscosity. It is `None` for a field from a run that has not said.
    pub eps_sgs: Option<f64>,
    /// The stress on a channel's walls, if its run has said.
    pub tau_w: Option<f64>,
    /// The rule of its run, beyond whose modes it shows nothing.
    pub dealias: Option<Dealias>,
}

impl Statistic {
    /// What this statistic is on `grid`. A channel's spectrum is that of its planes.
    pub fn on(self, grid: Grid) -> Result<Self> {
        match self {
            Self::Spectrum { wavelet, has_transfer, is_compensated, .. }
                if !grid.geometry().is_periodic() =>
            {
                let asked = [
                    (wavelet.is_some(), "`basis = wavelet`"),
                    (has_transfer, "`transfer`"),
                    (is_compensated, "`compensated`"),
                ];
                asked.iter().filter(|it| it.0).try_for_each(|it| grid.require_periodic(it.1))?;
                Ok(Self::PlaneSpectra)
            }
            _ => Ok(self),
        }
    }

    /// The names of the columns that tell one field's rows apart, and the names of the others.
    fn columns(&self) -> (Vec<&'static str>, Vec<String>) {
        let named = |names: &[&str]| names.iter().map(ToString::to_string).collect();
        match *self {
            Self::Scales(_) => (vec![], SCALES.split(' ').map(String::from).collect()),
            Self::Structure(ref orders) => {
                (vec!["r"], orders.iter().map(|p| format!("s{p}")).collect())
            }
            Self::Density { .. } => (vec!["value"], named(&["density"])),
            Self::Profile(axis) => {
                (Vec::from_iter(["x", "y", "z"].get(axis).copied()), named(&profile::COLUMNS))
            }
            Self::WallUnits => (vec!["y_plus"], named(&wall_units::COLUMNS)),
            Self::PlaneSpectra => (vec!["y", "axis", "k"], named(&plane_spectra::COLUMNS)),
            Self::Spectrum { has_transfer, has_closure, is_compensated, .. } => {
                let mut names = vec!["energy"];
                names.extend(["transfer", "flux"].iter().filter(|_| has_transfer));
                names.extend(["k_eta", "compensated"].iter().filter(|_| is_compensated));
                names.extend(
                    ["subgrid_transfer", "effective_viscosity"].iter().filter(|_| has_closure),
                );
                (vec!["k"], named(&names))
            }
        }
    }

    fn rows(&self, field: &Field, time: f64, losses: Losses, tell: Listener) -> Result<Rows> {
        let grid = field.grid();
        match *self {
            Self::Scales(dealias) => {
                let (it, nu) = (Turbulence::of(field)?, losses.nu.unwrap_or(f64::NAN));
                let eta = it.kolmogorov_scale(nu);
                let sizes = [it.u_rms, it.integral_scale, it.taylor_scale, eta];
                let dealias = dealias.or(losses.dealias).unwrap_or(Dealias::ThreeHalves);
                let kmax_eta = eta * dealias.complete_wavenumber(grid);
                Ok(vec![[sizes, [it.re_lambda(nu), kmax_eta, it.skewness, it.flatness]].concat()])
            }
            Self::Structure(ref orders) => {
                let table = structure_functions(field, orders)?;
                let separations = (1..).map(|cells| f64::from(cells) * grid.spacing()[0]);
                let rows = separations.zip(table.outer_iter());
                Ok(rows.map(|(r, row)| [vec![r], row.to_vec()].concat()).collect())
            }
            Self::Density { separation, bins, range } => {
                let changes = match separation {
                    None => longitudinal_gradients(field)?,
                    Some(cells) => longitudinal_increments(field, cells)?,
                };
                let (density, bins) = (density(&changes, bins, range)?, bins as f64);
                let beyond = 1.0 - 2.0 * range / bins * density.iter().sum::<f64>();
                if beyond > 1e-5 {
                    tell(Message::Warning(format!(
                        "at t = {time}, {beyond:.1e} of the values are in no bin: raise `range`"
                    )))?;
                }
                let centre = |bin: u32| range * (f64::from(2 * bin + 1) - bins) / bins;
                Ok((0..).zip(density).map(|(bin, density)| vec![centre(bin), density]).collect())
            }
            Self::Profile(axis) => profile::profile(field, axis),
            Self::WallUnits => wall_units::measure(field, losses.nu, losses.tau_w),
            Self::PlaneSpectra => plane_spectra::plane_spectra(field),
            Self::Spectrum { wavelet, has_transfer, is_compensated, dissipation, .. } => {
                let spectrum = match wavelet {
                    None => spectrum(field)?,
                    Some(degree) => wavelet_spectrum::spectrum(field, degree)?,
                };
                let pairs = spectrum.k.iter().zip(spectrum.energy);
                let mut rows: Rows = pairs.map(|(&k, energy)| vec![k, energy]).collect();
                if has_transfer {
                    add_transfer(&mut rows, field)?;
                }
                if is_compensated {
                    add_compensated(&mut rows, field, losses, dissipation, tell)?;
                }
                Ok(rows)
            }
        }
    }
}

/// Adds the transfer `T(k)` to each shell, and the flux `−Σ T dk` through its upper edge.
fn add_transfer(rows: &mut Rows, velocity: &Field) -> Result<()> {
    let mut flux = 0.0;
    for (row, rate) in rows.iter_mut().zip(transfer(velocity)?) {
        flux -= rate * velocity.grid().shell_width();
        row.extend([rate, flux]);
    }
    Ok(())
}

/// Adds `kη` and `E k^(5/3) ε^(−2/3)` to each shell, where `η = (ν³/ε)^(1/4)`.
fn add_compensated(
    rows: &mut Rows,
    field: &Field,
    Losses { nu, eps_sgs, dealias, .. }: Losses,
    given: Option<f64>,
    tell: Listener,
) -> Result<()> {
    require!(
        field.kind() == Kind::Vector,
        "`compensated` is for a velocity: leave it out for a scalar"
    );
    let own = |nu| Summary::of(field).map(|it| it.dissipation(nu) + eps_sgs.unwrap_or(0.0));
    let eps =
        given.map(Ok).or_else(|| nu.map(own)).transpose()?.filter(|&eps| eps > 0.0).ok_or_else(
            || {
                Error::Input(
                    "`compensated` needs the dissipation: give `re`, `nu` or `dissipation`".into(),
                )
            },
        )?;
    let eta = (nu.unwrap_or(f64::NAN).powi(3) / eps).powf(0.25);
    let kmax_eta = eta * dealias.unwrap_or(Dealias::ThreeHalves).complete_wavenumber(field.grid());
    if given.or(eps_sgs).is_none() && kmax_eta < 1.0 {
        tell(Message::Doubt(format!(
            "kmax·η is {kmax_eta:.2}, so the field does not show the whole dissipation that \
             `compensated` needs: give `dissipation`, such as the eps_total of its run"
        )))?;
    }
    for row in rows {
        let (k, energy) = (row[0], row[1]);
        row.extend([k * eta, energy * (k.powi(5) / (eps * eps)).cbrt()]);
    }
    Ok(())
}

/// A table that fields are added to one by one. Every row starts with its time.
pub struct Tabulation {
    statistic: Statistic,
    /// For a mean over time, each field's time and rows so far.
    series: Option<Vec<(f64, Rows)>>,
    latest: Option<f64>,
    tell: Listener,
    has_warned: bool,
}

impl Tabulation {
    /// With `is_mean` there are rows only at the end, and each value has a sampling error.
    pub fn new(statistic: Statistic, is_mean: bool, tell: Listener) -> Self {
        Self { statistic, series: is_mean.then(Vec::new), latest: None, tell, has_warned: false }
    }

    /// The names of the columns.
    pub fn header(&self) -> Vec<String> {
        let (key, values) = self.statistic.columns();
        let errors = self.series.iter().flat_map(|_| &values).map(|name| format!("{name}_error"));
        ["t"].into_iter().chain(key).map(String::from).chain(values.clone()).chain(errors).collect()
    }

    /// Measures the field at `time`, and returns the rows that are ready. `is_timed` says that the
    /// time is known, and not merely assumed. The columns that only the caller can find are `added`.
    pub fn add(
        &mut self,
        field: &Field,
        time: f64,
        is_timed: bool,
        losses: Losses,
        added: &[Vec<f64>],
    ) -> Result<Rows> {
        let (mut rows, keys) = (self.statistic.rows(field, time, losses, self.tell)?, self.keys());
        for column in added {
            rows.iter_mut().zip(column).for_each(|(row, &value)| row.push(value));
        }
        if matches!(self.statistic, Statistic::Spectrum { wavelet: Some(_), .. })
            && let Some(doubt) = wavelet_spectrum::unequal_cells(field.grid())
            && !std::mem::replace(&mut self.has_warned, true)
        {
            (self.tell)(Message::Doubt(doubt))?;
        }
        let Some(series) = &mut self.series else {
            let mut alone = [(time, rows)];
            if matches!(self.statistic, Statistic::WallUnits) {
                wall_units::fold(&mut alone);
            }
            let [(_, rows)] = alone;
            return Ok(rows.into_iter().map(|row| [vec![time], row].concat()).collect());
        };
        if let Some((_, first)) = series.first() {
            interval(self.latest, is_timed.then_some(time))?;
            let is_alike = |(a, b): (&Vec<f64>, &Vec<f64>)| {
                a.iter().zip(b).take(keys).all(|(a, b)| (a - b).abs() <= 1e-6 * a.abs())
            };
            require!(
                first.len() == rows.len() && first.iter().zip(&rows).all(is_alike),
                "the field at t = {time} has another grid or box than the first: give `time_mean` \
                 the fields of one run"
            );
        }
        self.latest = is_timed.then_some(time);
        series.push((time, rows));
        Ok(Vec::new())
    }

    /// The rows of the mean over time, if one was asked for. Their time is the middle of the span.
    pub fn finish(mut self) -> Rows {
        let Some(mut series) = self.series.take().filter(|series| !series.is_empty()) else {
            return Vec::new();
        };
        if matches!(self.statistic, Statistic::Profile(_) | Statistic::WallUnits) {
            profile::centre_on_time_mean(&mut series);
        }
        if matches!(self.statistic, Statistic::WallUnits) {
            wall_units::fold(&mut series);
        }
        let (middle, keys) = ((series[0].0 + series[series.len() - 1].0) / 2.0, self.keys());
        let mean = |(index, row): (usize, &Vec<f64>)| {
            let (means, errors): (Vec<_>, Vec<_>) =
                (keys..row.len()).map(|column| mean_and_error(&series, index, column)).unzip();
            [&[middle], &row[..keys], &means, &errors].concat()
        };
        series[0].1.iter().enumerate().map(mean).collect()
    }

    fn keys(&self) -> usize {
        self.statistic.columns().0.len()
    }
}
