//! A spectral viscosity that goes from a cusp in a transition to a plateau in developed turbulence.
//!
//! The two are told apart by how much of the box the smallest resolved scales fill. In a
//! transition they live in a few thin sheets, which end at the cutoff and leave the long waves
//! alone. In developed turbulence they are everywhere, and so are the eddies beyond the cutoff
//! that act on the long waves as a viscosity, unless the fluid's own has already removed them.
//!
//! The filled part `φ` is 1 for a Gaussian field, 0.7 to 0.95 in an LES of isotropic turbulence, and
//! 0.15 to 0.5 in the vortex's sheets.

use crate::closures::description::{Constant, Description, Needs, Options};
use crate::closures::interface::{Built, Column, Damping, Resolved};
use crate::closures::kinds::ClosureKind;
use crate::closures::spectral::damping::{Profile, SPECTRAL_NEEDS, Shape, varying_viscosity};
use crate::closures::units::power_of_two;
use crate::engine::{Real, Sink, SpectralField, sources};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;

const PLATEAU: Constant = Constant::new(
    "plateau",
    "0.28",
    "the viscosity of long waves at a high Reynolds number, over V",
);
const VISCOUS: Constant =
    Constant::new("viscous", "2.2", "how much of that plateau each unit of ν takes away");
const HEIGHT: Constant =
    Constant::new("height", "4.5", "the viscosity at the cutoff where φ is 0, over V");
const POWER: Constant = Constant::new("power", "16", "how steeply it falls below the cutoff");

pub const DESCRIPTION: Description = Description {
    summary: "A viscosity for each mode that suits both a transition and developed turbulence.",
    formula: "ν(k) = ν0 + max(0, height·(1 − φ)²·V − 2 ν0) · min(k/kc, 1)^power, with \
              ν0 = max(0, plateau·φ·V − viscous·ν), V = √(E*/kc), and the filled part \
              φ = min(1, (5/3) ⟨q⟩²/⟨q²⟩), where q = w'·w' and w' has the modes above kc/2",
    source: "eddykit; docs/bench.md names the flows on which its constants were chosen",
    kind: Some(ClosureKind::Force),
    constants: &[PLATEAU, VISCOUS, HEIGHT, POWER],
    needs: |_| Needs { modes: 4, transforms: 3, viscosity: true, ..SPECTRAL_NEEDS },
};

struct Blend<T> {
    plateau: f64,
    /// What the molecular viscosity takes from the plateau.
    discount: f64,
    height: f64,
    cusp: Shape<T>,
    /// One for the modes above `kc/2`, and zero for the others.
    small_scales: SpectralField<T>,
    inner_weights: SpectralField<T>,
    filled: f64,
}

pub fn build<T: Real>(space: &Discretisation<T>, options: &Options) -> Built<T> {
    let [plateau, viscous, height, power]: [f64; 4] =
        [PLATEAU, VISCOUS, HEIGHT, POWER].map(|constant| options.number(constant));
    let blend = Blend {
        plateau,
        discount: viscous * options.nu,
        height,
        cusp: Shape::new(space, |k| k.powf(power)),
        small_scales: space.radial(|k| f64::from(k > 0.5 + 1e-9)),
        inner_weights: space.inner_weights(),
        filled: 0.0,
    };
    varying_viscosity(space, blend)
}

impl<T: Real> Blend<T> {
    /// `φ`, which is one for a Gaussian field. The `speed` keeps fourth powers within range.
    fn filled_part(&self, flow: &Resolved<T>, speed: f64) -> f64 {
        let scale = T::of(power_of_two(speed).recip());
        let pass = flow.space.on_grid().pass().with_map(
            sources![&self.small_scales, flow.w_hat],
            #[inline(always)]
            move |(is_small, w): (T, Vector<T>)| scaled(scale * is_small, w),
        );
        let [mean, square] = pass.mean(
            &[],
            #[inline(always)]
            |w: Vector<T>| [dot(w, w), dot(w, w) * dot(w, w)],
        );
        safe_div(5.0 * mean * mean, 3.0 * square).min(1.0)
    }
}

impl<T: Real> Profile<T> for Blend<T> {
    fn update(&mut self, flow: &Resolved<T>, damping: &mut Damping<T>) {
        let (space, cutoff) = (flow.space, flow.space.cutoff());
        let unit = space.cutoff_viscosity(&self.inner_weights, flow.w_hat);
        damping.rate = cutoff.powi(2) * unit;
        self.filled = self.filled_part(flow, unit * cutoff);
        let plateau = (self.plateau * self.filled - safe_div(self.discount, unit)).max(0.0);
        // With a plateau, a cusp would only pile energy up just below the cutoff.
        let cusp = (self.height * (1.0 - self.filled).powi(2) - 2.0 * plateau).max(0.0);
        let factors = [plateau / (cutoff * cutoff), cusp].map(T::of);
        space.layout.map(
            sources![space.k(), &self.cusp.decay],
            Sink::store(&damping.decay),
            #[inline(always)]
            move |(k, cusp): (Vector<T>, T)| dot(factors, [dot(k, k), cusp]),
        );
        damping.largest_decay =
            plateau * space.largest_k_squared() / (cutoff * cutoff) + cusp * self.cusp.largest;
    }

    fn columns(&self) -> Vec<Column> {
        vec![("filled".into(), self.filled)]
    }
}
