//! Calling an external closure, and checking its output.

use super::memory::Memory;
use super::repeatability::{ANSWER, Answers, HAS_CHANGED, Summary, is_same, summary};
use super::traits::{ExternalClosure, Flow, FlowGradient};
use crate::base::error::{Error, Result, require};
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::base::memory;
use crate::base::saved_state::SavedState;
use crate::closures::cotangent::{Gathered, reduced};
use crate::closures::germano::test_filter;
use crate::closures::interface::{Moment, Resolved, Stateful};
use crate::closures::kinds::{ClosureKind, Every};
use crate::closures::variance::diffusion::TensorSource;
use crate::closures::variance::fixed::{check_variance, load};
use crate::engine::{GridField, Real, SpectralField};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;
use crate::operators::force_sum::ForceSum;
use ndarray::Array5;
use rayon::prelude::*;

/// What a solver shows a closure besides the velocity.
pub(crate) struct Scene<'a> {
    pub moment: Moment,
    pub delta: f64,
    pub filter: &'a dyn Fn(&Field) -> Result<Field>,
    pub differentiate: &'a dyn Fn() -> Array5<f64>,
}

/// Calls `work` with the scene of a flow in the box.
fn in_box<T: Real, R>(flow: &Resolved<T>, work: impl FnOnce(&Scene) -> R) -> R {
    work(&Scene {
        moment: flow.moment,
        delta: flow.space.delta(),
        filter: &|field| test_filter(flow.space, field),
        differentiate: &|| differentiate(flow.space, flow.w_hat),
    })
}

pub(crate) struct Callback {
    closure: Box<dyn ExternalClosure>,
    pub every: Every,
    nu: f64,
    pub velocity: Field,
    scalar: Option<Field>,
    memory: Memory,
    /// The kind of field that the latest answer was.
    answer_kind: Kind,
    /// The answer at the start of the present step, and whether it comes from a checkpoint.
    first_answer: Option<Summary>,
    is_resumed: bool,
    /// In a run that will be gone back through.
    answers: Option<Answers>,
    cotangent: Gathered,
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
            answer_kind: Kind::Scalar,
            first_answer: None,
            is_resumed: false,
            answers: None,
            cotangent: Gathered::default(),
        })
    }

    /// Whether the output from the start of the step is out of date at this stage.
    pub fn is_due(&self, moment: Moment) -> bool {
        moment.stage > 0 && self.every == Every::Stage
    }

    /// Refuses a closure that has no adjoint.
    pub fn begin_tape(&mut self) -> Result<()> {
        require!(
            self.closure.is_differentiable(),
            "the external closure has no adjoint: give it a pullback"
        );
        require!(
            self.closure.get_state()?.is_empty(),
            "a closure with a state has no adjoint: make it a pure function of the flow"
        );
        self.answers = Some(Answers::default());
        Ok(())
    }

    /// What the closure makes of the `cotangent` of its latest answer, once that has been checked.
    pub fn ask_pullback<T: Real>(
        &mut self,
        scene: &Scene,
        cotangent: Field,
    ) -> Result<FlowGradient> {
        let cotangent = reduced(cotangent, self.answer_kind)?;
        let gradient = self.with_flow(scene, true, |it, flow| it.pullback(flow, &cotangent))?;
        check_gradient::<T>(&gradient, self.velocity.grid()).map_err(|error| {
            Error::Closure(format!("the closure's pullback is unusable: {error}"))
        })?;
        Ok(gradient)
    }

    pub fn reads_flow(&self) -> bool {
        self.closure.reads_flow()
    }

    fn synthesise<T: Real>(&mut self, flow: &Resolved<T>) -> Result<()> {
        if !self.closure.reads_flow() {
            return Ok(());
        }
        flow.space.on_grid().synthesise(flow.w_hat, &mut self.velocity);
        if let Some(theta) = flow.theta {
            let zeros = || self.velocity.zeros_like(Kind::Scalar);
            let scalar = self.scalar.take().map_or_else(zeros, Ok)?;
            flow.space.on_grid().synthesise(theta, self.scalar.insert(scalar));
        }
        Ok(())
    }

    /// The closure's checked answer to [`Self::velocity`].
    pub fn answer<T: Real>(&mut self, scene: &Scene, is_backward: bool) -> Result<Field> {
        if self.closure.reads_flow() && !is_within(self.velocity.as_slice(), f64::MAX) {
            return Err(Error::Run("the velocity is no longer finite".into()));
        }
        let is_first = scene.moment.stage == 0 && !is_backward;
        if is_first {
            self.memory.begin_step(&mut *self.closure).map_err(failure)?;
        }
        let field = self.with_flow(scene, is_backward, |closure, input| closure.answer(input))?;
        check::<T>(&field, self.closure.kind(), &self.velocity).map_err(|error| {
            Error::Closure(format!("the closure's answer is unusable: {error}"))
        })?;
        self.answer_kind = field.kind();
        if is_first {
            let now = summary(field.as_slice());
            let saved = self.first_answer.filter(|_| self.is_resumed);
            require!(saved.is_none_or(|saved| is_same(saved, now)), "{HAS_CHANGED}");
            (self.first_answer, self.is_resumed) = (Some(now), false);
        }
        self.answers.iter_mut().try_for_each(|it| it.check(scene.moment, field.as_slice()))?;
        Ok(field)
    }

    /// Shows the closure the flow, whose point values are there already.
    fn with_flow<R>(
        &mut self,
        scene: &Scene,
        is_backward: bool,
        ask: impl FnOnce(&mut dyn ExternalClosure, &Flow) -> Result<R>,
    ) -> Result<R> {
        let input = Flow {
            velocity: &self.velocity,
            scalar: self.scalar.as_ref(),
            moment: scene.moment,
            is_backward,
            nu: self.nu,
            delta: scene.delta,
            has_misread_delta: false.into(),
            filter: scene.filter,
            gradient: Default::default(),
            differentiate: scene.differentiate,
        };
        let result = ask(&mut *self.closure, &input).map_err(failure)?;
        require!(
            !input.has_misread_delta.get(),
            "the closure asks for one Δ, but in a channel that varies with y: call Flow::deltas"
        );
        Ok(result)
    }
}

