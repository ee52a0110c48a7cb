//! What a kernel takes and gives at one point or mode.

use crate::engine::real::Real;
use crate::engine::storage::parity::Parity;

/// What a kernel takes or gives at one point: a real, or arrays and tuples of such.
pub(crate) trait Sample<T>: Copy {
    const REALS: usize;
    /// Whether it is [`Alike`].
    const IS_ALIKE: bool = false;
    /// Builds a sample from `get(first)`, `get(first + 1)`, …
    fn read(first: usize, get: &impl Fn(usize) -> T) -> Self;
    fn write(self, first: usize, put: &mut impl FnMut(usize, T));
}

impl<T: Real> Sample<T> for T {
    const REALS: usize = 1;

    #[inline(always)]
    fn read(first: usize, get: &impl Fn(usize) -> T) -> Self {
        get(first)
    }

    #[inline(always)]
    fn write(self, first: usize, put: &mut impl FnMut(usize, T)) {
        put(first, self);
    }
}

/// A kernel's whole argument, if all of it comes from fields of one shape. One offset then serves every
/// value, which saves a stencil a quarter of its instructions.
#[derive(Clone, Copy)]
pub(crate) struct Alike<A>(pub A);

impl<T, A: Sample<T>> Sample<T> for Alike<A> {
    const REALS: usize = A::REALS;
    const IS_ALIKE: bool = true;

    #[inline(always)]
    fn read(first: usize, get: &impl Fn(usize) -> T) -> Self {
        Self(A::read(first, get))
    }

    #[inline(always)]
    fn write(self, first: usize, put: &mut impl FnMut(usize, T)) {
        self.0.write(first, put);
    }
}

/// Written out, since `array::from_fn` is not always inlined into vector code.
macro_rules! array_sample {
    ($len:literal: $($i:literal)*) => {
        impl<T: Real, A: Sample<T>> Sample<T> for [A; $len] {
            const REALS: usize = $len * A::REALS;

            #[inline(always)]
            fn read(_first: usize, _get: &impl Fn(usize) -> T) -> Self {
                [$(A::read(_first + $i * A::REALS, _get)),*]
            }

            #[inline(always)]
            fn write(self, _first: usize, _put: &mut impl FnMut(usize, T)) {
                $(self[$i].write(_first + $i * A::REALS, _put);)*
            }
        }
    };
}
array_sample!(0:);
array_sample!(1: 0);
array_sample!(2: 0 1);
array_sample!(3: 0 1 2);
array_sample!(4: 0 1 2 3);
array_sample!(5: 0 1 2 3 4);
array_sample!(6: 0 1 2 3 4 5);
array_sample!(8: 0 1 2 3 4 5 6 7);

macro_rules! tuple_sample {
    ($($part:ident $i:tt)+) => {
        impl<T: Real, $($part: Sample<T>),+> Sample<T> for ($($part,)+) {
            const REALS: usize = 0 $(+ $part::REALS)+;

            #[inline(always)]
            fn read(first: usize, get: &impl Fn(usize) -> T) -> Self {
                let mut end = first;
                ($({ end += $part::REALS; $part::read(end - $part::REALS, get) },)+)
            }

            #[inline(always)]
            fn write(self, first: usize, put: &mut impl FnMut(usize, T)) {
                let mut end = first;
                $(end += $part::REALS; self.$i.write(end - $part::REALS, put);)+
            }
        }
    };
}
tuple_sample!(A 0 B 1);
tuple_sample!(A 0 B 1 C 2);
tuple_sample!(A 0 B 1 C 2 D 3);
tuple_sample!(A 0 B 1 C 2 D 3 E 4);
tuple_sample!(A 0 B 1 C 2 D 3 E 4 F 5);

/// A sample whose type tells what kind of tensor it is, and so the [`Parity`] of each component.
/// A kernel therefore never states its parities, and cannot state them wrongly.
///
/// One real is a scalar and three are a vector. Five are a symmetric tensor whose zz is implied,
/// six a whole one, and eight a matrix without its zz. A tuple is several tensors in turn.
pub(crate) trait Tensor<T>: Sample<T> {
    fn parities() -> Vec<Parity>;
}

macro_rules! tensors {
    ($($type:ty $(where $($part:ident)+)? => $parities:expr,)+) => {$(
        impl<T: Real $($(, $part: Tensor<T>)+)?> Tensor<T> for $type {
            fn parities() -> Vec<Parity> {
                $parities.to_vec()
            }
        }
    )+};
}

tensors! {
    T => Parity::SCALAR,
    [T; 3] => Parity::VECTOR,
    [T; 5] => Parity::REDUCED,
    [T; 6] => Parity::SYMMETRIC,
    [T; 8] => Parity::MATRIX[..8],
    [[T; 3]; 3] => Parity::MATRIX,
    (A, B) where A B => [A::parities(), B::parities()].concat(),
    (A, B, C) where A B C => [A::parities(), B::parities(), C::parities()].concat(),
}
