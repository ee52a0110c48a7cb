//! A spectral viscosity whose fifteen constants were trained through the solver.
//!
//! It is the sum of a plateau, a ramp and a cusp. The logarithm of each part's size is linear in
//! four bounded measures of the whole flow, so no flow can make a part negative or infinite.

use crate::base::error::Result;
use crate::closures::cotangent::{Backward, Parameters};
use crate::closures::description::{Constant, Description, Needs, Options, Range};
use crate::closures::interface::{Built, Damping, Resolved};
use crate::closures::kinds::ClosureKind;
use crate::closures::spectral::damping::{Profile, SPECTRAL_NEEDS, varying_viscosity};
use crate::closures::units::power_of_two;
use crate::engine::{Pass, Real, Sink, SpectralField, sources};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;
use crate::operators::force_sum::ForceSum;
use std::f64::consts::PI;

const fn w(name: &'static str, default: &'static str) -> Constant {
    Constant::new(name, default, "a trained weight").within(Range::Any)
}

/// A row for each part, and a column for each measure.
const WEIGHTS: [[Constant; 5]; 3] = [
    [w("a0", "-1.41"), w("a1", "0.19"), w("a2", "1.29"), w("a3", "-0.77"), w("a4", "0.39")],
    [w("b0", "-3.45"), w("b1", "0.27"), w("b2", "-0.36"), w("b3", "1.36"), w("b4", "0.54")],
    [w("c0", "-0.98"), w("c1", "0.14"), w("c2", "-1.37"), w("c3", "1.66"), w("c4", "0.59")],
];

pub const DESCRIPTION: Description = Description {
    summary: "A viscosity for each mode, trained through the solver on flows of several kinds.",
    formula: "a mode decays at the rate ν' K² q^(4/3) (k/K)^(2/3) (e^(a·m) + e^(b·m) s + e^(c·m) s⁶), \
              where q is k with each component over its own cutoff, K is the geometric mean of the \
              cutoffs, s = min(q², 1), w' has the modes of w times s, and ν' = 0.05 (π/K) rms(w'); \
              m = (1, 8 ⟨w'·w'⟩/⟨w'·w⟩ − 4, 5 ⟨w'·w'⟩²/⟨(w'·w')²⟩ − 2, 4 ν/(ν + ν') − 1.5, \
              8 v/(1 + 3 v)), and v is the variance of the logarithms of the three spacings",
    source: "eddykit; docs/training.md names the flows on which it was trained",
    kind: Some(ClosureKind::Force),
    constants: WEIGHTS.as_flattened(),
    needs: |_| Needs {
        modes: 3,
        transforms: 3,
        viscosity: true,
        cutoff_spectrum: false,
        ..SPECTRAL_NEEDS
    },
};

struct Trained<T> {
    weights: [[f64; 5]; 3],
    nu: f64,
    /// `K`
    cutoff: f64,
    /// `s`, for each mode.
    smallness: SpectralField<T>,
    /// `q^(4/3) (k/K)^(2/3)`. At each axis's cutoff it is Kolmogorov's rate for eddies of that size.
    plateau: SpectralField<T>,
    largest_plateau: f64,
    /// The rest describes the present step. `w'` is multiplied by `scale`, to keep it within range.
    scale: f64,
    /// `⟨w'·w'⟩`, `⟨w'·w⟩` and `⟨(w'·w')²⟩`, scaled.
    moments: [f64; 3],
    measures: [f64; 5],
    /// The decay rates of the three parts, where `plateau` and `s` are one.
    rates: Vector<f64>,
    /// On the way back, the gradients with respect to the logarithms of `rates` and to `weights`.
    by_rates: Vector<f64>,
    by_weights: [[f64; 5]; 3],
}

pub fn build<T: Real>(space: &Discretisation<T>, options: &Options) -> Built<T> {
    let (grid, spacing) = (space.grid(), space.grid().spacing());
    let cutoff = space.cutoff() * spacing.into_iter().fold(0.0, f64::max) / grid.delta();
    let sides = spacing.map(|side| side / grid.delta());
    let squares = |mode| {
        let k = scaled(cutoff.recip(), grid.wavevector(mode));
        let q = each(|axis| k[axis] * sides[axis]);
        (dot(q, q), dot(k, k))
    };
    let mut largest_plateau = 0.0;
    let plateau = space.per_mode(|mode| {
        let (q2, k2) = squares(mode);
        let plateau = (q2 * q2 * k2).cbrt();
        largest_plateau = plateau.max(largest_plateau);
        plateau
    });
    let variance = dot(sides.map(f64::ln), sides.map(f64::ln)) / 3.0;
    let trained = Trained {
        weights: WEIGHTS.map(|row| row.map(|weight| options.number(weight))),
        nu: options.nu,
        cutoff,
        smallness: space.per_mode(|mode| squares(mode).0.min(1.0)),
        plateau,
        largest_plateau: space.layout.ranks.max(largest_plateau),
        scale: 1.0,
        moments: [0.0; 3],
        measures: [1.0, 0.0, 0.0, 0.0, 8.0 * variance / (1.0 + 3.0 * variance)],
        rates: [0.0; 3],
        by_rates: [0.0; 3],
        by_weights: [[0.0; 5]; 3],
    };
    varying_viscosity(space, trained)
}

