//! The variance tensor `a = G·Cov(w)` of the paper's section 3.4.1, and the three ways to choose
//! the gain `G`.

use super::choices::Gain;
use super::diffusion::{ESTIMATOR_NEEDS, flux};
use crate::base::error::Result;
use crate::base::saved_state::SavedState;
use crate::closures::description::{AUTO, Constant, Needs, Options, Range};
use crate::closures::germano;
use crate::closures::germano::Filtered;
use crate::closures::interface::{Built, Column, Estimator, Moment, Observation, Stateful, Window};
use crate::closures::units::Units;
use crate::engine::{GridField, Parity, Real, SpectralField};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;
use std::f64::consts::PI;

/// The paper's gain is not the default, since a model's strength then changes with the time step.
pub(crate) const GAIN: Constant = Constant::new(
    "gain",
    "dynamic",
    "the time G: a number, kolmogorov for the paper's (Δ/eta)^(5/3)·tau, or dynamic to fit it to the \
     resolved flow",
)
.within(Range::NumberOr(&["kolmogorov", "dynamic"]));

pub(crate) const TAU: Constant =
    Constant::new("tau", AUTO, "the time in the Kolmogorov gain; auto is the time step")
        .within(Range::Positive)
        .only_with("gain", "kolmogorov");
pub(crate) const ETA: Constant =
    Constant::new("eta", AUTO, "the length in the Kolmogorov gain; auto is (ν³/eps_s)^(1/4)")
        .within(Range::Positive)
        .only_with("gain", "kolmogorov");

pub(crate) fn chosen(options: &Options) -> Gain {
    match options.text(GAIN) {
        "kolmogorov" => Gain::Kolmogorov,
        "dynamic" => Gain::Dynamic,
        _ => Gain::Fixed(options.number(GAIN)),
    }
}

/// The needs of a covariance model whose window keeps `values` components of its own.
pub(crate) fn covariance_needs(options: &Options, values: usize) -> Needs {
    ESTIMATOR_NEEDS.and(match chosen(options) {
        Gain::Dynamic => Needs {
            modes: 17,
            values: values + 6,
            transforms: 26,
            test_filter: true,
            has_memory: true,
            ..Needs::NOTHING
        },
        Gain::Kolmogorov => {
            let viscosity = options.optional(ETA).is_none();
            Needs { modes: 3, values, filter_width: true, viscosity, ..Needs::NOTHING }
        }
        Gain::Fixed(_) => Needs { modes: 3, values, ..Needs::NOTHING },
    })
}

/// The weight of the newest full step in the dynamic gain's running averages. A gain fitted to each
/// step alone oscillates, since it damps the very scales that it is measured from.
pub(crate) const NEWEST_WEIGHT: f64 = 0.1;

/// That weight after the step that ends at `moment`, which may have been shortened.
pub(crate) fn newest_weight(moment: Moment) -> f64 {
    1.0 - (1.0 - NEWEST_WEIGHT).powf(moment.fraction())
}

struct ScaledCovariance<T, W> {
    window: W,
    options: Options,
    choice: Gain,
    gain: f64,
    w_hat: SpectralField<T>,
    fit: Fit<T>,
}

pub(crate) fn scaled_covariance<T: Real>(
    space: &Discretisation<T>,
    options: &Options,
    window: impl Window<T> + 'static,
) -> Built<T> {
    let fit = Fit {
        filtered: Filtered::new(space, Parity::MATRIX),
        covariance: space.values(6),
        past: None,
        latest: [0.0; 2],
        weight: NEWEST_WEIGHT,
    };
    let (choice, w_hat) = (chosen(options), space.modes(Parity::VECTOR));
    Built::Variance(Box::new(ScaledCovariance {
        window,
        options: options.clone(),
        choice,
        gain: 0.0,
        w_hat,
        fit,
    }))
}

