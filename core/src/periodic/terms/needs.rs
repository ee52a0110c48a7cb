//! The arrays that the terms of a run need, counted before any of them is made.

use super::forcing::body_force;
use super::noise::{modes, stochastic};
use super::registry::force_needs;
use crate::closures::description::Needs;
use crate::closures::external::adapters::external_needs;
use crate::closures::kinds::ClosureKind;
use crate::closures::variance::choices::Drift;
use crate::closures::variance::diffusion::DIFFUSION_NEEDS;
use crate::settings::plan::Plan;
use crate::settings::rules::Scheme;

impl Plan {
    /// The needs of all terms together.
    pub(crate) fn term_needs(&self) -> Needs {
        let (settings, given) = (self.settings(), self.attachments());
        let external = || given.closures.iter().map(|closure| closure.0);
        let built_in = settings.models().filter_map(|model| model.description().kind);
        let fixed = given.tensor.then_some(ClosureKind::Variance);
        let kinds: Vec<_> = built_in.chain(external()).chain(fixed).collect();
        let has_drift = kinds.contains(&ClosureKind::Variance) && settings.drift != Drift::None;
        let has_edges =
            settings.scheme == Scheme::Staggered && kinds.contains(&ClosureKind::Viscosity);
        let (scalar, has_closure) = (usize::from(given.scalar), !kinds.is_empty());
        // The closures fill the sum of the forces, and the scalar's force.
        let closures = Needs {
            modes: scalar,
            transforms: 3 + 8 * scalar,
            fills_force_sum: true,
            ..Needs::NOTHING
        };
        let optional = [
            has_closure.then_some(closures),
            has_edges.then_some(Needs { values: 1, transforms: 8, ..Needs::NOTHING }),
            given.tensor.then_some(DIFFUSION_NEEDS),
            given.body_force.then_some(body_force::NEEDS),
            given.noise.map(|_| modes::NEEDS),
            settings.stochastic.then_some(stochastic::NEEDS),
        ];
        let all = optional
            .into_iter()
            .flatten()
            .chain(external().map(external_needs))
            .chain(force_needs(settings));
        all.fold(self.advection_needs(has_drift).and(self.needs()), Needs::and)
    }

    fn advection_needs(&self, has_drift: bool) -> Needs {
        let (settings, given) = (self.settings(), self.attachments());
        if settings.scheme == Scheme::Staggered {
            return Needs {
                values: 4 + 4 * usize::from(has_drift),
                transforms: 3,
                ..Needs::NOTHING
            };
        }
        let is_wavelet = settings.scheme == Scheme::Wavelet;
        let dealiased_transforms = match (has_drift, is_wavelet) {
            (true, false) if settings.drift == Drift::Projected => 8,
            (true, _) => 12,
            (false, true) => 4 * usize::from(given.scalar),
            (false, false) => 5 + 3 * usize::from(given.scalar && given.noise.is_none()),
        };
        let values = if is_wavelet { 6 } else { 0 };
        Needs { values, transforms: 3, dealiased_transforms, ..Needs::NOTHING }
    }
}
