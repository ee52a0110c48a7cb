//! Calling an external closure, and checking its output.

use super::memory::Memory;
use super::traits::{ExternalClosure, Flow};
use crate::base::error::{Error, Result, require};
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::base::memory;
use crate::base::saved_state::SavedState;
use crate::closures::germano::test_filter;
use crate::closures::interface::{Moment, Resolved, Stateful};
use crate::closures::kinds::{ClosureKind, Every};
use crate::closures::variance::fixed::load_variance;
use crate::engine::{GridField, Real};
use crate::operators::calculus::Matrix;
use crate::operators::discretisation::Discretisation;
use ndarray::Array5;
use rayon::prelude::*;

pub(super) struct Callback {
    closure: Box<dyn ExternalClosure>,
    pub every: Every,
    nu: f64,
    velocity: Field,
    scalar: Option<Field>,
    memory: Memory,
}

impl Callback {
    pub fn new(closure: Box<dyn ExternalClosure>, grid: Grid, nu: f64) -> Result<Self> {
        Ok(Self {
            every: closure.every(),
            closure,
            nu,
            velocity: Field::zeros(Kind::Vector, grid)?,
            scalar: None,
            memory: Memory::default(),
        })
    }

    /// Whether the output from the start of the step is out of date at this stage.
    pub fn is_due(&self, moment: Moment) -> bool {
        moment.stage > 0 && self.every == Every::Stage
    }

    /// Calls the closure on `flow`, and stores its output.
    pub fn call<T: Real>(&mut self, flow: &Resolved<T>, answer: &mut GridField<T>) -> Result<()> {
        flow.space.on_grid().synthesise(flow.w_hat, &mut self.velocity);
        if !is_within(self.velocity.as_slice(), f64::MAX) {
            return Err(Error::Run("the velocity is no longer finite".into()));
        }
        if let Some(theta) = flow.theta {
            let zeros = || self.velocity.zeros_like(Kind::Scalar);
            let scalar = self.scalar.take().map_or_else(zeros, Ok)?;
            flow.space.on_grid().synthesise(theta, self.scalar.insert(scalar));
        }
        let failure = |error: Error| Error::Closure(error.to_string());
        if flow.moment.stage == 0 {
            self.memory.begin_step(&mut *self.closure).map_err(failure)?;
        }
        let input = Flow {
            scalar: self.scalar.as_ref(),
            filter: &|field| test_filter(flow.space, field),
            velocity: &self.velocity,
            moment: flow.moment,
            nu: self.nu,
            delta: flow.space.delta(),
            gradient: Default::default(),
            differentiate: &|| differentiate(flow),
        };
        let field = self.closure.answer(&input).map_err(failure)?;
        load(flow.space, self.closure.kind(), &field, answer)
            .map_err(|error| Error::Closure(format!("the closure's answer is unusable: {error}")))
    }
}

impl<T> Stateful<T> for Callback {
    fn advance(&mut self, _: &Discretisation<T>, _: Moment) {
        self.memory.advance();
    }

    fn undo(&mut self) {
        self.memory.undo();
    }

    fn save(&self, _: &Discretisation<T>, state: &mut SavedState) {
        self.memory.save(&*self.closure, state);
    }

    fn restore(&mut self, _: &Discretisation<T>, state: &mut SavedState) -> Result<()> {
        Memory::restore(&mut *self.closure, state)
    }
}

fn load<T: Real>(
    space: &Discretisation<T>,
    kind: ClosureKind,
    field: &Field,
    answer: &mut GridField<T>,
) -> Result<()> {
    require!(
        is_within(field.as_slice(), T::max_value().widen()),
        "it holds NaN, or a number too large for the run's precision: look for a division by zero"
    );
    if kind == ClosureKind::Variance {
        return load_variance(space, field, answer);
    }
    field.expect(kind.answers()[0], &format!("a {kind}"))?;
    field.expect_within(space.grid(), &space.layout.ranks, &format!("the {kind}"))?;
    answer.read(field.as_slice());
    Ok(())
}

/// Whether no value exceeds `bound` in size. A NaN fails the test.
fn is_within(values: &[f64], bound: f64) -> bool {
    let blocks = values.par_chunks(1 << 14);
    blocks.all(|block| block.iter().fold(true, |all, value| all & (value.abs() <= bound)))
}

fn differentiate<T: Real>(flow: &Resolved<T>) -> Array5<f64> {
    let ([nx, ny, nz], space) = (flow.space.grid().points(), flow.space);
    let (mut gradient, mut values) = (memory::zeros(9 * nx * ny * nz), space.values(9));
    space.on_grid().pass().with_gradient(flow.w_hat).store(
        &[],
        &mut values,
        #[inline(always)]
        |gradient: Matrix<T>| gradient,
    );
    values.write(&mut gradient);
    Array5::from_shape_vec((3, 3, nx, ny, nz), gradient).expect("that many")
}
