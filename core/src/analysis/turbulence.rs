//! The usual measures of isotropic turbulence.

use super::increments::longitudinal_gradients;
use super::spectrum::spectrum;
use super::summary::Summary;
use crate::base::error::{Result, require};
use crate::base::field::Field;
use std::f64::consts::PI;

/// The scales of a velocity less its mean, whose energy is `E` and whose enstrophy is `Z`. A scale
/// that is undefined, as for a field at rest, is not finite.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Turbulence {
    /// `√(2E/3)`
    pub u_rms: f64,
    /// `(3π/4E) Σ E(k) dk/k`
    pub integral_scale: f64,
    /// `√(5E/Z)`
    pub taylor_scale: f64,
    /// `Z`
    pub enstrophy: f64,
    /// The skewness of the three `∂w_i/∂x_i`, pooled over the points.
    pub skewness: f64,
    /// Their flatness.
    pub flatness: f64,
}

impl Turbulence {
    /// Measures `velocity`.
    pub fn of(velocity: &Field) -> Result<Self> {
        require!(
            velocity.grid().geometry().is_periodic(),
            "the scales of isotropic turbulence are for a periodic box, and mean nothing in a \
             channel with walls: give `profile = y`"
        );
        let enstrophy = Summary::of(velocity)?.enstrophy;
        let (spectrum, width) = (spectrum(velocity)?, velocity.grid().shell_width());
        let shells = || spectrum.k.iter().zip(&spectrum.energy).skip(1);
        let energy = width * shells().map(|(_, energy)| energy).sum::<f64>();
        let weighted = width * shells().map(|(k, energy)| energy / k).sum::<f64>();
        let gradients = longitudinal_gradients(velocity)?;
        // Summing row by row keeps the round-off of a large grid small.
        let rows = || gradients.as_slice().chunks(velocity.grid().points()[2]);
        let mut sums = [2, 3, 4].map(|power| {
            rows().map(|row| row.iter().map(|x| x.powi(power)).sum::<f64>()).sum::<f64>()
        });
        velocity.ranks().sum(&mut sums);
        let [second, third, fourth] = sums.map(|sum| sum / (3 * velocity.grid().count()) as f64);
        Ok(Self {
            u_rms: (2.0 * energy / 3.0).sqrt(),
            integral_scale: 0.75 * PI * weighted / energy,
            taylor_scale: (5.0 * energy / enstrophy).sqrt(),
            enstrophy,
            skewness: third / second.powf(1.5),
            flatness: fourth / (second * second),
        })
    }

    /// `η = (ν²/2Z)^(1/4)`
    pub fn kolmogorov_scale(&self, nu: f64) -> f64 {
        (nu * nu / (2.0 * self.enstrophy)).powf(0.25)
    }

    /// The Reynolds number of the Taylor scale, `u_rms·taylor_scale/ν`.
    pub fn re_lambda(&self, nu: f64) -> f64 {
        self.u_rms * self.taylor_scale / nu
    }
}