/// In the box, a closure of any kind is asked as the source of a tensor is.
impl<T: Real> TensorSource<T> for Callback {
    /// Calls the closure on `flow`, and stores its output.
    fn update(&mut self, flow: &Resolved<T>, answer: &mut GridField<T>) -> Result<()> {
        self.synthesise(flow)?;
        in_box(flow, |scene| self.answer::<T>(scene, false)).map(|field| load(&field, answer))
    }

    fn changes(&self) -> Option<Every> {
        Some(self.every)
    }

    fn begin_tape(&mut self) -> Result<()> {
        self.begin_tape()
    }

    /// On the way back, asks again for the answer that `flow` had, unless it is there already.
    /// Returns whether it asked. The stages come in falling order.
    fn recall(
        &mut self,
        flow: &Resolved<T>,
        start: &Resolved<T>,
        answer: &mut GridField<T>,
    ) -> Result<bool> {
        let flow = match self.every {
            Every::Stage => flow,
            _ if flow.moment.stage == 3 => start,
            _ => return Ok(false),
        };
        self.synthesise(flow)?;
        load(&in_box(flow, |scene| self.answer::<T>(scene, true))?, answer);
        Ok(true)
    }

    /// Takes one stage's cotangent of the answer. At the stage that the answer came from, adds to
    /// `force` what the closure passes on to the velocity.
    fn pull_back(
        &mut self,
        flow: &Resolved<T>,
        weight: f64,
        cotangent: &GridField<T>,
        force: &mut ForceSum<T>,
    ) -> Result<()> {
        self.cotangent.add(flow.space.grid(), weight, cotangent)?;
        if self.every != Every::Stage && flow.moment.stage > 0 {
            return Ok(());
        }
        let cotangent = self.cotangent.take().expect("just added");
        let gradient = in_box(flow, |scene| self.ask_pullback::<T>(scene, cotangent))?;
        add_gradient(flow.space, gradient, weight.recip(), force);
        Ok(())
    }
}

fn failure(error: Error) -> Error {
    Error::Closure(error.to_string())
}

