//! How each kind of output from an external closure enters the equations.

use super::callback::Callback;
use super::stiffness::Stiffness;
use super::traits::ExternalClosure;
use crate::base::error::Result;
use crate::base::saved_state::SavedState;
use crate::closures::description::Needs;
use crate::closures::interface::{Closure, Moment, Resolved, Stateful};
use crate::closures::kinds::{ClosureKind, Every};
use crate::closures::stress::tensor::{deliver_stress, stress_dissipation};
use crate::closures::variance::choices::Drift;
use crate::closures::variance::diffusion::{DIFFUSION_NEEDS, TensorSource, from_source};
use crate::closures::viscosity::eddy::{deliver_flux, viscous_flux, viscous_stress};
use crate::engine::{GridField, Real, Sink, SpectralField};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;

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

impl<T: Real> TensorSource<T> for Callback {
    fn update(&mut self, flow: &Resolved<T>, a: &mut GridField<T>) -> Result<()> {
        self.call(flow, a)
    }

    fn changes(&self) -> Option<Every> {
        Some(self.every)
    }
}

struct GivenViscosity<T> {
    callback: Callback,
    viscosity: GridField<T>,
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
        self.callback.call(flow, &mut self.viscosity)
    }

    fn force(&mut self, flow: &Resolved<T>, sink: Sink<T>) -> Result<f64> {
        if self.callback.is_due(flow.moment) {
            self.prepare(flow)?;
        }
        let flux = flow.space.on_grid().pass().with_strain(flow.w_hat).map_with_max(
            &[&self.viscosity],
            #[inline(always)]
            |(strain, viscosity)| viscous_flux::<T>(viscosity, strain),
        );
        Ok(deliver_flux(flow.space, flux, sink))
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
        self.callback.call(flow, &mut self.answer)?;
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
