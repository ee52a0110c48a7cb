//! Model and measured spectra, as the energies of a grid's complete shells.

use super::isotropic::complete_shells;
use crate::base::choices::Dealias;
use crate::base::curve::{Curve, interpolate};
use crate::base::error::{Result, require};
use crate::base::grid::Grid;
use crate::base::message::{Listener, Message};

/// A field with more of its energy than this in waves along the long sides only is not isotropic.
const MOST_IN_LONG_WAVES: f64 = 1.0 / 3.0;

/// `x⁴ / (1 + 2.4 x²)^(17/6)`, which peaks at `x = 1`.
pub fn von_karman(x: f64) -> f64 {
    x.powi(4) / (1.0 + 2.4 * x * x).powf(17.0 / 6.0)
}

/// `x⁴ exp(−2x²)`, which peaks at `x = 1`.
pub fn gaussian(x: f64) -> f64 {
    x.powi(4) * (-2.0 * x * x).exp()
}

/// `x^(−5/3)`
pub fn kolmogorov(x: f64) -> f64 {
    x.powf(-5.0 / 3.0)
}

/// Where the spectrum of a random field comes from.
pub enum Source {
    /// A formula, scaled to an energy.
    Model {
        /// The spectrum at `k/peak`, up to a factor.
        shape: fn(f64) -> f64,
        /// By default that of shell 3, or of two waves across the box if that is larger.
        peak: Option<f64>,
        /// The energy of the whole spectrum.
        energy: f64,
        /// Whether the scale is that of the finest grid, so that it is the same on every grid.
        is_nested: bool,
    },
    /// The name of a table, and its `(k, E)` with `k` above zero and increasing.
    Measured(String, Curve),
}

impl Source {
    /// The spectrum on the shells `dk, 2dk, …` that are complete under `dealias`.
    pub fn energies(&self, grid: Grid, dealias: Dealias, tell: Listener) -> Result<Vec<f64>> {
        let (shells, width) = (complete_shells(grid, dealias), grid.shell_width());
        let top = width * shells.len() as f64;
        let total = |energies: &[f64]| {
            let total = width * energies.iter().sum::<f64>();
            require!(
                total.is_normal(),
                "the spectrum is zero from k = {width} to {top}: check `box`"
            );
            Ok(total)
        };
        let energies = match *self {
            Self::Model { shape, peak, energy, is_nested } => {
                let peak = peak.unwrap_or(isotropic_peak(grid).max(3.0 * width));
                let model = |k: f64| shape(k / peak);
                let unscaled: Vec<_> = shells.iter().copied().map(model).collect();
                let own = total(&unscaled)?;
                let finest =
                    (1..=Grid::MAX_POINTS / 2).map(|shell| width * model(shell as f64 * width));
                let scale = energy / if is_nested { finest.sum() } else { own };
                unscaled.iter().map(|energy| energy * scale).collect()
            }
            Self::Measured(ref name, ref points) => {
                require!(points.len() >= 2, "{name} has fewer than two points: check `columns`");
                let energies = measured_at(points, &shells);
                total(&energies)?;
                if points.iter().any(|&(k, energy)| k > top + 0.5 * width && energy > 0.0) {
                    tell(Message::Note(format!(
                        "the grid's shells end at k = {top:.4e}, so the rest of {name} is left out"
                    )))?;
                }
                energies
            }
        };
        anisotropy(grid, &energies).map(Message::Doubt).into_iter().try_for_each(tell)?;
        Ok(energies)
    }
}

/// A measured spectrum at some `shells`: straight between its ascending `points` on log axes,
/// `k⁴` below them and zero above.
pub(crate) fn measured_at(points: &[(f64, f64)], shells: &[f64]) -> Vec<f64> {
    let ((first, start), (last, _)) = (points[0], points[points.len() - 1]);
    let logs: Vec<_> =
        points.iter().map(|&(k, energy)| (k.ln(), energy.max(1e-300).ln())).collect();
    let at = |&k: &f64| match k {
        _ if k < first => start * (k / first).powi(4),
        _ if k > last * (1.0 + 1e-12) => 0.0,
        _ => interpolate(&logs, k.ln()).exp(),
    };
    shells.iter().map(at).collect()
}

/// The least wavenumber of a peak at which a model spectrum has little in waves too long for the box.
fn isotropic_peak(grid: Grid) -> f64 {
    2.0 * grid.fundamentals().into_iter().fold(0.0, f64::max)
}

/// A doubt, if the box is so long or thin that a field with these `energies` is far from
/// isotropic. The shells below the longest wave along a short side hold no wave in that direction.
fn anisotropy(grid: Grid, energies: &[f64]) -> Option<String> {
    let filled = energies.iter().rposition(|&energy| energy > 0.0)? + 1;
    let first_shells = [[1, 0, 0], [0, 1, 0], [0, 0, 1]].map(grid.shells());
    let axes_without_waves_in = |shell: usize| {
        let axes = ["x", "y", "z"].into_iter().zip(first_shells).filter(|axis| axis.1 > shell);
        axes.map(|axis| axis.0).collect::<Vec<_>>().join(" and ")
    };
    let long_shells = first_shells.into_iter().max()? - 1;
    if filled <= long_shells {
        return Some(format!(
            "the field is constant along {}, since no wave that way fits in the {filled} shells that \
             are filled: give the box's longer sides more points with `n`",
            axes_without_waves_in(filled)
        ));
    }
    let share = energies[..long_shells].iter().sum::<f64>() / energies.iter().sum::<f64>();
    (share > MOST_IN_LONG_WAVES).then(|| {
        format!(
            "the field is not isotropic, since {:.0} % of its energy is in waves too long for the \
             box to hold along {}: give a spectrum that peaks at k = {:.3} or above, as with `peak`",
            100.0 * share,
            axes_without_waves_in(long_shells),
            isotropic_peak(grid)
        )
    })
}
