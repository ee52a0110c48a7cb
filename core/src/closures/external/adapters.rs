//! How each kind of output from an external closure enters the equations.

use super::callback::Callback;
use super::stiffness::Stiffness;
use super::traits::ExternalClosure;
use crate::base::error::Result;
use crate::base::saved_state::SavedState;
use crate::closures::cotangent::Backward;
use crate::closures::description::Needs;
use crate::closures::interface::{Closure, Moment, Resolved, Stateful, stress_dissipation};
use crate::closures::kinds::ClosureKind;
use crate::closures::stress::tensor::deliver_stress;
use crate::closures::variance::choices::Drift;
use crate::closures::variance::diffusion::{DIFFUSION_NEEDS, TensorSource, from_source};
use crate::closures::viscosity::eddy::{deliver_flux, viscous_flux, viscous_stress};
use crate::closures::viscosity::on_edges;
use crate::engine::{GridField, PaddedField, Real, Sink, SpectralField};
use crate::operators::calculus::*;
use crate::operators::discretisation::{Discretisation, synthesise};
use crate::operators::force_sum::ForceSum;

/// The term of a run that calls `closure`.
pub(crate) fn adapt<T: Real>(
    space: &Discretisation<T>,
    closure: Box<dyn ExternalClosure>,
    nu: f64,
    drift: Drift,
) -> Result<Box<dyn Closure<T>>> {
    let kind = closure.kind();
    let callback = Callback::new(closure, space.grid(), nu)?;
    let answer = || space.values(kind.answers()[0].components());
    Ok(match kind {
        ClosureKind::Variance => from_source(space, drift, space.values(6), Box::new(callback)),
        ClosureKind::Viscosity => Box::new(GivenViscosity { callback, viscosity: answer() }),
        ClosureKind::Stress | ClosureKind::Force => {
            let stiffness = Stiffness::new(space, callback.every);
            Box::new(GivenForce { callback, kind, answer: answer(), stiffness })
        }
    })
}

/// What [`adapt`] keeps in the run's precision. Its input and its output come on top, as `f64`.
pub(crate) fn external_needs(kind: ClosureKind) -> Needs {
    let values = kind.answers()[0].components();
    match kind {
        ClosureKind::Variance => DIFFUSION_NEEDS,
        ClosureKind::Viscosity => Needs { values, transforms: 5, ..Needs::NOTHING },
        _ => Needs { modes: 12, values, transforms: 5, ..Needs::NOTHING },
    }
}

struct GivenViscosity<T> {
    callback: Callback,
    viscosity: GridField<T>,
}

impl<T: Real> GivenViscosity<T> {
    /// Sends `∂j (2 ν_t S_ij)` to `sink`, and returns its fastest rate.
    fn diffuse(&self, space: &Discretisation<T>, w_hat: &SpectralField<T>, sink: Sink<T>) -> f64 {
        if space.kept.is_staggered {
            let mut padded = PaddedField::zeros(&space.layout, 1);
            space.on_grid().pass().store_padded(
                &[&self.viscosity],
                &mut padded,
                #[inline(always)]
                |nu: T| nu,
            );
            return on_edges::diffuse(space, &padded, w_hat, sink);
        }
        let flux = space.on_grid().pass().with_strain(w_hat).map_with_max(
            &[&self.viscosity],
            #[inline(always)]
            |(strain, viscosity)| viscous_flux::<T>(viscosity, strain),
        );
        deliver_flux(space, flux, sink)
    }
}

impl<T: Real> Stateful<T> for GivenViscosity<T> {
    fn advance(&mut self, space: &Discretisation<T>, moment: Moment) {
        self.callback.advance(space, moment);
    }

    fn undo(&mut self) {
        Stateful::<T>::undo(&mut self.callback);
    }

    fn save(&self, space: &Discretisation<T>, state: &mut SavedState) {
        self.callback.save(space, state);
    }

    fn restore(&mut self, space: &Discretisation<T>, state: &mut SavedState) -> Result<()> {
        self.callback.restore(space, state)
    }
}

impl<T: Real> Closure<T> for GivenViscosity<T> {
    fn prepare(&mut self, flow: &Resolved<T>) -> Result<()> {
        self.callback.update(flow, &mut self.viscosity)
    }

    fn force(&mut self, flow: &Resolved<T>, sink: Sink<T>) -> Result<f64> {
        if self.callback.is_due(flow.moment) {
            self.prepare(flow)?;
        }
        Ok(self.diffuse(flow.space, flow.w_hat, sink))
    }

    fn add_scalar_force(
        &self,
        flow: &Resolved<T>,
        theta: &SpectralField<T>,
        force: &SpectralField<T>,
    ) {
        let pass = flow.space.on_grid().pass().with_scalar_gradient(theta);
        pass.map(
            &[&self.viscosity],
            #[inline(always)]
            |(slope, viscosity): (Vector<T>, T)| scaled(viscosity, slope),
        )
        .add_divergence(force);
    }

    fn local_dissipation(&mut self, flow: &Resolved<T>, rate: &mut GridField<T>) {
        flow.space.on_grid().pass().with_strain(flow.w_hat).store(
            &[&self.viscosity],
            rate,
            #[inline(always)]
            |(strain, viscosity): (_, T)| viscosity * strain_norm::<T>(strain).powi(2),
        );
    }

