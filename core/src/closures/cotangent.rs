//! What a closure is given on the way back through a run, and what it gathers there.
//!
//! A *cotangent* of a field is the gradient of the objective with respect to it. Those of modes
//! belong to the box mean, and those at the points to the plain sum. The two then differ by the
//! number of points, which cancels between the start and the end of the way back.

use crate::base::error::Result;
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::engine::{GridField, Real, SpectralField};
use std::collections::BTreeMap;

/// The cotangents at one Runge-Kutta stage.
pub(crate) struct Backward<'a, T> {
    /// That of the tendency, over `weight`. It is divergence-free.
    pub m_hat: &'a SpectralField<T>,
    /// That of the drift, likewise, if there is a drift.
    pub drift: Option<&'a SpectralField<T>>,
    /// The stage's part of the time step.
    pub weight: f64,
}

/// The gradients with respect to what is fixed over a run.
#[derive(Default)]
pub(crate) struct Parameters {
    pub constants: BTreeMap<String, f64>,
    pub variance: Option<Field>,
}

/// The cotangent of a closure's field, summed over the stages that used it.
#[derive(Default)]
pub(crate) struct Gathered(Option<Field>);

impl Gathered {
    /// An entry off the diagonal of a tensor stands for both of its places.
    pub fn add<T: Real>(&mut self, grid: Grid, weight: f64, part: &GridField<T>) -> Result<()> {
        let kind = Kind::with_components(part.components()).expect("those of an answer");
        let sum = self.0.take().map_or_else(|| Field::zeros(kind, grid), Ok)?;
        let factors = [1.0, 1.0, 1.0, 2.0, 2.0, 2.0].map(|places| weight * places);
        part.add_to(&factors, self.0.insert(sum).as_slice_mut());
        Ok(())
    }

    pub fn take(&mut self) -> Option<Field> {
        self.0.take()
    }
}

/// The cotangent for a field of this `kind`. A scalar may have stood for a multiple of the identity.
pub(crate) fn reduced(cotangent: Field, kind: Kind) -> Result<Field> {
    if cotangent.kind() == kind {
        return Ok(cotangent);
    }
    let mut trace = cotangent.zeros_like(kind)?;
    for diagonal in (0..3).map(|component| cotangent.component(component)) {
        trace.as_slice_mut().iter_mut().zip(diagonal).for_each(|(sum, value)| *sum += value);
    }
    Ok(trace)
}
