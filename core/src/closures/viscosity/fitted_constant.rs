//! The dynamic Smagorinsky model's constant in the box, which is one for all points.

use super::eddy::Coefficient;
use crate::closures::germano::{Filtered, cs_squared};
use crate::closures::interface::{Column, Resolved};
use crate::engine::{Parity, Real, SpectralField};
use crate::operators::discretisation::Discretisation;

pub(crate) struct FittedConstant<T> {
    filtered: Filtered<T>,
    delta_squared: f64,
}

impl<T: Real> FittedConstant<T> {
    pub fn new(space: &Discretisation<T>) -> Self {
        let filtered = Filtered::new(space, Parity::REDUCED);
        Self { filtered, delta_squared: space.delta().powi(2) }
    }
}

impl<T: Real> Coefficient<T> for FittedConstant<T> {
    fn update(&mut self, flow: &Resolved<T>) -> f64 {
        cs_squared(flow, &mut self.filtered).max(0.0)
    }

    fn first_flux(&self) -> Option<(f64, &SpectralField<T>, f64)> {
        let largest = self.delta_squared * self.filtered.largest_strain?;
        Some((self.delta_squared, &self.filtered.flux, largest))
    }

    fn columns(&self, cs_squared: f64) -> Vec<Column> {
        vec![("cs".into(), cs_squared.sqrt())]
    }
}
