//! The forces of one Runge-Kutta stage, added up in one field.

use super::discretisation::Discretisation;
use crate::engine::{Parity, Real, Sink, Source, SpectralField};

/// The first force of a stage is stored and the others are added, so nothing has to be cleared.
pub(crate) struct ForceSum<T> {
    field: SpectralField<T>,
    is_empty: bool,
    /// Whether an earlier stage has left values outside the few modes of [`Self::few_modes`].
    is_dirty: bool,
    /// The molecular viscosity, which the advection pass applies as it reads the sum.
    pub nu: f64,
    /// An eddy viscosity whose stress the advection pass adds to its own flux.
    pub eddy: Option<StrainViscosity>,
}

/// `ν_t = factor·|time·S|`, where `time` keeps the square of the strain within range.
#[derive(Clone, Copy)]
pub(crate) struct StrainViscosity {
    pub factor: f64,
    pub time: f64,
}

/// The fastest decay under an eddy `viscosity`. That grows with the strain, which doubles the rate.
pub(crate) fn fastest_rate<T: Real>(space: &Discretisation<T>, viscosity: f64) -> f64 {
    2.0 * viscosity * space.largest_k_squared()
}

impl<T: Real> ForceSum<T> {
    pub fn new(space: &Discretisation<T>) -> Self {
        Self {
            field: space.modes(Parity::VECTOR),
            is_empty: true,
            is_dirty: false,
            nu: 0.0,
            eddy: None,
        }
    }

    /// Starts the sum of another stage.
    pub fn reset(&mut self) {
        (self.is_empty, self.nu, self.eddy) = (true, 0.0, None);
    }

    /// The sink to which the next force must be sent.
    pub fn sink(&mut self) -> Sink<'_, T> {
        self.is_dirty = true;
        match std::mem::take(&mut self.is_empty) {
            true => Sink::store(&self.field),
            false => Sink::add(&self.field),
        }
    }

    /// For a force that always acts on the same few modes: the field, and whether to add to it.
    pub fn few_modes(&mut self) -> (&mut SpectralField<T>, bool) {
        let adds = !std::mem::take(&mut self.is_empty);
        if std::mem::replace(&mut self.is_dirty, adds) && !adds {
            self.field.clear();
        }
        (&mut self.field, adds)
    }

    /// The sum so far, unless there has been no force.
    pub fn field(&self) -> Option<&SpectralField<T>> {
        (!self.is_empty).then_some(&self.field)
    }

    pub fn source(&self) -> Source<'_, T> {
        self.field().map_or(Source::Zeros(3), Source::from)
    }
}
