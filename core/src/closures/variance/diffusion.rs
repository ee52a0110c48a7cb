//! The paper's closure, for any variance tensor `a`. It adds the two terms by which the momentum
//! equation of the paper's section 2.3 differs from Navier-Stokes: the diffusion
//! `½ ∂j (a_jl ∂l w)`, and advection by the turbophoresis drift `v = P(−½ ∇·a)`.

use super::choices::Drift;
use super::drift::store_drift;
use super::mean_flow::{mean_of_modes, store_fluctuation};
use crate::base::error::{Error, Result};
use crate::base::saved_state::SavedState;
use crate::closures::cotangent::{Backward, Parameters};
use crate::closures::description::Needs;
use crate::closures::interface::{
    Closure, Column, Estimator, Moment, Observation, Resolved, Stateful,
};
use crate::closures::kinds::Every;
use crate::engine::{GridField, Parity, Real, Sink, Source, SpectralField, sources};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;
use crate::operators::force_sum::ForceSum;

/// Where a run's tensor comes from.
pub(crate) trait TensorSource<T>: Stateful<T> {
    /// Brings the six components of `a` up to date.
    fn update(&mut self, flow: &Resolved<T>, a: &mut GridField<T>) -> Result<()>;

    /// How often the tensor changes, if ever.
    fn changes(&self) -> Option<Every>;

    /// As [`Closure::begin_tape`].
    fn begin_tape(&mut self) -> Result<()> {
        Ok(())
    }

    /// As [`Closure::recall`]. Returns whether `a` has changed.
    fn recall(&mut self, _: &Resolved<T>, _: &Resolved<T>, _a: &mut GridField<T>) -> Result<bool> {
        Ok(false)
    }

    /// Takes one stage's cotangent of the tensor, and adds to `force` what that gives the velocity.
    fn pull_back(
        &mut self,
        _: &Resolved<T>,
        _weight: f64,
        _: &GridField<T>,
        _: &mut ForceSum<T>,
    ) -> Result<()> {
        Err(Error::Input("this model's tensor has no adjoint: give `variance`, or your own".into()))
    }

    fn take_gradients(&mut self, _parameters: &mut Parameters) {}
}

/// The name in a checkpoint of a tensor that never changes.
pub(crate) const FIXED_TENSOR: &str = "variance";
pub(crate) const DIFFUSION_NEEDS: Needs =
    Needs { modes: 3, values: 6, transforms: 8, ..Needs::NOTHING };
/// The same, plus the copy of the velocity that is passed to an [`Estimator`].
pub(crate) const ESTIMATOR_NEEDS: Needs = Needs { values: 9, is_frozen: true, ..DIFFUSION_NEEDS };

/// The closure whose tensor starts as `a`, and is kept up to date by `source`.
pub(crate) fn from_source<T: Real>(
    space: &Discretisation<T>,
    drift_kind: Drift,
    a: GridField<T>,
    source: Box<dyn TensorSource<T>>,
) -> Box<dyn Closure<T>> {
    let drift = space.modes(Parity::VECTOR);
    Box::new(Diffusion { source, a, drift_kind, drift, rate: None, cotangent: None })
}

pub(crate) fn from_estimator<T: Real>(
    space: &Discretisation<T>,
    drift: Drift,
    model: Box<dyn Estimator<T>>,
) -> Box<dyn Closure<T>> {
    let source = Estimated { model, fluctuation: space.values(3) };
    from_source(space, drift, space.values(6), Box::new(source))
}

struct Estimated<T> {
    model: Box<dyn Estimator<T>>,
    fluctuation: GridField<T>,
}

impl<T: Real> TensorSource<T> for Estimated<T> {
    fn update(&mut self, flow: &Resolved<T>, a: &mut GridField<T>) -> Result<()> {
        let mean = mean_of_modes(flow.w_hat, flow.mean_squares.velocity);
        store_fluctuation(
            flow.space.on_grid().pass().with(flow.w_hat),
            &[],
            mean,
            &mut self.fluctuation,
        );
        self.model.estimate(flow.space, &Observation { fluctuation: &self.fluctuation, mean }, a)
    }

    fn changes(&self) -> Option<Every> {
        Some(Every::Step)
    }
}

impl<T: Real> Stateful<T> for Estimated<T> {
    fn columns(&self) -> Vec<Column> {
        self.model.columns()
    }

    fn advance(&mut self, space: &Discretisation<T>, moment: Moment) {
        self.model.advance(space, moment);
    }

    fn save(&self, space: &Discretisation<T>, state: &mut SavedState) {
        self.model.save(space, state);
    }

    fn restore(&mut self, space: &Discretisation<T>, state: &mut SavedState) -> Result<()> {
        self.model.restore(space, state)
    }
}

struct Diffusion<T> {
    source: Box<dyn TensorSource<T>>,
    a: GridField<T>,
    drift_kind: Drift,
    drift: SpectralField<T>,
    /// The fastest decay rate, once `a` is known.
    rate: Option<f64>,
    /// That of `a`, on the way back.
    cotangent: Option<GridField<T>>,
}

/// `½ a_jl ∂_l w_i`
#[inline(always)]
pub(crate) fn flux<T: Real>(gradient: Matrix<T>, a: Symmetric<T>) -> Matrix<T> {
    times_transpose(gradient, matrix(scaled(T::of(0.5), a)))
}

