//! The variance tensor `a = G·Cov(w)`, and the three ways to choose the gain `G`.

use super::germano::{self, Filtered};
use super::variance::choices::Gain;
use super::variance::{Estimator, flux};
use super::{Column, Family, Memory};
use crate::base::error::Result;
use crate::base::saved_state::SavedState;
use crate::engine::{GridField, Parity, Real, SpectralField};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;
use crate::run::settings::Settings;
use std::f64::consts::PI;

/// The weight of the newest step in the dynamic gain's running averages. A gain fitted to each
/// step alone oscillates, since it damps the very scales that it is measured from.
const NEWEST_WEIGHT: f64 = 0.1;

/// The samples over which a covariance is taken.
pub(super) trait Window<T>: Memory<T> {
    /// Takes in the latest field.
    fn observe(&mut self, _w: &GridField<T>) {}

    /// Sets `result` to `factor·Cov(w)`, over a window that is `width` times the model's own.
    fn covariance(
        &self,
        space: &Discretisation<T>,
        w: &GridField<T>,
        width: usize,
        factor: f64,
        result: &mut GridField<T>,
    );
}

struct ScaledCovariance<T, W> {
    window: W,
    settings: Settings,
    gain: f64,
    w: SpectralField<T>,
    fit: Fit<T>,
}

pub(super) fn scaled_covariance<T: Real>(
    space: &Discretisation<T>,
    settings: &Settings,
    window: impl Window<T> + 'static,
) -> Family<T> {
    let fit = Fit {
        filtered: Filtered::new(space, Parity::MATRIX),
        covariance: space.values(6),
        past: None,
        latest: [0.0; 2],
    };
    let (settings, w) = (settings.clone(), space.modes(Parity::VECTOR));
    Family::Variance(Box::new(ScaledCovariance { window, settings, gain: 0.0, w, fit }))
}

impl<T: Real, W: Window<T>> Estimator<T> for ScaledCovariance<T, W> {
    fn estimate(
        &mut self,
        space: &Discretisation<T>,
        w: &GridField<T>,
        a: &mut GridField<T>,
    ) -> Result<()> {
        self.window.observe(w);
        match self.settings.resolved_gain().expect("a covariance model has a default gain") {
            Gain::Fixed(gain) => self.gain = gain,
            Gain::Kolmogorov => self.gain = self.kolmogorov(space, w),
            Gain::Dynamic => {
                space.analyse(w, &mut self.w);
                self.window.covariance(space, w, 1, 1.0, a);
                self.gain = self.fit.gain(space, &self.window, (w, &self.w), a);
                a.scale(self.gain);
                return Ok(());
            }
        }
        self.window.covariance(space, w, 1, self.gain, a);
        Ok(())
    }
}

impl<T: Real, W> ScaledCovariance<T, W> {
    /// The paper's `(Δ/η)^(5/3)·τ`.
    fn kolmogorov(&mut self, space: &Discretisation<T>, w: &GridField<T>) -> f64 {
        let Settings { nu, dt, cfl, tau, eta, .. } = self.settings;
        let eta = eta.unwrap_or_else(|| {
            space.analyse(w, &mut self.w);
            let eps_s = nu * space.mean_squares(&self.w)[1];
            (nu.powi(3) / eps_s).powf(0.25)
        });
        // An adaptive step depends on `a`, so `τ` is the step that the flow allows without it.
        let tau = tau.or(dt).unwrap_or_else(|| {
            let top = space.largest_wavenumbers();
            let advection = space.on_grid().pass().max(
                &[w],
                #[inline(always)]
                move |w| advection_rate(top, w),
            );
            ratio(cfl * PI, advection.hypot(nu * space.largest_k_squared()))
        });
        (space.grid().delta() / eta).powf(5.0 / 3.0) * tau
    }
}

/// The dynamic gain: the Germano identity for the flux `½ G Cov_jl ∂_l w_i`.
///
/// The test level's covariance is that of `w` itself over twice the window. That of `w̃` would
/// miss energy that piles up at the cutoff, turn the fit negative, and switch the model off
/// just when it is needed.
struct Fit<T> {
    filtered: Filtered<T>,
    covariance: GridField<T>,
    /// The running averages of `⟨L:M⟩` and `⟨M:M⟩`, without and with the latest field.
    past: Option<[f64; 2]>,
    latest: [f64; 2],
}

impl<T: Real> Fit<T> {
    fn gain(
        &mut self,
        space: &Discretisation<T>,
        window: &impl Window<T>,
        (w, w_hat): (&GridField<T>, &SpectralField<T>),
        covariance: &GridField<T>,
    ) -> f64 {
        let [grid_level, test_level] = germano::levels(space);
        let products = grid_level.pass().with_gradient(w_hat).map(
            &[w, covariance],
            #[inline(always)]
            |(gradient, w, covariance)| {
                (deviator::<T>(outer(w, w)), flux::<T>(gradient, covariance))
            },
        );
        self.filtered.store(space, w_hat, products);
        // G is an eddy's turnover time, which grows as the 2/3 power of its size.
        window.covariance(space, w, 2, 2f64.powf(2.0 / 3.0), &mut self.covariance);
        let velocity = self.filtered.velocity(w_hat);
        let pass = test_level.pass().with(velocity).with_gradient(velocity);
        let pass = pass.with(&self.filtered.product).with(&self.filtered.flux);
        let sums = pass.mean(
            &[&self.covariance],
            #[inline(always)]
            |(w, gradient, product, fine, covariance): (_, _, _, Matrix<T>, _)| {
                let coarse = flux(gradient, covariance);
                germano::least_squares(w, product, each(|i| minus(fine[i], coarse[i])))
            },
        );
        let sums = if germano::is_uniform(space, w_hat) { [0.0; 2] } else { sums };
        self.latest = self.past.map_or(sums, |past| plus(past, NEWEST_WEIGHT, minus(sums, past)));
        ratio(self.latest[0], self.latest[1]).max(0.0)
    }
}

impl<T: Real, W: Window<T>> Memory<T> for ScaledCovariance<T, W> {
    fn columns(&self) -> Vec<Column> {
        vec![("gain", self.gain)]
    }

    fn advance(&mut self) {
        self.window.advance();
        self.fit.past = Some(self.fit.latest);
    }

    fn save(&self, space: &Discretisation<T>, state: &mut SavedState) {
        self.window.save(space, state);
        state.put_table("gain_fit", 2, self.fit.past.into_iter().flatten().collect());
    }

    fn restore(&mut self, space: &Discretisation<T>, state: &mut SavedState) -> Result<()> {
        self.fit.past = state.take_table("gain_fit", 2)?.try_into().ok();
        self.window.restore(space, state)
    }
}
