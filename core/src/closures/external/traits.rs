//! The public traits that an external closure implements.

use crate::base::error::{Error, Result};
use crate::base::field::Field;
use crate::closures::interface::Moment;
use crate::closures::kinds::{ClosureKind, Every};
use ndarray::{Array3, Array5, ArrayD, ArrayView5};
use std::cell::{Cell, OnceCell};
use std::collections::BTreeMap;

/// A closure of your own, of any [kind](ClosureKind). Hand it to
/// [`Simulation::add_closure`](crate::Simulation::add_closure).
///
/// ```
/// use eddykit::{ClosureKind, Field, Flow, Grid, ExternalClosure, Result, Settings, Simulation, flows};
///
/// /// A drag that sets in at t = 0.5.
/// struct Drag;
///
/// impl ExternalClosure for Drag {
///     fn kind(&self) -> ClosureKind {
///         ClosureKind::Force
///     }
///
///     fn answer(&mut self, flow: &Flow) -> Result<Field> {
///         let rate = (flow.time() - 0.5).max(0.0);
///         Field::new(&flow.velocity().values() * -rate, flow.velocity().grid().lengths())
///     }
/// }
///
/// let vortex = flows::taylor_green(Grid::cube(8)?)?;
/// let mut run = Simulation::new(vortex, 0.0, &Settings::default())?;
/// run.add_closure(Drag)?;
/// run.advance_to(1.0)?;
/// assert!(run.history().column("eps_sgs").unwrap().last().unwrap() > 0.0);
/// # Ok::<(), eddykit::Error>(())
/// ```
pub trait ExternalClosure: Send {
    /// What the closure's output means.
    fn kind(&self) -> ClosureKind;

    /// How often to call it. By default a variance tensor is called once a step, and the other
    /// kinds at every stage.
    fn every(&self) -> Every {
        self.kind().every()
    }

    /// The closure's field for this flow, on the same grid.
    fn answer(&mut self, flow: &Flow) -> Result<Field>;

    /// What the closure remembers of the past, which by default is nothing. A run asks before each
    /// step, and a checkpoint holds the answer.
    fn get_state(&self) -> Result<State> {
        Ok(State::new())
    }

    /// Takes back a state that [`Self::get_state`] gave, when a run is resumed or repeats a step.
    fn set_state(&mut self, _state: State) -> Result<()> {
        Err(Error::Input("there is a state to restore: implement set_state for the closure".into()))
    }

    /// Whether the closure has a [`Self::pullback`], without which a [`Tape`](crate::Tape) refuses it.
    fn is_differentiable(&self) -> bool {
        false
    }

    /// Whether it looks at its flow at all. If not, the run spares the transforms for that.
    #[doc(hidden)]
    fn reads_flow(&self) -> bool {
        true
    }

    /// The gradient of `Σ cotangent·answer` with respect to the arrays of `flow` that the answer
    /// depends on. It follows an [`Self::answer`] to the same flow, with no other in between. A closure
    /// with parameters adds up their gradients here as well.
    fn pullback(&mut self, _flow: &Flow, _cotangent: &Field) -> Result<FlowGradient> {
        Err(Error::Input("the closure has no adjoint: implement pullback for it".into()))
    }
}

/// A gradient with respect to the arrays of a [`Flow`]. `None` stands for zeros.
#[derive(Default)]
#[non_exhaustive]
pub struct FlowGradient {
    /// With respect to [`Flow::velocity`].
    pub velocity: Option<Field>,
    /// With respect to [`Flow::gradient`].
    pub gradient: Option<Array5<f64>>,
}

/// The memory of an [`ExternalClosure`], as arrays with names.
pub type State = BTreeMap<String, ArrayD<f64>>;

impl ExternalClosure for Box<dyn ExternalClosure> {
    fn kind(&self) -> ClosureKind {
        (**self).kind()
    }

    fn every(&self) -> Every {
        (**self).every()
    }

    fn answer(&mut self, flow: &Flow) -> Result<Field> {
        (**self).answer(flow)
    }

