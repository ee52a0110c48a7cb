//! Chollet and Lesieur's spectral viscosity, which has a plateau and a cusp.

use crate::closures::description::{Constant, Description, Options, Range};
use crate::closures::interface::Built;
use crate::closures::kinds::ClosureKind;
use crate::closures::spectral::damping::{SPECTRAL_NEEDS, spectral_viscosity};
use crate::engine::Real;
use crate::operators::discretisation::Discretisation;

const PLATEAU: Constant =
    Constant::new("plateau", "0.267", "the viscosity of long waves, over √(E(kc)/kc)");
const CUSP: Constant = Constant::new("cusp", "9.21", "the strength of the rise towards the cutoff");
const SPECTRUM: Constant =
    Constant::new("spectrum", "cutoff", "cutoff takes the published E(kc), and inner takes E*")
        .within(Range::Word(&["cutoff", "inner"]));

pub const DESCRIPTION: Description = Description {
    summary: "A viscosity for each mode, from the statistical theory of developed turbulence.",
    formula: "ν(k) = (plateau + cusp · exp(−3.03 kc / min(k, kc))) · √(E(kc)/kc)",
    source: "Chollet and Lesieur, J. Atmos. Sci. 38 (1981); the fitted formula is from Chollet, \
             Turbulent Shear Flows 4 (1985)",
    kind: Some(ClosureKind::Force),
    constants: &[PLATEAU, CUSP, SPECTRUM],
    needs: |_| SPECTRAL_NEEDS,
};

pub fn build<T: Real>(space: &Discretisation<T>, options: &Options) -> Built<T> {
    let [plateau, cusp]: [f64; 2] = [PLATEAU, CUSP].map(|constant| options.number(constant));
    let is_inner = options.text(SPECTRUM) == "inner";
    let weights = if is_inner { space.inner_weights() } else { space.cutoff_weights() };
    spectral_viscosity(space, weights, |k| plateau + cusp * (-3.03 / k).exp())
}