pub(crate) fn check_gradient<T: Real>(found: &FlowGradient, grid: Grid) -> Result<()> {
    let (velocity, gradient, [nx, ny, nz]) = (&found.velocity, &found.gradient, grid.points());
    if let Some(velocity) = velocity {
        velocity.expect(Kind::Vector, "its velocity")?;
        velocity.expect_on(grid, "its velocity")?;
    }
    let shape = [3, 3, nx, ny, nz];
    require!(
        gradient.iter().all(|it| it.shape() == shape),
        "its gradient must have the shape {shape:?}"
    );
    let gradient = gradient.as_ref().map(|gradient| gradient.as_standard_layout());
    let mut arrays =
        velocity.iter().map(Field::as_slice).chain(gradient.iter().flat_map(|it| it.as_slice()));
    require!(
        arrays.all(|values| is_within(values, T::max_value().widen())),
        "it holds NaN or an infinity: look for a root or a norm of zero, which has no derivative"
    );
    Ok(())
}

/// Adds `factor·(W − ∂j G_ij)` to `force`, for the gradients `W` and `G` with respect to the
/// velocity and its gradient.
pub(crate) fn add_gradient<T: Real>(
    space: &Discretisation<T>,
    FlowGradient { velocity, gradient }: FlowGradient,
    factor: f64,
    force: &mut ForceSum<T>,
) {
    let factor = T::of(factor);
    let values = |components: usize, source: &[f64]| {
        let mut values = space.values(components);
        values.read(source);
        values
    };
    if let Some(velocity) = velocity {
        let values = values(3, velocity.as_slice());
        let mut term = space.on_grid().pass().map(
            &[&values],
            #[inline(always)]
            move |w: Vector<T>| scaled(factor, w),
        );
        term.deliver_vector(force.sink());
    }
    if let Some(gradient) = gradient {
        let values = values(9, gradient.as_standard_layout().as_slice().expect("C order"));
        let mut flux = space.on_grid().pass().map(
            &[&values],
            #[inline(always)]
            move |g: Matrix<T>| scaled(-factor, less_zz(g)),
        );
        flux.deliver_divergence_less_zz(force.sink());
    }
}

impl<T> Stateful<T> for Callback {
    fn advance(&mut self, _: &Discretisation<T>, _: Moment) {
        self.memory.advance();
        self.first_answer = None;
    }

    fn undo(&mut self) {
        self.memory.undo();
        self.first_answer = None;
    }

    fn save(&self, _: &Discretisation<T>, state: &mut SavedState) {
        self.memory.save(&*self.closure, state);
        self.first_answer.inspect(|answer| state.put_table(ANSWER, 2, answer.to_vec()));
    }

    fn restore(&mut self, _: &Discretisation<T>, state: &mut SavedState) -> Result<()> {
        let saved = state.has(ANSWER).then(|| state.take(ANSWER, &[1, 2])).transpose()?;
        (self.first_answer, self.is_resumed) = (saved.map(|saved| [saved[0], saved[1]]), true);
        Memory::restore(&mut *self.closure, state)
    }
}

fn check<T: Real>(field: &Field, kind: ClosureKind, velocity: &Field) -> Result<()> {
    require!(
        is_within(field.as_slice(), T::max_value().widen()),
        "it holds NaN, or a number too large for the run's precision: look for a division by zero"
    );
    if kind == ClosureKind::Variance {
        return check_variance(field, velocity.grid(), velocity.ranks());
    }
    field.expect(kind.answers()[0], &format!("a {kind}"))?;
    field.expect_beside(velocity, &format!("the {kind}"))
}

/// Whether no value exceeds `bound` in size. A NaN fails the test.
fn is_within(values: &[f64], bound: f64) -> bool {
    let blocks = values.par_chunks(1 << 14);
    blocks.all(|block| block.iter().fold(true, |all, value| all & (value.abs() <= bound)))
}

pub(crate) fn differentiate<T: Real>(
    space: &Discretisation<T>,
    w_hat: &SpectralField<T>,
) -> Array5<f64> {
    let [nx, ny, nz] = space.grid().points();
    let (mut gradient, mut values) = (memory::zeros(9 * nx * ny * nz), space.values(9));
    space.on_grid().pass().with_gradient(w_hat).store(
        &[],
        &mut values,
        #[inline(always)]
        |gradient: Matrix<T>| gradient,
    );
    values.write(&mut gradient);
    Array5::from_shape_vec((3, 3, nx, ny, nz), gradient).expect("that many")
}
