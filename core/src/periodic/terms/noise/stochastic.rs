//! Transport of the velocity itself by a noise, under location uncertainty:
//!
//! ```text
//! dw + P[((w + v) dt + σ dB)·∇w − ½ ∇·(a ∇w) dt] = ν Δw dt
//! ```
//!
//! After each deterministic step, which has the drift `v` and no diffusion by `a`, the step's
//! draw carries the three components as three scalars, and the result is projected once. To
//! project in between would solve another equation, whose mean decays more slowly.

use super::modes::{Noise, intensity};
use super::small_scales::SmallScaleNoise;
use crate::base::error::{Result, require};
use crate::base::saved_state::SavedState;
use crate::closures::description::Needs;
use crate::closures::interface::Resolved;
use crate::engine::{Pass, Real, Sink, SpectralField, sources};
use crate::integrator::Rates;
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;
use crate::operators::force_sum::ForceSum;
use crate::periodic::terms::term::{Account, Advected, Effect, StepResult, Term};

/// How far, in radians, a large draw may turn the shortest wave in one piece of a step.
const REACH: f64 = 2.6;
/// With more pieces the transport would still be stable, but far from the equation's.
const MOST_PIECES: f64 = 2.0;
const DISSIPATION: &str = "eps_noise";

/// This covers either the drift of `--noise` or the small-scale noise, which are of like size.
pub const NEEDS: Needs = Needs { modes: 5, values: 3, dealiased_transforms: 9, ..Needs::NOTHING };

pub(crate) enum NoiseSource<T> {
    Modes(Noise<T>),
    SmallScales(Box<SmallScaleNoise<T>>),
}

pub(crate) struct Stochastic<T> {
    pub source: NoiseSource<T>,
    seed: u64,
    /// The energy that the latest step's noise removed, per unit time.
    dissipation: f64,
}

impl<T: Real> Stochastic<T> {
    pub fn new(space: &Discretisation<T>, seed: u64) -> Self {
        let source = NoiseSource::SmallScales(Box::new(SmallScaleNoise::new(space)));
        Self { source, seed, dissipation: 0.0 }
    }

    /// The noise's rate of advection times `√Δt`.
    fn intensity(&self, space: &Discretisation<T>) -> f64 {
        match &self.source {
            NoiseSource::Modes(noise) => noise.intensity,
            NoiseSource::SmallScales(noise) => {
                intensity(dot(space.layout.largest_wavenumbers(), [noise.variance.sqrt(); 3]))
            }
        }
    }

    /// In how many pieces the transport over `dt` is stable. It does not depend on the draw.
    fn pieces(&self, space: &Discretisation<T>, dt: f64) -> f64 {
        (self.intensity(space) * dt.sqrt() / REACH).ceil()
    }
}

impl<T: Real> Term<T> for Stochastic<T> {
    fn account(&self) -> Option<Account> {
        Some(Account::Subgrid)
    }

    fn prepare(&mut self, flow: &Resolved<T>) -> Result<()> {
        if let NoiseSource::SmallScales(noise) = &mut self.source {
            noise.prepare(flow.space, flow.w_hat);
        }
        Ok(())
    }

    fn tendency(&mut self, flow: &Resolved<T>, _: &mut ForceSum<T>) -> Result<Effect> {
        let rates = Rates { noise_after: self.intensity(flow.space), ..Rates::default() };
        Ok(Effect { rates, past_work: -self.dissipation, ..Effect::default() })
    }

    fn check_step(&self, space: &Discretisation<T>, dt: f64) -> Result<()> {
        require!(
            self.pieces(space, dt) <= MOST_PIECES,
            "a step of {dt:.3e} is too long for this noise, which allows {:.3e} at most: shorten \
             `dt`, or leave out `dt` and `cfl` for a step that suits it",
            (MOST_PIECES * REACH / self.intensity(space)).powi(2)
        );
        Ok(())
    }

