//! Vectors for argmin, held as combinations of a few fields.
//!
//! L-BFGS only ever adds, scales and takes inner products, so all of its vectors lie in the span
//! of the starting point and the gradients. Keeping their coefficients makes its algebra free; a
//! field is touched only to evaluate a point, or for an inner product that is not yet known.

use crate::engine::{GridField, Real};
use crate::operators::calculus::{Vector, dot};
use crate::operators::discretisation::Discretisation;
use argmin_math::{
    ArgminAdd, ArgminDot, ArgminL1Norm, ArgminL2Norm, ArgminMinMax, ArgminMul, ArgminSignum,
    ArgminSub, ArgminZeroLike,
};
use std::cell::RefCell;
use std::collections::BTreeMap;

/// The fields that span the vectors, three components each. The storage is reused between steps.
pub(super) struct Basis<'a, T> {
    space: &'a Discretisation<T>,
    fields: RefCell<&'a mut Vec<GridField<T>>>,
    used: RefCell<usize>,
    products: RefCell<BTreeMap<(usize, usize), f64>>,
}

/// A field and one more number. The inner product is the box mean plus the numbers' product.
pub(super) struct Combination<'a, T> {
    basis: &'a Basis<'a, T>,
    coefficients: BTreeMap<usize, f64>,
    pub number: f64,
}

impl<'a, T: Real> Basis<'a, T> {
    pub fn new(space: &'a Discretisation<T>, storage: &'a mut Vec<GridField<T>>) -> Self {
        Self {
            space,
            fields: RefCell::new(storage),
            used: RefCell::new(0),
            products: RefCell::default(),
        }
    }

    /// A new vector, whose field `fill` sets and whose number it returns.
    pub fn extend(&'a self, fill: impl FnOnce(&mut GridField<T>) -> f64) -> Combination<'a, T> {
        let (index, mut fields) =
            (self.used.replace_with(|used| *used + 1), self.fields.borrow_mut());
        if index == fields.len() {
            fields.push(self.space.values(3));
        }
        let number = fill(&mut fields[index]);
        Combination { basis: self, coefficients: BTreeMap::from([(index, 1.0)]), number }
    }

    fn product(&self, i: usize, j: usize) -> f64 {
        *self.products.borrow_mut().entry((i.min(j), i.max(j))).or_insert_with(|| {
            let (fields, pass) = (self.fields.borrow(), self.space.on_grid().pass());
            pass.mean(
                &[&fields[i], &fields[j]],
                #[inline(always)]
                |[a, b]: [Vector<T>; 2]| [dot(a, b)],
            )[0]
        })
    }
}

impl<T: Real> Combination<'_, T> {
    /// Writes out the field.
    pub fn store(&self, target: &mut GridField<T>) {
        let fields = self.basis.fields.borrow();
        let terms = self.coefficients.iter().map(|(&index, &factor)| (factor, &fields[index]));
        target.combine(&terms.collect::<Vec<_>>());
    }

    /// `keep·self + factor·other`
    fn mixed(&self, keep: f64, factor: f64, other: &Self) -> Self {
        let mut coefficients: BTreeMap<_, _> =
            self.coefficients.iter().map(|(&i, c)| (i, keep * c)).collect();
        other
            .coefficients
            .iter()
            .for_each(|(&i, c)| *coefficients.entry(i).or_default() += factor * c);
        coefficients.retain(|_, coefficient| *coefficient != 0.0);
        Self { basis: self.basis, coefficients, number: keep * self.number + factor * other.number }
    }
}

impl<T> Clone for Combination<'_, T> {
    fn clone(&self) -> Self {
        Self { coefficients: self.coefficients.clone(), ..*self }
    }
}

impl<T> PartialEq for Combination<'_, T> {
    fn eq(&self, other: &Self) -> bool {
        (&self.coefficients, self.number) == (&other.coefficients, other.number)
    }
}

impl<T: Real> ArgminAdd<Self, Self> for Combination<'_, T> {
    fn add(&self, other: &Self) -> Self {
        self.mixed(1.0, 1.0, other)
    }
}

impl<T: Real> ArgminSub<Self, Self> for Combination<'_, T> {
    fn sub(&self, other: &Self) -> Self {
        self.mixed(1.0, -1.0, other)
    }
}

impl<T: Real> ArgminMul<f64, Self> for Combination<'_, T> {
    fn mul(&self, factor: &f64) -> Self {
        self.mixed(*factor, 0.0, self)
    }
}

impl<'a, T: Real> ArgminMul<Combination<'a, T>, Combination<'a, T>> for f64 {
    fn mul(&self, vector: &Combination<'a, T>) -> Combination<'a, T> {
        vector.mul(self)
    }
}

impl<T: Real> ArgminZeroLike for Combination<'_, T> {
    fn zero_like(&self) -> Self {
        self.mul(&0.0)
    }
}

impl<T: Real> ArgminDot<Self, f64> for Combination<'_, T> {
    fn dot(&self, other: &Self) -> f64 {
        let pairs =
            self.coefficients.iter().flat_map(|a| other.coefficients.iter().map(move |b| (a, b)));
        let fields: f64 = pairs.map(|((&i, a), (&j, b))| a * b * self.basis.product(i, j)).sum();
        fields + self.number * other.number
    }
}

impl<T: Real> ArgminL2Norm<f64> for Combination<'_, T> {
    fn l2_norm(&self) -> f64 {
        self.dot(self).max(0.0).sqrt()
    }
}

/// argmin's L-BFGS asks for these entry-by-entry operations but calls them only under L1
/// regularisation, which is not used here. They would lead out of the span.
macro_rules! only_for_l1 {
    ($($name:path { $(fn $method:ident($($arguments:tt)*) -> $result:ty;)+ })+) => {$(
        impl<T: Real> $name for Combination<'_, T> {
            $(fn $method($($arguments)*) -> $result { unreachable!("no L1 regularisation") })+
        }
    )+};
}

only_for_l1! {
    ArgminAdd<f64, Self> { fn add(&self, _: &f64) -> Self; }
    ArgminSub<f64, Self> { fn sub(&self, _: &f64) -> Self; }
    ArgminMul<Self, Self> { fn mul(&self, _: &Self) -> Self; }
    ArgminL1Norm<f64> { fn l1_norm(&self) -> f64; }
    ArgminSignum { fn signum(self) -> Self; }
    ArgminMinMax { fn min(_: &Self, _: &Self) -> Self; fn max(_: &Self, _: &Self) -> Self; }
}