    fn get_state(&self) -> Result<State> {
        (**self).get_state()
    }

    fn set_state(&mut self, state: State) -> Result<()> {
        (**self).set_state(state)
    }

    fn is_differentiable(&self) -> bool {
        (**self).is_differentiable()
    }

    fn pullback(&mut self, flow: &Flow, cotangent: &Field) -> Result<FlowGradient> {
        (**self).pullback(flow, cotangent)
    }
}

/// The state of a run, as an [`ExternalClosure`] sees it.
pub struct Flow<'a> {
    pub(super) velocity: &'a Field,
    pub(super) moment: Moment,
    pub(super) is_backward: bool,
    pub(super) nu: f64,
    pub(super) delta: f64,
    /// Whether the closure has asked for one `Δ` where there is none.
    pub(super) has_misread_delta: Cell<bool>,
    pub(super) scalar: Option<&'a Field>,
    pub(super) filter: &'a dyn Fn(&Field) -> Result<Field>,
    pub(super) gradient: OnceCell<Array5<f64>>,
    pub(super) differentiate: &'a dyn Fn() -> Array5<f64>,
}

impl Flow<'_> {
    /// The resolved velocity, which also knows its grid.
    pub fn velocity(&self) -> &Field {
        self.velocity
    }

    /// `∂w_i/∂x_j`, indexed `[i, j, x, y, z]`. It is computed on first use.
    pub fn gradient(&self) -> ArrayView5<'_, f64> {
        self.gradient.get_or_init(self.differentiate).view()
    }

    /// The passive scalar, if the run has one.
    pub fn scalar(&self) -> Option<&Field> {
        self.scalar
    }

    /// The field after the run's test filter, which treats all components alike. In a channel it
    /// acts along x and z only.
    pub fn test_filter(&self, field: &Field) -> Result<Field> {
        (self.filter)(field)
    }

    /// Whether a [pullback](ExternalClosure::pullback) follows this answer, so that a closure may
    /// keep what it needs for that.
    pub fn is_backward(&self) -> bool {
        self.is_backward
    }

    /// The time of the velocity.
    pub fn time(&self) -> f64 {
        self.moment.time
    }

    /// The number and the length of the step, and the stage within it.
    pub fn moment(&self) -> Moment {
        self.moment
    }

    /// The filter width `Δ` that the built-in closures use in a periodic box. A channel has no single
    /// one, so there a closure that asks for it is refused: use [`Self::deltas`].
    pub fn delta(&self) -> f64 {
        self.has_misread_delta.set(!self.velocity.grid().geometry().is_periodic());
        self.delta
    }

    /// `Δ` at each y, in either geometry. The shape `(1, ny, 1)` lets it multiply a field.
    pub fn deltas(&self) -> Array3<f64> {
        let mean = self.velocity.grid().spacing()[1];
        self.along_y(|(_, width)| self.delta * (width / mean).cbrt())
    }

    /// The widths of the cells along x, y and z. Those along y have the shape `(1, ny, 1)`.
    pub fn spacing(&self) -> (f64, Array3<f64>, f64) {
        let [dx, _, dz] = self.velocity.grid().spacing();
        (dx, self.along_y(|(_, width)| width), dz)
    }

    /// The distance to the nearer wall, with the shape `(1, ny, 1)`. A periodic box has none.
    pub fn wall_distance(&self) -> Option<Array3<f64>> {
        let grid = self.velocity.grid();
        (!grid.geometry().is_periodic())
            .then(|| self.along_y(|(y, _)| y.min(grid.lengths()[1] - y)))
    }

    fn along_y(&self, of_cell: impl Fn((f64, f64)) -> f64) -> Array3<f64> {
        let cells = self.velocity.grid().cells(1);
        Array3::from_shape_fn((1, cells.len(), 1), |(_, index, _)| of_cell(cells[index]))
    }

    /// The kinematic viscosity.
    pub fn nu(&self) -> f64 {
        self.nu
    }
}