    /// Carries the velocity, and a scalar, by the draw of the step.
    fn end_step(&mut self, space: &Discretisation<T>, result: &mut StepResult<T>) {
        let StepResult { moment, velocity, scalar, .. } = &*result;
        let (seed, step, dt) = (self.seed, moment.step - 1, moment.dt);
        let (w_hat, pieces) = (&*velocity.field, self.pieces(space, dt) as usize);
        // Both degrees of the Taylor series damp a wave slightly. A noise with few modes has large
        // draws now and then, for which the fourth degree is more stable.
        let (carrier, degree) = match &mut self.source {
            NoiseSource::Modes(noise) => {
                noise.draw(seed, step, dt);
                (noise.velocity(), 4)
            }
            NoiseSource::SmallScales(noise) => {
                noise.draw(space, seed, step, dt);
                (&noise.velocity, 3)
            }
        };
        let before = space.covariance::<3>(w_hat, w_hat);
        for _ in 0..pieces {
            let dt = dt / pieces as f64;
            exponential(velocity, dt, degree, |w, sink, power| match power {
                1 if pieces == 1 => advect_and_project(space, carrier, w, sink),
                // A last term of the third degree is there only to damp. It is odd in the draw, so
                // its aliases leave the mean alone, and the field's own grid will do for it.
                3 if degree == 3 => advect_vector(space, space.on_grid().pass(), carrier, w, sink),
                _ => advect_vector(space, space.exact_pass(), carrier, w, sink),
            });
            if let Some(theta) = scalar {
                exponential(theta, dt, 4, |theta, sink, _| {
                    advect_scalar(space, carrier, theta, sink)
                });
            }
        }
        if pieces > 1 {
            space.project(w_hat);
        }
        self.dissipation = (before - space.covariance::<3>(w_hat, w_hat)) / (2.0 * dt);
    }

    fn columns(&self) -> Vec<(String, f64)> {
        let mut columns = vec![(DISSIPATION.into(), self.dissipation)];
        if let NoiseSource::SmallScales(noise) = &self.source {
            columns.push(("gamma".into(), noise.variance));
        }
        columns
    }

    fn save(&self, space: &Discretisation<T>, state: &mut SavedState) {
        state.put_table(DISSIPATION, 1, vec![self.dissipation]);
        if let NoiseSource::Modes(noise) = &self.source {
            noise.save(space, state);
        }
    }

    fn restore(&mut self, _: &Discretisation<T>, state: &mut SavedState) -> Result<()> {
        self.dissipation = state.take(DISSIPATION, &[1, 1])?[0];
        Ok(())
    }
}

/// Multiplies a field by the Taylor series of `exp(dt·A)` up to `degree`, in Horner's form. For a
/// linear `A`, such as advection by a steady velocity, that is what Runge-Kutta would do. The
/// `operator` is told the lowest power that its result goes into.
fn exponential<T: Real>(
    advected: &Advected<T>,
    dt: f64,
    degree: usize,
    operator: impl Fn(&SpectralField<T>, Sink<T>, usize),
) {
    let (field, work) = (&*advected.field, advected.scratch);
    for power in (1..=degree).rev() {
        let from = if power == degree { field } else { work };
        let to = if power == 1 { field } else { work };
        operator(from, Sink::combine(&[(to, field, dt / power as f64)]), power);
    }
}

/// Sends `−∇·(w ⊗ carrier)` to `sink`, with no projection.
fn advect_vector<T: Real>(
    space: &Discretisation<T>,
    pass: Pass<T>,
    carrier: &SpectralField<T>,
    w_hat: &SpectralField<T>,
    sink: Sink<T>,
) {
    let mut flux = pass.with(w_hat).with(carrier).map(
        &[],
        #[inline(always)]
        |[w, carrier]: [Vector<T>; 2]| outer(w, carrier),
    );
    flux.finish(
        9,
        sources![space.k()],
        sink,
        #[inline(always)]
        |(flux, k)| scaled(-T::one(), divergence(k, flux)),
    );
}

/// The same with the projection, which saves a transform and a pass over the modes.
fn advect_and_project<T: Real>(
    space: &Discretisation<T>,
    carrier: &SpectralField<T>,
    w_hat: &SpectralField<T>,
    sink: Sink<T>,
) {
    let mut flux = space.exact_pass().with(w_hat).with(carrier).map(
        &[],
        #[inline(always)]
        |[w, carrier]: [Vector<T>; 2]| less_zz(outer(w, carrier)),
    );
    flux.finish(
        8,
        sources![space.k()],
        sink,
        #[inline(always)]
        |(flux, k)| project(k, scaled(-T::one(), divergence(k, with_zz(flux, T::zero())))),
    );
}

fn advect_scalar<T: Real>(
    space: &Discretisation<T>,
    carrier: &SpectralField<T>,
    theta: &SpectralField<T>,
    sink: Sink<T>,
) {
    let mut flux = space.exact_pass().with(carrier).with(theta).map(
        &[],
        #[inline(always)]
        |(carrier, theta): (Vector<T>, T)| scaled(theta, carrier),
    );
    flux.finish(
        3,
        sources![space.k()],
        sink,
        #[inline(always)]
        |(flux, k)| -vector_divergence::<T>(k, flux),
    );
}
