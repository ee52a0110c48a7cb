//! Closures that are a formula of the velocity gradient and the cell's size at one point.
//!
//! Such a model is written once. It names no geometry and no scheme: each of those is a [`Solver`],
//! which finds the gradient in its own way, applies the formula, and adds the result to `∂t w`.

use super::description::{Needs, Options};
use super::high_pass::HighPass;
use super::interface::Window;
use crate::engine::{GridField, Real};
use crate::operators::calculus::{Deviator, Matrix, Symmetric, Vector};

/// What a formula may depend on. It is given in [units](super::units) that keep every number near
/// one, so a formula only has to be dimensionally right.
#[derive(Clone, Copy)]
pub(crate) struct Point<T> {
    /// `∂w_i/∂x_j`
    pub gradient: Matrix<T>,
    /// `Δ = (Δx·Δy·Δz)^(1/3)`
    pub delta: T,
    /// `Δx`, `Δy` and `Δz`.
    pub spacing: Vector<T>,
}

/// A formula that gives an `R`. Mark it `#[inline(always)]`, so that it becomes vector code.
pub(crate) trait Formula<T, R>: Fn(Point<T>) -> R + Copy + Send + Sync + 'static {}

impl<T, R, F: Fn(Point<T>) -> R + Copy + Send + Sync + 'static> Formula<T, R> for F {}

/// What a formula of two scales may depend on, in the same units.
#[derive(Clone, Copy)]
pub(crate) struct Scales<T> {
    pub point: Point<T>,
    /// The strain rate of the smallest scales.
    pub small: Deviator<T>,
    /// The fluid's viscosity.
    pub nu: T,
}

/// `−τ`, and a measure of how much it limits the time step.
pub(crate) type Flux<T> = (Deviator<T>, T);

/// Its measure is the eddy viscosity that would limit the step as much.
pub(crate) trait TwoScaleFormula<T>:
    Fn(Scales<T>) -> Flux<T> + Copy + Send + Sync + 'static
{
}

impl<T, F: Fn(Scales<T>) -> Flux<T> + Copy + Send + Sync + 'static> TwoScaleFormula<T> for F {}

/// A geometry with a scheme, which makes closures of its own from formulas.
pub(crate) trait Solver<T: Real> {
    type Closure;

    /// The closure whose eddy viscosity `ν_t` is `formula`.
    fn viscosity(&self, formula: impl Formula<T, T>) -> Self::Closure;

    /// The same for Smagorinsky's formula with the constant `cs`, for which a solver may have short cuts.
    /// At a wall, `cs` is multiplied by `1 − exp(−y⁺/damping)`.
    fn smagorinsky(&self, cs: f64, damping: f64, formula: impl Formula<T, T>) -> Self::Closure;

    /// The same for `Δ²|S|` times the constant that fits Germano's identity.
    fn dynamic_smagorinsky(&self, formula: impl Formula<T, T>) -> Self::Closure;

    /// The closure whose variance tensor is a gain times the covariance over `window`.
    fn covariance(&self, options: &Options, window: impl Window<T> + 'static) -> Self::Closure;

    /// Room for a field at the solver's points.
    fn values(&self, components: usize) -> GridField<T>;

    /// The closure whose stress `τ` is `formula`. It carries a disturbance at `speed·√(trace τ)`, if
    /// `Δ` is the grid spacing.
    fn stress(&self, speed: f64, formula: impl Formula<T, Symmetric<T>>) -> Self::Closure;

    /// The closure whose stress is `formula`, where `filter` picks out the smallest scales.
    fn two_scale(
        &self,
        nu: f64,
        filter: HighPass,
        formula: impl TwoScaleFormula<T>,
    ) -> Self::Closure;

    /// The force `−c √⟨∇w:∇w⟩ filter(w)`.
    fn relaxation(&self, c: f64, filter: HighPass) -> Self::Closure;
}

pub(crate) const VISCOSITY_NEEDS: Needs =
    Needs { transforms: 8, filter_width: true, ..Needs::NOTHING };
pub(crate) const STRESS_NEEDS: Needs =
    Needs { values: 6, transforms: 9, filter_width: true, ..Needs::NOTHING };
pub(crate) const TWO_SCALE_NEEDS: Needs =
    Needs { modes: 5, transforms: 13, filter_width: true, ..Needs::NOTHING };
