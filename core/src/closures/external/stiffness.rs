//! How short a step an external stress or force needs, measured from its own outputs.
//!
//! Two outputs give a change `δf` of the force for a change `δw` of the velocity. Least squares
//! fit a drag and a viscosity to them, `δf ≈ −(α + ν k²) δw`, and the fit gives the rate of the
//! shortest wave. The two outputs are those of the middle stages of a step, which share their
//! time, or else those of successive steps. If the fit is too low, a wave starts to grow, soon
//! dominates `δw`, and so corrects the fit.

use crate::base::error::Result;
use crate::base::saved_state::SavedState;
use crate::closures::interface::Resolved;
use crate::closures::kinds::Every;
use crate::closures::units::Units;
use crate::engine::{Parity, Real, Sink, SpectralField, sources};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;

/// The fit must explain this part of `⟨δf·δf⟩`. A force drawn at random at every stage gives ¼.
const LEAST_EXPLAINED: f64 = 0.4;
/// A closure's strength varies over the box, and a frozen output needs a shorter step to be stable.
const MARGIN: f64 = 1.5;
/// A rate that is no longer measured is forgotten by this factor at each step.
const FADING: f64 = 0.99;
/// A frozen output gives no fit until the second step, so the first is this many times shorter.
const CAUTION: f64 = 20.0;
const NAMES: [&str; 2] = ["earlier_velocity", "earlier_force"];

/// A velocity, and the divergence-free part of the force that the closure returned for it.
type Answer<T> = [SpectralField<T>; 2];

struct Fit {
    /// The rate of the fastest wave, with a margin.
    rate: f64,
    /// The rate at which the force opposes `δw` itself.
    damping: f64,
}

pub(super) struct Stiffness<T> {
    every: Every,
    latest: Answer<T>,
    earlier: Answer<T>,
    /// The rate as of the last complete step, and with the present step's measurement.
    known: Option<f64>,
    measured: f64,
    /// The rate that limits the present step.
    rate: f64,
    /// Whether a frozen damping acted for so long that it reversed the wave and enlarged it.
    pub overshoots: bool,
}

impl<T: Real> Stiffness<T> {
    pub fn new(space: &Discretisation<T>, every: Every) -> Self {
        let [latest, earlier] = [(); 2].map(|()| [(); 2].map(|()| space.modes(Parity::VECTOR)));
        Self { every, latest, earlier, known: None, measured: 0.0, rate: 0.0, overshoots: false }
    }

    pub fn force(&self) -> &SpectralField<T> {
        &self.latest[1]
    }

    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// Takes in the force that `store` writes for `flow`.
    pub fn observe(&mut self, flow: &Resolved<T>, store: impl FnOnce(&mut SpectralField<T>)) {
        let (space, stage) = (flow.space, flow.moment.stage);
        if stage == 2 {
            std::mem::swap(&mut self.latest, &mut self.earlier);
        }
        flow.w_hat.send(Sink::store(&self.latest[0]));
        store(&mut self.latest[1]);
        space.project(self.force());
        if stage == 2 || (self.every == Every::Step && self.known.is_some()) {
            let Fit { rate, damping } = self.fit(flow);
            self.measured = rate.max(FADING * self.known.unwrap_or(0.0));
            self.overshoots = stage == 0 && damping * flow.moment.dt > 2.0;
        }
        let response = match (self.known, stage) {
            // There is no earlier output yet, so compare with a fluid at rest and no force.
            (None, 0) => {
                self.earlier.iter_mut().for_each(SpectralField::clear);
                self.fit(flow).rate
            }
            (known, 0 | 1) if self.every == Every::Stage => known.unwrap_or(0.0),
            _ => self.measured,
        };
        self.rate = response.hypot(space.acceleration_rate(self.force()));
        if self.known.is_none() && self.every == Every::Step {
            self.rate *= CAUTION;
        }
    }

    fn fit(&self, flow: &Resolved<T>) -> Fit {
        let space = flow.space;
        let units = Units::new(space.grid(), flow.mean_squares.gradient);
        let ([w, f], [old_w, old_f]) = (&self.latest, &self.earlier);
        let scales = [space.largest_k_squared(), units.speed(), units.speed() * units.rate];
        let [by_k, by_w, by_f] = scales.map(|scale| T::of(scale.recip()));
        // Each of the three products, summed with the weight `k^(2·power)`.
        let [[ww, wf, ff], [kww, kwf, _], [kkww, ..]] = [0, 1, 2].map(|power| {
            let [first, second] = [power > 0, power > 1].map(|is_used| T::of(is_used.into()));
            space.layout.sum(
                sources![space.slopes(), w, old_w, f, old_f],
                #[inline(always)]
                move |[k, w, old_w, f, old_f]: [Vector<T>; 5]| {
                    let (dw, df) = (scaled(by_w, minus(w, old_w)), scaled(by_f, minus(f, old_f)));
                    // A branch here would leave the kernel scalar.
                    let factor = |used: T| used * by_k * dot(k, k) + (T::one() - used);
                    scaled(factor(first) * factor(second), [dot(dw, dw), dot(dw, df), dot(df, df)])
                },
            )
        });
        // If all of `δw` has one wavelength, a drag and a viscosity look alike. Assume the worse.
        let determinant = ww * kkww - kww * kww;
        let [drag, viscous] = match determinant > 1e-3 * ww * kkww {
            true => [kkww * wf - kww * kwf, ww * kwf - kww * wf].map(|part| part / determinant),
            false if kkww > 1e-12 * ww => [0.0, kwf / kkww],
            false => [safe_div(wf, ww), 0.0],
        };
        let is_round_off = ww.sqrt() * units.speed()
            < 100.0 * T::epsilon().widen() * flow.mean_squares.velocity.sqrt();
        match !is_round_off && drag * wf + viscous * kwf > LEAST_EXPLAINED * ff {
            true => Fit {
                rate: MARGIN * units.rate * drag.abs().max((drag + viscous).abs()),
                damping: -units.rate * wf / ww,
            },
            false => Fit { rate: 0.0, damping: 0.0 },
        }
    }

    pub fn advance(&mut self) {
        self.known = Some(self.measured);
        std::mem::swap(&mut self.latest, &mut self.earlier);
    }

    pub fn save(&self, state: &mut SavedState) {
        state.put_table("rate", 1, self.known.into_iter().collect());
        if self.every == Every::Step {
            NAMES.iter().zip(&self.earlier).for_each(|(name, modes)| state.put_modes(name, modes));
        }
    }

    pub fn restore(&mut self, space: &Discretisation<T>, state: &mut SavedState) -> Result<()> {
        self.known = state.take_table("rate", 1)?.first().copied();
        for (name, modes) in
            NAMES.iter().zip(&mut self.earlier).filter(|_| self.every == Every::Step)
        {
            *modes = state.take_modes(name, space, Parity::VECTOR)?;
        }
        Ok(())
    }
}
