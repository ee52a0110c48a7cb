//! The list of built-in closures. To add one, write its file and give it a line here.

use super::description::{Description, Options};
use super::interface::Built;
use crate::base::choices::choice;
use crate::engine::Real;
use crate::operators::discretisation::Discretisation;

macro_rules! registry {
    ($($variant:ident = $word:literal in $file:literal,)+) => {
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

            pub(crate) fn build<T: Real>(self, space: &Discretisation<T>, options: &Options) -> Built<T> {
                match self { $(Self::$variant => $variant::build(space, options),)+ }
            }
        }
    };
}

registry! {
    None = "none" in "none.rs",
    Smagorinsky = "smagorinsky" in "viscosity/smagorinsky.rs",
    DynamicSmagorinsky = "dyn-smag" in "viscosity/dynamic_smagorinsky.rs",
    Wale = "wale" in "viscosity/wale.rs",
    Vreman = "vreman" in "viscosity/vreman.rs",
    Spatial = "spatial" in "variance/spatial.rs",
    Temporal = "temporal" in "variance/temporal.rs",
    OptimalSimilarity = "opt-ss" in "variance/opt_ss/model.rs",
    Amd = "amd" in "viscosity/amd.rs",
    Sigma = "sigma" in "viscosity/sigma.rs",
    Clark = "clark" in "stress/clark.rs",
    Bardina = "bardina" in "stress/bardina.rs",
    CholletLesieur = "chollet-lesieur" in "spectral/chollet_lesieur.rs",
    Cusp = "cusp" in "spectral/cusp.rs",
    Blend = "blend" in "spectral/blend.rs",
    Trained = "trained" in "spectral/trained.rs",
}