    fn local_stress(&mut self, flow: &Resolved<T>, tau: &mut GridField<T>) -> bool {
        viscous_stress(self, flow, tau)
    }

    fn begin_tape(&mut self) -> Result<()> {
        self.callback.begin_tape()
    }

    fn recall(&mut self, flow: &Resolved<T>, start: &Resolved<T>) -> Result<()> {
        self.callback.recall(flow, start, &mut self.viscosity).map(drop)
    }

    /// A given viscosity is its own adjoint, and its cotangent is `−2 S(w):S(m)`.
    fn adjoint(
        &mut self,
        flow: &Resolved<T>,
        back: &Backward<T>,
        force: &mut ForceSum<T>,
    ) -> Result<()> {
        let (on_grid, mut cotangent) = (flow.space.on_grid(), flow.space.values(1));
        self.diffuse(flow.space, back.m_hat, force.sink());
        if flow.space.kept.is_staggered {
            let cotangent = on_edges::cotangent(flow.space, [flow.w_hat, back.m_hat]);
            return self.callback.pull_back(flow, back.weight, &cotangent, force);
        }
        on_grid.pass().with_strain(flow.w_hat).with_strain(back.m_hat).store(
            &[],
            &mut cotangent,
            #[inline(always)]
            |[w, m]: [Deviator<T>; 2]| T::of(-2.0) * contract(w, m),
        );
        self.callback.pull_back(flow, back.weight, &cotangent, force)
    }

    fn may_add_energy(&self) -> bool {
        true
    }
}

/// A stress or a force. Its output does not show how stiff it is, so that is measured.
struct GivenForce<T> {
    callback: Callback,
    kind: ClosureKind,
    answer: GridField<T>,
    stiffness: Stiffness<T>,
}

impl<T: Real> Closure<T> for GivenForce<T> {
    fn prepare(&mut self, flow: &Resolved<T>) -> Result<()> {
        self.callback.update(flow, &mut self.answer)?;
        self.stiffness.observe(flow, |force| match self.kind {
            ClosureKind::Stress => _ = deliver_stress(flow.space, &self.answer, Sink::store(force)),
            _ => flow.space.analyse(&self.answer, force),
        });
        Ok(())
    }

    fn force(&mut self, flow: &Resolved<T>, sink: Sink<T>) -> Result<f64> {
        if self.callback.is_due(flow.moment) {
            self.prepare(flow)?;
        }
        self.stiffness.force().send(sink);
        Ok(self.stiffness.rate())
    }

    fn local_dissipation(&mut self, flow: &Resolved<T>, rate: &mut GridField<T>) {
        if self.kind == ClosureKind::Stress {
            return stress_dissipation(flow, &self.answer, rate);
        }
        flow.space.on_grid().pass().with(flow.w_hat).store(
            &[&self.answer],
            rate,
            #[inline(always)]
            |[w, force]: [Vector<T>; 2]| -dot(w, force),
        );
    }

    fn local_stress(&mut self, _: &Resolved<T>, tau: &mut GridField<T>) -> bool {
        let is_stress = self.kind == ClosureKind::Stress;
        if is_stress {
            tau.copy_from(&self.answer);
        }
        is_stress
    }

    fn begin_tape(&mut self) -> Result<()> {
        self.callback.begin_tape()
    }

    fn recall(&mut self, flow: &Resolved<T>, start: &Resolved<T>) -> Result<()> {
        self.callback.recall(flow, start, &mut self.answer).map(drop)
    }

    /// The cotangent of a stress is `S(m)`, and that of a force is `m`. It takes the answer's place,
    /// which the way back does not need.
    fn adjoint(
        &mut self,
        flow: &Resolved<T>,
        back: &Backward<T>,
        force: &mut ForceSum<T>,
    ) -> Result<()> {
        match self.kind {
            ClosureKind::Stress => flow.space.on_grid().pass().with_strain(back.m_hat).store(
                &[],
                &mut self.answer,
                #[inline(always)]
                |strain: Deviator<T>| symmetric(expand(strain)),
            ),
            _ => synthesise(flow.space.on_grid(), back.m_hat, &mut self.answer),
        }
        self.callback.pull_back(flow, back.weight, &self.answer, force)
    }

    /// Energy that an overshoot adds is an instability, so the blow-up check must not allow it.
    fn may_add_energy(&self) -> bool {
        !self.stiffness.overshoots
    }
}

impl<T: Real> Stateful<T> for GivenForce<T> {
    fn advance(&mut self, space: &Discretisation<T>, moment: Moment) {
        self.callback.advance(space, moment);
        self.stiffness.advance();
    }

    fn undo(&mut self) {
        Stateful::<T>::undo(&mut self.callback);
    }

    fn save(&self, space: &Discretisation<T>, state: &mut SavedState) {
        self.callback.save(space, state);
        self.stiffness.save(state);
    }

    fn restore(&mut self, space: &Discretisation<T>, state: &mut SavedState) -> Result<()> {
        self.callback.restore(space, state)?;
        self.stiffness.restore(space, state)
    }
}