impl<T: Real, W: Window<T>> Estimator<T> for ScaledCovariance<T, W> {
    fn estimate(
        &mut self,
        space: &Discretisation<T>,
        observation: &Observation<T>,
        a: &mut GridField<T>,
    ) -> Result<()> {
        self.window.observe(observation);
        let w = observation.fluctuation;
        match self.choice {
            Gain::Fixed(gain) => self.gain = gain,
            Gain::Kolmogorov => self.gain = self.kolmogorov(space, w),
            Gain::Dynamic => {
                space.analyse(w, &mut self.w_hat);
                self.window.covariance(space, w, 1, 1.0, a);
                self.gain = self.fit.gain(space, &self.window, (w, &self.w_hat), a);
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
        let Options { nu, dt, cfl, .. } = self.options;
        let eta = self.options.optional(ETA).unwrap_or_else(|| {
            space.analyse(w, &mut self.w_hat);
            let eps_s = nu * space.mean_squares(&self.w_hat).gradient;
            (nu.powi(3) / eps_s).powf(0.25)
        });
        // An adaptive step depends on `a`, so `τ` is the step that the flow allows without it.
        let tau = self.options.optional(TAU).or(dt).unwrap_or_else(|| {
            let top = space.largest_wavenumbers();
            let advection = space.on_grid().pass().max(
                &[w],
                #[inline(always)]
                move |w| advection_rate(top, w),
            );
            safe_div(cfl * PI, advection.hypot(nu * space.largest_k_squared()))
        });
        (space.delta() / eta).powf(5.0 / 3.0) * tau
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
    /// The weight of the latest field, which is less after a shortened step.
    weight: f64,
}

impl<T: Real> Fit<T> {
    fn gain(
        &mut self,
        space: &Discretisation<T>,
        window: &impl Window<T>,
        (w, w_hat): (&GridField<T>, &SpectralField<T>),
        covariance: &GridField<T>,
    ) -> f64 {
        let units = germano::units_unless_uniform(
            space.grid(),
            space.mean_squares(w_hat),
            T::epsilon().widen(),
        );
        let sums =
            units.map_or([0.0; 2], |units| self.sums(space, window, (w, w_hat), covariance, units));
        self.latest = self.past.map_or(sums, |past| axpy(self.weight, minus(sums, past), past));
        safe_div(self.latest[0], self.latest[1]).max(0.0)
    }

    /// `[⟨L:M⟩, ⟨M:M⟩]`
    fn sums(
        &mut self,
        space: &Discretisation<T>,
        window: &impl Window<T>,
        (w, w_hat): (&GridField<T>, &SpectralField<T>),
        covariance: &GridField<T>,
        units: Units,
    ) -> [f64; 2] {
        let [grid_level, test_level] = germano::levels(space);
        let products = grid_level.pass().with_traceless_gradient(w_hat).map(
            &[w, covariance],
            #[inline(always)]
            |(gradient, w, covariance)| {
                (deviator::<T>(outer(w, w)), flux::<T>(traceless(gradient), covariance))
            },
        );
        self.filtered.store(space, w_hat, products);
        // G is an eddy's turnover time, which grows as the 2/3 power of its size.
        window.covariance(space, w, 2, 2f64.powf(2.0 / 3.0), &mut self.covariance);
        let velocity = self.filtered.velocity(w_hat);
        let pass = test_level.pass().with(velocity).with_gradient(velocity);
        let pass = pass.with(&self.filtered.product).with(&self.filtered.flux);
        let [l_unit, m_unit] = [1.0, units.rate].map(|factor| factor * units.speed().powi(2));
        let scales = [l_unit, m_unit].map(|unit| T::of(unit.recip()));
        let [lm, mm] = pass.mean(
            &[&self.covariance],
            #[inline(always)]
            move |(w, gradient, product, fine, covariance): (_, _, _, Matrix<T>, _)| {
                let coarse = flux(gradient, covariance);
                germano::least_squares(w, product, each(|i| minus(fine[i], coarse[i])), scales)
            },
        );
        [lm * l_unit * m_unit, mm * m_unit * m_unit]
    }
}

impl<T: Real, W: Window<T>> Stateful<T> for ScaledCovariance<T, W> {
    fn columns(&self) -> Vec<Column> {
        vec![("gain".into(), self.gain)]
    }

    fn advance(&mut self, space: &Discretisation<T>, moment: Moment) {
        self.window.advance(space, moment);
        self.fit.past = Some(self.fit.latest);
        self.fit.weight = newest_weight(moment);
    }

    fn save(&self, space: &Discretisation<T>, state: &mut SavedState) {
        self.window.save(space, state);
        state.put_table("gain_fit", 2, self.fit.past.into_iter().flatten().collect());
        state.put_table("gain_weight", 1, vec![self.fit.weight]);
    }

    fn restore(&mut self, space: &Discretisation<T>, state: &mut SavedState) -> Result<()> {
        self.fit.past = state.take_table("gain_fit", 2)?.try_into().ok();
        self.fit.weight = state.take("gain_weight", &[1, 1])?[0];
        self.window.restore(space, state)
    }
}