#[inline(always)]
fn parts<T: Real>(plateau: T, s: T) -> Vector<T> {
    scaled(plateau, [T::one(), s, (s * s * s) * (s * s * s)])
}

impl<T: Real> Trained<T> {
    /// A pass with the scaled `w'`.
    fn small_scales<'a>(&self, flow: &Resolved<'a, T>) -> Pass<'a, T> {
        let scale = T::of(self.scale);
        flow.space.on_grid().pass().with_map(
            sources![&self.smallness, flow.w_hat],
            #[inline(always)]
            move |(s, w): (T, Vector<T>)| scaled(scale * s, w),
        )
    }

    /// Takes `by_rates` through the measures, to the weights and to the velocity at the step's start.
    fn through_measures(&mut self, flow: &Resolved<T>, stage_weight: f64, sink: Sink<T>) {
        let (by_rates, m) = (std::mem::take(&mut self.by_rates), self.measures);
        let count = flow.space.grid().count() as f64;
        self.by_weights = each(|j| axpy(count * by_rates[j], m, self.by_weights[j]));
        let by = |measure: usize| dot(by_rates, self.weights.map(|row| row[measure]));
        let (slope, evenness, share) =
            (by(1) * (m[1] + 4.0), by(2) * (m[2] + 2.0), (m[3] + 1.5) / 4.0);
        let by_size = by_rates.iter().sum::<f64>() / 2.0 - 2.0 * by(3) * share * (1.0 - share);
        // With respect to the logarithm of each moment, times that moment's degree in `w`.
        let by_moments = [2.0 * (by_size + slope + 2.0 * evenness), -2.0 * slope, -4.0 * evenness];
        let [square, product, fourth] =
            each(|i| T::of(safe_div(by_moments[i] * self.scale / stage_weight, self.moments[i])));
        let scale = T::of(self.scale);
        let mut at_points = self.small_scales(flow).map(
            &[],
            #[inline(always)]
            move |w: Vector<T>| scaled(square + fourth * dot(w, w), w),
        );
        at_points.finish(
            3,
            sources![&self.smallness, flow.w_hat],
            sink,
            #[inline(always)]
            move |(part, s, w): (Vector<T>, T, Vector<T>)| {
                scaled(s, axpy(product, scaled(scale, w), part))
            },
        );
    }
}

impl<T: Real> Profile<T> for Trained<T> {
    fn update(&mut self, flow: &Resolved<T>, damping: &mut Damping<T>) {
        let product = flow.space.weighted_square(&self.smallness, flow.w_hat);
        self.scale = power_of_two(product.sqrt()).recip();
        let [square, fourth] = self.small_scales(flow).mean(
            &[],
            #[inline(always)]
            |w: Vector<T>| [dot(w, w), dot(w, w) * dot(w, w)],
        );
        self.moments = [square, product * self.scale * self.scale, fourth];
        let viscosity = 0.05 * PI / self.cutoff * square.sqrt() / self.scale;
        self.measures[1] = 8.0 * safe_div(square, self.moments[1]) - 4.0;
        self.measures[2] = 5.0 * safe_div(square * square, fourth) - 2.0;
        self.measures[3] = 4.0 * safe_div(self.nu, self.nu + viscosity) - 1.5;
        let sizes = self.weights.map(|row| dot(row, self.measures).exp());
        damping.rate = viscosity * self.cutoff * self.cutoff;
        damping.largest_decay = self.largest_plateau * sizes.iter().sum::<f64>();
        self.rates = scaled(damping.rate, sizes);
        let sizes = sizes.map(T::of);
        flow.space.layout.map(
            sources![&self.plateau, &self.smallness],
            Sink::store(&damping.decay),
            #[inline(always)]
            move |[plateau, s]: [T; 2]| dot(sizes, parts(plateau, s)),
        );
    }

    fn adjoint(
        &mut self,
        flow: &Resolved<T>,
        back: &Backward<T>,
        force: &mut ForceSum<T>,
    ) -> Result<()> {
        let products = flow.space.layout.sum::<_, 3>(
            sources![&self.plateau, &self.smallness, flow.w_hat, back.m_hat],
            #[inline(always)]
            |(plateau, s, w, m): (T, T, Vector<T>, Vector<T>)| scaled(dot(w, m), parts(plateau, s)),
        );
        self.by_rates = axpy(-back.weight, each(|j| self.rates[j] * products[j]), self.by_rates);
        if flow.moment.stage == 0 {
            self.through_measures(flow, back.weight, force.sink());
        }
        Ok(())
    }

    fn take_gradients(&mut self, parameters: &mut Parameters) {
        let gradients = std::mem::take(&mut self.by_weights);
        let names = DESCRIPTION.constants.iter().map(|weight| weight.name.to_string());
        parameters.constants.extend(names.zip(gradients.into_iter().flatten()));
    }
}