impl<T: Real> Diffusion<T> {
    /// Sends `½ ∂j (a_jl ∂l w)` to `sink`. The flux's trace is only a pressure, so one of its
    /// transforms is saved too.
    fn diffuse(&self, space: &Discretisation<T>, w_hat: &SpectralField<T>, sink: Sink<T>) {
        let pass = space.on_grid().pass().with_traceless_gradient(w_hat);
        pass.map(
            &[&self.a],
            #[inline(always)]
            |(gradient, a)| less_zz::<T>(flux(traceless(gradient), a)),
        )
        .deliver_divergence_less_zz(sink);
    }
}

impl<T: Real> Closure<T> for Diffusion<T> {
    fn prepare(&mut self, flow: &Resolved<T>) -> Result<()> {
        if self.source.changes().is_none() && self.rate.is_some() {
            return Ok(());
        }
        self.source.update(flow, &mut self.a)?;
        self.rate = Some(store_drift(flow.space, &self.a, self.drift_kind, &self.drift));
        Ok(())
    }

    fn force(&mut self, flow: &Resolved<T>, sink: Sink<T>) -> Result<f64> {
        if flow.moment.stage > 0 && self.source.changes() == Some(Every::Stage) {
            self.prepare(flow)?;
        }
        self.diffuse(flow.space, flow.w_hat, sink);
        Ok(self.rate.expect("the step was prepared"))
    }

    fn add_scalar_force(
        &self,
        flow: &Resolved<T>,
        theta: &SpectralField<T>,
        force: &SpectralField<T>,
    ) {
        let pass = flow.space.on_grid().pass().with_scalar_gradient(theta);
        pass.map(
            &[&self.a],
            #[inline(always)]
            |(slope, a)| scaled(T::of(0.5), apply(matrix(a), slope)),
        )
        .add_divergence(force);
    }

    fn local_dissipation(&mut self, flow: &Resolved<T>, rate: &mut GridField<T>) {
        flow.space.on_grid().pass().with_gradient(flow.w_hat).store(
            &[&self.a],
            rate,
            #[inline(always)]
            |(gradient, a)| contract_matrices::<T>(flux(gradient, a), gradient),
        );
    }

    /// The symmetric part of the diffusion's flux. The drift is left out.
    fn local_stress(&mut self, flow: &Resolved<T>, tau: &mut GridField<T>) -> bool {
        flow.space.on_grid().pass().with_gradient(flow.w_hat).store(
            &[&self.a],
            tau,
            #[inline(always)]
            |(gradient, a)| scaled(-T::one(), symmetric(flux(gradient, a))),
        );
        true
    }

    fn begin_tape(&mut self) -> Result<()> {
        self.source.begin_tape()
    }

    fn recall(&mut self, flow: &Resolved<T>, start: &Resolved<T>) -> Result<()> {
        if self.source.recall(flow, start, &mut self.a)? {
            store_drift(flow.space, &self.a, self.drift_kind, &self.drift);
        }
        Ok(())
    }

    /// The diffusion is its own adjoint. With `q` the cotangent of the drift, that of the tensor
    /// is `½ S(q) − ½ sym(∂j m_i ∂l w_i)`.
    fn adjoint(
        &mut self,
        flow: &Resolved<T>,
        back: &Backward<T>,
        force: &mut ForceSum<T>,
    ) -> Result<()> {
        let (space, is_projected) = (flow.space, self.drift_kind == Drift::Projected);
        self.diffuse(space, back.m_hat, force.sink());
        let pass = space.on_grid().pass().with_traceless_gradient(flow.w_hat);
        let pass = pass.with_traceless_gradient(back.m_hat).with_map(
            sources![space.k(), back.drift.map_or(Source::Zeros(3), Source::from)],
            #[inline(always)]
            move |[k, q]: [Vector<T>; 2]| {
                symmetric(gradient((k, if is_projected { project(k, q) } else { q })))
            },
        );
        let cotangent = self.cotangent.get_or_insert_with(|| space.values(6));
        pass.store(
            &[],
            cotangent,
            #[inline(always)]
            |([w, m], of_drift): ([[T; 8]; 2], Symmetric<T>)| {
                let product = times_transpose(transpose(traceless(m)), transpose(traceless(w)));
                scaled(T::of(0.5), minus(of_drift, symmetric(product)))
            },
        );
        self.source.pull_back(flow, back.weight, cotangent, force)
    }

    fn take_gradients(&mut self, parameters: &mut Parameters) {
        self.source.take_gradients(parameters);
    }

    fn drift(&self) -> Option<&SpectralField<T>> {
        (self.drift_kind != Drift::None).then_some(&self.drift)
    }

    fn may_add_energy(&self) -> bool {
        self.drift_kind == Drift::Raw
    }
}

impl<T: Real> Stateful<T> for Diffusion<T> {
    fn columns(&self) -> Vec<Column> {
        self.source.columns()
    }

    fn advance(&mut self, space: &Discretisation<T>, moment: Moment) {
        self.source.advance(space, moment);
    }

    fn undo(&mut self) {
        self.source.undo();
    }

    fn save(&self, space: &Discretisation<T>, state: &mut SavedState) {
        self.source.save(space, state);
        if self.source.changes().is_none() {
            state.put_values(FIXED_TENSOR, space, &self.a);
        }
    }

    fn restore(&mut self, space: &Discretisation<T>, state: &mut SavedState) -> Result<()> {
        if self.source.changes().is_none() {
            state.take_values(FIXED_TENSOR, space, &mut self.a)?;
        }
        self.source.restore(space, state)
    }
}
