//! A spectral viscosity that acts only near the cutoff.

use crate::closures::description::{Constant, Description, Options};
use crate::closures::interface::Built;
use crate::closures::kinds::ClosureKind;
use crate::closures::spectral::damping::{SPECTRAL_NEEDS, spectral_viscosity};
use crate::engine::Real;
use crate::operators::discretisation::Discretisation;

const HEIGHT: Constant = Constant::new("height", "2", "the viscosity at the cutoff, over √(E*/kc)");
const POWER: Constant = Constant::new("power", "16", "how steeply it falls below the cutoff");

pub const DESCRIPTION: Description = Description {
    summary: "A viscosity for the shortest waves alone. It suits a transition, and not developed turbulence.",
    formula: "ν(k) = height · min(k/kc, 1)^power · √(E*/kc)",
    source: "eddykit; its constants were chosen on the Taylor-Green vortex at Re 1600",
    kind: Some(ClosureKind::Force),
    constants: &[HEIGHT, POWER],
    needs: |_| SPECTRAL_NEEDS,
};

pub fn build<T: Real>(space: &Discretisation<T>, options: &Options) -> Built<T> {
    let [height, power]: [f64; 2] = [HEIGHT, POWER].map(|constant| options.number(constant));
    spectral_viscosity(space, space.inner_weights(), |k| height * k.powf(power))
}
