//! The force that gives each forced shell back what the other terms take from it.

use super::shells::ForcedShells;
use crate::base::error::Result;
use crate::base::saved_state::SavedState;
use crate::closures::description::Needs;
use crate::closures::interface::Resolved;
use crate::engine::{Real, SpectralField};
use crate::integrator::Rates;
use crate::operators::calculus::safe_div;
use crate::operators::discretisation::{Discretisation, SplitProduct};
use crate::operators::force_sum::ForceSum;
use crate::periodic::terms::term::{Account, Effect, StepResult, Term};
use crate::settings::Settings;

/// A shell with less than this part of the forced energy would need a stiff force to hold it, so
/// it is held together with the strongest shell.
const WEAK: f64 = 1e-3;
/// The name of [`HeldEnergy::restored`] in a checkpoint.
pub const RESTORED: &str = "restored_power";

/// The sum of the other terms must be stored, since this force is computed from it.
pub const NEEDS: Needs = Needs { modes: 3, ..Needs::NOTHING };

struct HeldEnergy {
    shells: ForcedShells,
    /// The shell that each mode is held with.
    groups: Vec<usize>,
    /// The mean square of each group at the start of the step.
    held: Vec<f64>,
    /// In a stochastic run, the power that made up for the latest step's noise.
    restored: Option<f64>,
}

pub fn is_on(settings: &Settings) -> bool {
    settings.forcing.holds_energy()
}

pub fn build<T: Real>(space: &Discretisation<T>, settings: &Settings) -> impl Term<T> + use<T> {
    HeldEnergy {
        shells: ForcedShells::new(space, settings),
        groups: Vec::new(),
        held: Vec::new(),
        restored: settings.stochastic.then_some(0.0),
    }
}

impl<T: Real> Term<T> for HeldEnergy {
    fn account(&self) -> Option<Account> {
        Some(Account::Power)
    }

    fn prepare(&mut self, flow: &Resolved<T>) -> Result<()> {
        let squares = self.shells.squares(flow)?;
        let total: f64 = squares.iter().sum();
        let strongest = (0..squares.len()).max_by(|&a, &b| squares[a].total_cmp(&squares[b]));
        let group = |&shell: &usize| match squares[shell] < WEAK * total {
            true => strongest.expect("there is a shell"),
            false => shell,
        };
        self.groups = self.shells.of_modes.iter().map(group).collect();
        let values = self.shells.gather(flow.w_hat);
        self.held = self.shells.products(&self.groups, &values, &values);
        Ok(())
    }

    fn tendency(&mut self, _: &Resolved<T>, _: &mut ForceSum<T>) -> Result<Effect> {
        Ok(Effect::default())
    }

    fn is_constraint(&self) -> bool {
        true
    }

    fn constrain(&mut self, w_hat: &SpectralField<T>, rhs: &mut SpectralField<T>) -> Effect {
        let (Self { shells, groups, .. }, values) = (&*self, self.shells.gather(w_hat));
        let squares = shells.products(groups, &values, &values);
        let gains = shells.products(groups, &values, &shells.gather(rhs));
        let rate = |group: usize| -safe_div(gains[group], squares[group]);
        shells.scatter(&values, |index| rate(groups[index]), rhs, true);
        let fastest = (0..gains.len()).map(|group| rate(group).abs()).fold(0.0, f64::max);
        let power = SplitProduct::of_fluctuation(-gains.iter().sum::<f64>());
        Effect {
            past_work: self.restored.unwrap_or(0.0),
            ..Effect::of_force(Rates::of_decay(fastest), power)
        }
    }

    /// Undoes what a noise or the step's own error has done to the energy of each group.
    fn end_step(&mut self, _: &Discretisation<T>, step: &mut StepResult<T>) {
        let Self { shells, groups, held, restored } = self;
        let values = shells.gather(step.velocity.field);
        let squares = shells.products(groups, &values, &values);
        let factor = |index: usize| safe_div(held[groups[index]], squares[groups[index]]).sqrt();
        shells.scatter(&values, factor, step.velocity.field, false);
        let change = (held.iter().sum::<f64>() - squares.iter().sum::<f64>()) / 2.0;
        *restored = restored.map(|_| change / step.moment.dt);
        step.power += restored.unwrap_or(0.0);
    }

    fn save(&self, _: &Discretisation<T>, state: &mut SavedState) {
        self.restored.inspect(|&power| state.put_table(RESTORED, 1, vec![power]));
    }

    fn restore(&mut self, _: &Discretisation<T>, state: &mut SavedState) -> Result<()> {
        let power = if state.has(RESTORED) { state.take(RESTORED, &[1, 1])?[0] } else { 0.0 };
        self.restored = self.restored.map(|_| power);
        Ok(())
    }
}
