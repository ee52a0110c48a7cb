//! Variance tensors that come from outside: one fixed field, or the user's own model.

use super::Memory;
use super::variance::Estimator;
use crate::base::error::{Error, Result};
use crate::base::field::{Field, Kind};
use crate::base::saved_state::SavedState;
use crate::engine::{GridField, Real};
use crate::operators::calculus::{cross, dot, matrix};
use crate::operators::discretisation::Discretisation;
use rayon::prelude::*;

/// Your own closure. It is asked once for each state of a run, the last one included.
///
/// A function or closure from `&Field` to `Result<Field>` is one.
pub trait VarianceModel: Send {
    /// The variance tensor for this velocity, or a scalar for an isotropic one.
    fn variance(&mut self, velocity: &Field) -> Result<Field>;
}

impl<F: FnMut(&Field) -> Result<Field> + Send> VarianceModel for F {
    fn variance(&mut self, velocity: &Field) -> Result<Field> {
        self(velocity)
    }
}

pub(crate) struct Supplied {
    pub model: Box<dyn VarianceModel>,
    pub velocity: Field,
}

impl<T> Memory<T> for Supplied {}

impl<T: Real> Estimator<T> for Supplied {
    fn estimate(
        &mut self,
        space: &Discretisation<T>,
        w: &GridField<T>,
        a: &mut GridField<T>,
    ) -> Result<()> {
        w.write(self.velocity.as_slice_mut());
        let answer = self
            .model
            .variance(&self.velocity)
            .map_err(|error| Error::Closure(error.to_string()))?;
        load(space, &answer, a)
            .map_err(|error| Error::Closure(format!("the closure's answer is unusable: {error}")))
    }
}

/// One tensor for the whole run.
pub(crate) struct Frozen<T>(pub GridField<T>);

impl<T: Real> Frozen<T> {
    /// Its name in a checkpoint.
    pub const NAME: &str = "variance";

    pub fn zeros(space: &Discretisation<T>) -> Self {
        Self(space.values(6))
    }

    pub fn new(space: &Discretisation<T>, field: &Field) -> Result<Self> {
        let mut frozen = Self::zeros(space);
        load(space, field, &mut frozen.0)?;
        Ok(frozen)
    }
}

impl<T: Real> Memory<T> for Frozen<T> {
    fn save(&self, space: &Discretisation<T>, state: &mut SavedState) {
        state.put_values(Self::NAME, space, &self.0);
    }

    fn restore(&mut self, space: &Discretisation<T>, state: &mut SavedState) -> Result<()> {
        state.take_values(Self::NAME, space, &mut self.0)
    }
}

impl<T: Real> Estimator<T> for Frozen<T> {
    fn estimate(
        &mut self,
        _: &Discretisation<T>,
        _: &GridField<T>,
        a: &mut GridField<T>,
    ) -> Result<()> {
        a.copy_from(&self.0);
        Ok(())
    }

    fn is_constant(&self) -> bool {
        true
    }
}

/// Checks a tensor or a scalar, and copies it to `a`.
fn load<T: Real>(space: &Discretisation<T>, field: &Field, a: &mut GridField<T>) -> Result<()> {
    field.expect_on(space.grid(), "the variance tensor")?;
    let values = field.as_slice();
    let components: [&[f64]; 6] = if field.kind() == Kind::Scalar {
        [values, values, values, &[], &[], &[]]
    } else {
        field.expect(Kind::Tensor, "the variance")?;
        std::array::from_fn(|i| field.component(i))
    };
    field.ranks().agree(check_semidefinite(field, components))?;
    match field.kind() {
        Kind::Scalar => a.read(&[values.repeat(3), vec![0.0; 3 * values.len()]].concat()),
        _ => a.read(values),
    }
    Ok(())
}

/// Allows an eigenvalue to fall below zero by the round-off of single precision.
fn check_semidefinite(field: &Field, components: [&[f64]; 6]) -> Result<()> {
    const ROUND_OFF: f64 = 1e-6;
    const BLOCK: usize = 1024;
    let diagonal = components[..3].par_iter().flat_map(|values| values.par_chunks(BLOCK));
    let largest = diagonal.map(|block| block.iter().fold(0.0, |top: f64, a| top.max(a.abs())));
    let scale = field.ranks().max(largest.reduce(|| 0.0, f64::max)).max(1e-300).recip();
    let is_semidefinite = |at: usize| {
        let mut a = matrix(components.map(|values| values.get(at).map_or(0.0, |a| a * scale)));
        (0..3).for_each(|i| a[i][i] += ROUND_OFF);
        let minor = cross(a[0], a[1]);
        (a[0][0] > 0.0) & (minor[2] > 0.0) & (dot(minor, a[2]) > 0.0)
    };
    let len = components[0].len();
    let blocks = (0..len).into_par_iter().step_by(BLOCK);
    let Some(at) = blocks
        .find_map_first(|start| (start..len.min(start + BLOCK)).find(|&at| !is_semidefinite(at)))
    else {
        return Ok(());
    };
    let [_, ny, nz] = field.grid().points();
    let index = [field.planes().start + at / (ny * nz), at / nz % ny, at % nz];
    Err(Error::Input(format!(
        "the variance tensor is not positive semi-definite at index {index:?}, where it is {:?}: \
         check that the order is xx, yy, zz, xy, xz, yz, and clip negative eigenvalues",
        components.map(|values| values.get(at).copied().unwrap_or(0.0))
    )))
}
