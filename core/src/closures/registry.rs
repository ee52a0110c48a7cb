//! The list of built-in closures. To add one, write its file and give it a line here.
//!
//! A line ends in `for any` if its file is written for any [`Solver`], and in `for box` if not. It ends
//! in `for local` if the closure is also [local](Model::is_local).

use super::description::{Description, Options};
use super::interface::Built;
use super::pointwise::Solver;
use crate::base::choices::choice;
use crate::engine::Real;
use crate::operators::discretisation::Discretisation;

macro_rules! if_any {
    (box, $value:expr) => {
        None
    };
    ($anywhere:tt, $value:expr) => {
        Some($value)
    };
}

macro_rules! registry {
    ($($variant:ident = $word:literal in $file:literal for $place:tt,)+) => {
        $(
            #[path = $file]
            #[expect(non_snake_case, reason = "a macro cannot change the case of a name")]
            mod $variant;
        )+

        choice! {
            /// A built-in closure. Its [description](Self::description) defines it.
            Model { $(#[doc = concat!("The model `", $word, "`.")] $variant = $word,)+ }
        }

        impl Model {
            /// Every built-in closure.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// The closure's formula, source and constants.
            pub fn description(self) -> &'static Description {
                match self { $(Self::$variant => &$variant::DESCRIPTION,)+ }
            }

            /// Whether it runs in every geometry, and not only in the periodic box.
            pub fn runs_anywhere(self) -> bool {
                self.place() != "box"
            }

            /// Whether it needs only the gradient, the spacings, the viscosity and three-point filters,
            /// and so no mean, no transform and no distance to a wall.
            pub fn is_local(self) -> bool {
                self == Self::None || self.place() == "local"
            }

            fn place(self) -> &'static str {
                match self { $(Self::$variant => stringify!($place),)+ }
            }

            /// The closure for any solver, if it [runs anywhere](Self::runs_anywhere).
            pub(crate) fn build_for<T: Real, S: Solver<T>>(self, solver: &S, options: &Options) -> Option<S::Closure> {
                match self { $(Self::$variant => if_any!($place, $variant::build(solver, options)),)+ }
            }

            pub(crate) fn build<T: Real>(self, space: &Discretisation<T>, options: &Options) -> Built<T> {
                match self { $(Self::$variant => $variant::build(space, options),)+ }
            }
        }
    };
}

registry! {
    None = "none" in "none.rs" for box,
    Smagorinsky = "smagorinsky" in "viscosity/smagorinsky.rs" for any,
    DynamicSmagorinsky = "dyn-smag" in "viscosity/dynamic_smagorinsky.rs" for any,
    Wale = "wale" in "viscosity/wale.rs" for local,
    Vreman = "vreman" in "viscosity/vreman.rs" for local,
    Spatial = "spatial" in "variance/spatial.rs" for any,
    Temporal = "temporal" in "variance/temporal.rs" for any,
    OptimalSimilarity = "opt-ss" in "variance/opt_ss/model.rs" for box,
    Amd = "amd" in "viscosity/amd.rs" for local,
    Sigma = "sigma" in "viscosity/sigma.rs" for local,
    Clark = "clark" in "stress/clark.rs" for local,
    Bardina = "bardina" in "stress/bardina.rs" for box,
    CholletLesieur = "chollet-lesieur" in "spectral/chollet_lesieur.rs" for box,
    Cusp = "cusp" in "spectral/cusp.rs" for box,
    Blend = "blend" in "spectral/blend.rs" for box,
    Trained = "trained" in "spectral/trained.rs" for box,
    Qr = "qr" in "viscosity/qr.rs" for local,
    Multiscale = "multiscale" in "stress/multiscale.rs" for local,
    Relaxation = "relaxation" in "spectral/relaxation.rs" for any,
    Local = "local" in "stress/local.rs" for local,
}
