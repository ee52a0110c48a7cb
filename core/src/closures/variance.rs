//! The paper's closure, for any variance tensor `a`: the diffusion `½ ∂_j (a_jl ∂_l w)` and the
//! turbophoresis drift `v = P(−½ ∇·a)`.

pub mod choices;

use super::variance::choices::Drift;
use super::{Closure, Column, Memory};
use crate::base::error::Result;
use crate::base::saved_state::SavedState;
use crate::engine::{GridField, Parity, Real, Sink, SpectralField, sources};
use crate::operators::calculus::*;
use crate::operators::discretisation::{Discretisation, synthesise};
use crate::run::settings::Settings;

/// A model of the variance tensor.
///
/// It sees the velocity only as point values, just as a program at the other end of a pipe
/// would. That is what makes the built-in models and their tools agree to the last bit.
pub(crate) trait Estimator<T>: Memory<T> {
    /// Sets the six components of `a` from the velocity `w`.
    fn estimate(
        &mut self,
        space: &Discretisation<T>,
        w: &GridField<T>,
        a: &mut GridField<T>,
    ) -> Result<()>;

    /// Whether `a` is the same at every step.
    fn is_constant(&self) -> bool {
        false
    }
}

pub(crate) struct VarianceClosure<T> {
    model: Box<dyn Estimator<T>>,
    w: GridField<T>,
    a: GridField<T>,
    drift_kind: Drift,
    drift: SpectralField<T>,
    /// The fastest decay rate, once `a` is known.
    rate: Option<f64>,
}

/// `½ a_jl ∂_l w_i`
#[inline(always)]
pub(super) fn flux<T: Real>(gradient: Matrix<T>, a: Symmetric<T>) -> Matrix<T> {
    times_transpose(gradient, matrix(scaled(T::of(0.5), a)))
}

impl<T: Real> VarianceClosure<T> {
    pub fn new(
        space: &Discretisation<T>,
        settings: &Settings,
        model: Box<dyn Estimator<T>>,
    ) -> Self {
        let (w, a, drift) = (space.values(3), space.values(6), space.modes(Parity::VECTOR));
        Self { model, w, a, drift_kind: settings.drift, drift, rate: None }
    }
}

impl<T: Real> Closure<T> for VarianceClosure<T> {
    fn prepare(&mut self, space: &Discretisation<T>, w: &SpectralField<T>) -> Result<()> {
        if self.model.is_constant() && self.rate.is_some() {
            return Ok(());
        }
        synthesise(space.on_grid(), w, &mut self.w);
        self.model.estimate(space, &self.w, &mut self.a)?;

        let top = space.largest_wavenumbers();
        let mut a = space.on_grid().pass().map_with_max(
            &[&self.a],
            #[inline(always)]
            move |a: Symmetric<T>| {
                let size = [a[0], a[1], a[2], a[3].abs(), a[4].abs(), a[5].abs()];
                (a, dot(top, apply(matrix(size), top)))
            },
        );
        self.rate = Some(0.5 * a.max);
        let is_projected = self.drift_kind == Drift::Projected;
        a.finish(
            6,
            sources![space.k()],
            Sink::store(&self.drift),
            #[inline(always)]
            move |(a, k)| {
                let drift = scaled(T::of(-0.5), divergence(k, matrix(a)));
                if is_projected { project(k, drift) } else { drift }
            },
        );
        Ok(())
    }

    fn diffuse(
        &self,
        space: &Discretisation<T>,
        w: &SpectralField<T>,
        force: &SpectralField<T>,
    ) -> f64 {
        // Two transforms are saved: the gradient has no trace, and the flux's is only a pressure.
        let pass = space.on_grid().pass().with_map(
            sources![space.k(), w],
            #[inline(always)]
            |mode| first_eight::<T>(gradient(mode)),
        );
        pass.map(
            &[&self.a],
            #[inline(always)]
            |(gradient, a): ([T; 8], _)| {
                less_zz(flux(with_zz(gradient, -(gradient[0] + gradient[4])), a))
            },
        )
        .finish(
            8,
            sources![space.k()],
            Sink::store(force),
            #[inline(always)]
            |(flux, k)| divergence(k, with_zz(flux, T::zero())),
        );
        self.rate.expect("the step was prepared")
    }

    fn diffuse_scalar(
        &self,
        space: &Discretisation<T>,
        _: &SpectralField<T>,
        theta: &SpectralField<T>,
        force: &SpectralField<T>,
    ) {
        let pass = space.on_grid().pass().with_scalar_gradient(theta);
        pass.map(
            &[&self.a],
            #[inline(always)]
            |(slope, a)| scaled(T::of(0.5), apply(matrix(a), slope)),
        )
        .store_divergence(force);
    }

    fn local_dissipation(
        &self,
        space: &Discretisation<T>,
        w: &SpectralField<T>,
        rate: &mut GridField<T>,
    ) {
        space.on_grid().pass().with_gradient(w).store(
            &[&self.a],
            rate,
            #[inline(always)]
            |(gradient, a)| contract_matrices::<T>(flux(gradient, a), gradient),
        );
    }

    fn drift(&self) -> Option<&SpectralField<T>> {
        (self.drift_kind != Drift::None).then_some(&self.drift)
    }
}

impl<T: Real> Memory<T> for VarianceClosure<T> {
    fn columns(&self) -> Vec<Column> {
        self.model.columns()
    }

    fn advance(&mut self) {
        self.model.advance();
    }

    fn save(&self, space: &Discretisation<T>, state: &mut SavedState) {
        self.model.save(space, state);
    }

    fn restore(&mut self, space: &Discretisation<T>, state: &mut SavedState) -> Result<()> {
        self.model.restore(space, state)
    }
}
