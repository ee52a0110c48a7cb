//! The forces that a run's settings can switch on. To add one, write its file and name it here.

use super::forcing::{constant_power, held_energy, linear};
use super::rotation;
use super::term::Term;
use crate::closures::description::Needs;
use crate::engine::Real;
use crate::operators::discretisation::Discretisation;
use crate::settings::Settings;

macro_rules! forces {
    ($($file:ident,)+) => {
        /// The forces of a run.
        pub(super) fn forces<T: Real>(
            space: &Discretisation<T>,
            settings: &Settings,
        ) -> Vec<Box<dyn Term<T>>> {
            let mut forces: Vec<Box<dyn Term<T>>> = Vec::new();
            $(if $file::is_on(settings) {
                forces.push(Box::new($file::build(space, settings)));
            })+
            forces
        }

        /// The memory of those forces.
        pub(super) fn force_needs(settings: &Settings) -> impl Iterator<Item = Needs> {
            [$($file::is_on(settings).then_some($file::NEEDS)),+].into_iter().flatten()
        }
    };
}

forces! {
    rotation,
    linear,
    constant_power,
    held_energy,
}
