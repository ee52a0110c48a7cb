//! How each component of a tensor behaves under reflections.

use rustfft::num_complex::Complex64;

/// The axes whose reflection changes a component's sign: one bit for each of its indices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Parity(pub(in crate::engine) u8);

impl Parity {
    pub const SCALAR: &[Self] = &[Self(0)];
    pub const VECTOR: &[Self] = &[Self(1), Self(2), Self(4)];
    /// xx, yy, zz, xy, xz, yz.
    pub const SYMMETRIC: &[Self] = &[Self(0), Self(0), Self(0), Self(3), Self(5), Self(6)];
    /// xx, yy, xy, xz, yz: a symmetric tensor whose zz is implied.
    pub const REDUCED: &[Self] = &[Self(0), Self(0), Self(3), Self(5), Self(6)];
    /// The curl of a vector, which is the antisymmetric tensor yz, zx, xy.
    pub const AXIAL: &[Self] = &[Self(6), Self(5), Self(3)];
    /// Two scalars.
    pub const PAIR: &[Self] = &[Self(0), Self(0)];
    /// A vector, and the derivatives along y of its x and z.
    pub const WITH_SHEAR: &[Self] = &[Self(1), Self(2), Self(4), Self(3), Self(6)];
    /// All nine components, row by row.
    pub const MATRIX: &[Self] =
        &[Self(0), Self(3), Self(5), Self(3), Self(0), Self(6), Self(5), Self(6), Self(0)];

    pub(in crate::engine) fn is_odd_along(self, axis: usize) -> bool {
        self.0 >> axis & 1 == 1
    }

    pub(in crate::engine) fn odd_axes(self) -> u32 {
        self.0.count_ones()
    }

    /// Whether the component belongs to a field of odd rank.
    pub(in crate::engine) fn is_odd(self) -> bool {
        self.odd_axes() % 2 == 1
    }

    /// The stored number over the Fourier coefficient.
    pub(super) fn phase(self) -> Complex64 {
        if self.is_odd() { Complex64::I } else { Complex64::ONE }
    }
}
