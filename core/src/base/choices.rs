//! The choices that define a discretisation, under the names that users type.

/// Defines an enum whose variants have the names that users type.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($(#[$meaning:meta])* $variant:ident = $word:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$meaning])* #[serde(rename = $word)] $variant,)+
        }

        impl $name {
            /// The name of every choice, as `parse` takes it.
            pub const NAMES: &[&str] = &[$($word),+];
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(match self { $(Self::$variant => $word,)+ })
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::base::error::Error;

            fn from_str(text: &str) -> $crate::base::error::Result<Self> {
                match text {
                    $($word => Ok(Self::$variant),)+
                    _ => Err($crate::base::error::Error::Input(format!("{text:?} is not one of {}", Self::NAMES.join(", ")))),
                }
            }
        }
    };
}
pub(crate) use choice;

choice! {
    /// The name of a [`Scheme`](crate::Scheme).
    SchemeName {
        /// Fourier modes, free of aliasing.
        Spectral = "spectral",
        /// Galerkin on divergence-free spline wavelets.
        Wavelet = "wavelet",
        /// Second-order finite volumes on a staggered grid.
        Staggered = "staggered",
    }
}

choice! {
    /// Which modes of an `n`-point axis the spectral scheme keeps.
    Dealias {
        /// `2|m| < n`: products are formed on a finer grid.
        ThreeHalves = "3/2",
        /// `3|m| < n`: products are formed on the grid itself.
        TwoThirds = "2/3",
        /// The sphere `|m| < (√2/3) n`: products are formed on shifted grids, whose aliases cancel.
        PhaseShift = "phase-shift",
    }
}

choice! {
    /// The real type of the arithmetic, or of a file. Sums of whole lines are added up in `f64`.
    Precision {
        /// Double precision.
        F64 = "f64",
        /// Single precision.
        F32 = "f32",
    }
}

choice! {
    /// A symmetry that the flow keeps, and the solver may exploit.
    Symmetry {
        /// Mirror planes at `x = 0`, `y = 0` and `z = 0`.
        TaylorGreen = "taylor-green",
    }
}

choice! {
    /// The filter to the next coarser scale.
    TestFilter {
        /// Keeps half of the band.
        Sharp = "sharp",
        /// Projects onto the next coarser level of splines.
        Wavelet = "wavelet",
    }
}

choice! {
    /// The degree of the wavelet scheme's splines along their own component.
    Degree {
        /// Quadratic, with the Cohen-Daubechies-Feauveau pairs (3,3) and (2,4).
        Quadratic = "2",
        /// Cubic, with the pairs (4,6) and (3,7).
        Cubic = "3",
    }
}
