//! Variance tensors that a user gives: checking one, and holding one fixed over a run.

use super::choices::Drift;
use super::diffusion::{TensorSource, from_source};
use crate::base::error::{Error, Result};
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::base::ranks::Ranks;
use crate::closures::cotangent::{Gathered, Parameters};
use crate::closures::interface::{Closure, Resolved, Stateful};
use crate::closures::kinds::Every;
use crate::engine::{GridField, Real};
use crate::operators::calculus::{cross, dot, matrix};
use crate::operators::discretisation::Discretisation;
use crate::operators::force_sum::ForceSum;
use rayon::prelude::*;

#[derive(Default)]
struct Fixed {
    cotangent: Gathered,
}

impl<T> Stateful<T> for Fixed {}

impl<T: Real> TensorSource<T> for Fixed {
    fn update(&mut self, _: &Resolved<T>, _: &mut GridField<T>) -> Result<()> {
        Ok(())
    }

    fn changes(&self) -> Option<Every> {
        None
    }

    fn pull_back(
        &mut self,
        flow: &Resolved<T>,
        weight: f64,
        cotangent: &GridField<T>,
        _: &mut ForceSum<T>,
    ) -> Result<()> {
        self.cotangent.add(flow.space.grid(), weight, cotangent)
    }

    fn take_gradients(&mut self, parameters: &mut Parameters) {
        parameters.variance = self.cotangent.take();
    }
}

/// The closure with the tensor `a` for the whole run.
pub(crate) fn fixed_tensor<T: Real>(
    space: &Discretisation<T>,
    drift: Drift,
    a: GridField<T>,
) -> Box<dyn Closure<T>> {
    from_source(space, drift, a, Box::<Fixed>::default())
}

/// Refuses anything but a tensor or a scalar on `grid` that is nowhere negative.
pub(crate) fn check_variance(field: &Field, grid: Grid, ranks: &Ranks) -> Result<()> {
    field.expect_within(grid, ranks, "the variance tensor")?;
    let values = field.as_slice();
    let components: [&[f64]; 6] = if field.kind() == Kind::Scalar {
        [values, values, values, &[], &[], &[]]
    } else {
        field.expect(Kind::Tensor, "the variance")?;
        std::array::from_fn(|i| field.component(i))
    };
    ranks.agree(check_semidefinite(field, components))
}

/// Copies a field to `target`. If that is a tensor, a scalar stands for its multiple of the identity.
pub(crate) fn load<T: Real>(field: &Field, target: &mut GridField<T>) {
    let values = field.as_slice();
    match (field.kind(), target.components()) {
        (Kind::Scalar, 6) => target.read(&[values.repeat(3), vec![0.0; 3 * values.len()]].concat()),
        _ => target.read(values),
    }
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
         check that the order is xx, yy, zz, xy, xz, yz, and clip negative eigenvalues; if it is \
         a subgrid stress, give it by `closure_cmd` with `closure_kind = stress`",
        components.map(|values| values.get(at).copied().unwrap_or(0.0))
    )))
}
