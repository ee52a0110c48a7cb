//! The absence of a closure.

use crate::closures::description::{Description, Needs, Options};
use crate::closures::interface::Built;
use crate::engine::Real;
use crate::operators::discretisation::Discretisation;

pub const DESCRIPTION: Description = Description {
    summary: "No closure. The run is a DNS if the grid is fine enough.",
    formula: "",
    source: "",
    kind: None,
    constants: &[],
    needs: |_| Needs::NOTHING,
};

pub fn build<T: Real>(_: &Discretisation<T>, _: &Options) -> Built<T> {
    Built::Nothing
}
