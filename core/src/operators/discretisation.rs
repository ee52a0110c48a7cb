//! The discrete space of a run: its kept modes, and the transforms that it has used.

use super::dealiasing::phase_shift;
use super::wavelet::basis;
use crate::base::choices::{Dealias, Degree, Symmetry};
use crate::base::field::Field;
use crate::base::grid::Grid;
use crate::base::ranks::Ranks;
use crate::engine::{
    AxisRule, AxisTable, GridField, KernelResults, ModeLayout, Parity, Pass, Real, Sample, Sink,
    SpectralField, Transform, fast_length, sources,
};
use crate::operators::calculus::*;
use rustfft::num_complex::Complex64;
use std::cell::{Cell, OnceCell};
use std::ops::AddAssign;
use std::sync::Arc;

/// Which modes a run keeps, and which its test filter keeps.
#[derive(Clone, Copy)]
pub(crate) struct KeptModes {
    pub dealias: Dealias,
    pub symmetry: Option<Symmetry>,
    /// The degree of the test filter, if it is the wavelet projection and not the sharp one.
    pub wavelet_filter: Option<Degree>,
    /// The closures' `Δ`, in grid spacings.
    pub filter_width: f64,
    /// Whether each step starts with the phase shift at which the step before ended.
    pub chains_shifts: bool,
    pub is_staggered: bool,
}

impl KeptModes {
    /// The most that a derivative along each axis multiplies a mode by.
    pub fn largest_wavenumbers(self, grid: Grid) -> [f64; 3] {
        let tops = self.dealias.band(grid).tops.map(|top| top as i64);
        if self.is_staggered {
            each(|axis| grid.difference(axis, tops[axis]))
        } else {
            each(|axis| tops[axis] as f64 * grid.fundamentals()[axis])
        }
    }

    /// The same for `−Δ`.
    pub fn largest_k_squared(self, grid: Grid) -> f64 {
        let top = self.largest_wavenumbers(grid);
        if self.is_staggered {
            dot(top, top)
        } else {
            self.dealias.band(grid).largest_k_squared(grid)
        }
    }
}

impl Default for KeptModes {
    fn default() -> Self {
        Self {
            dealias: Dealias::ThreeHalves,
            symmetry: None,
            wavelet_filter: None,
            filter_width: 1.0,
            chains_shifts: false,
            is_staggered: false,
        }
    }
}

/// Two box means of a velocity.
#[derive(Clone, Copy)]
pub(crate) struct MeanSquares {
    /// `⟨w·w⟩`
    pub velocity: f64,
    /// `⟨∇w:∇w⟩`
    pub gradient: f64,
}

impl MeanSquares {
    /// The columns that every history has from `energy` on, given the two dissipations.
    pub fn columns(self, eps_s: f64, eps_sgs: f64) -> Vec<(String, f64)> {
        let names = ["energy", "enstrophy", "eps_s", "eps_sgs", "eps_total"].map(String::from);
        let values = [self.velocity / 2.0, self.gradient / 2.0, eps_s, eps_sgs, eps_s + eps_sgs];
        names.into_iter().zip(values).collect()
    }
}

/// The box mean of the product of two fields.
#[derive(Clone, Copy, Default)]
pub(crate) struct SplitProduct {
    pub total: f64,
    /// The same with each field less its box mean.
    pub fluctuation: f64,
}

impl SplitProduct {
    /// For fields of which one has no box mean.
    pub fn of_fluctuation(value: f64) -> Self {
        Self { total: value, fluctuation: value }
    }
}

impl AddAssign for SplitProduct {
    fn add_assign(&mut self, other: Self) {
        self.total += other.total;
        self.fluctuation += other.fluctuation;
    }
}

/// The discretisation in space. Its transforms are planned when they are first used.
pub(crate) struct Discretisation<T> {
    pub layout: Arc<ModeLayout<T>>,
    pub kept: KeptModes,
    stage: Cell<(u64, usize)>,
    on_grid: OnceCell<Transform<T>>,
    dealiased: OnceCell<Transform<T>>,
    exact: OnceCell<Transform<T>>,
    staggered: OnceCell<Transform<T>>,
    filtered: OnceCell<Transform<T>>,
    filtering_back: OnceCell<Transform<T>>,
}

impl Discretisation<f64> {
    /// The modes of `field` with `2|m| < n`.
    pub fn of(field: &Field) -> Self {
        Self::new(field.grid(), KeptModes::default(), field.ranks())
    }
}

impl<T: Real> Discretisation<T> {
    pub fn new(grid: Grid, kept: KeptModes, ranks: &Ranks) -> Self {
        let band = kept.dealias.band(grid);
        let layout = match kept.symmetry {
            None if kept.is_staggered => ModeLayout::staggered(grid, band, ranks),
            None => ModeLayout::new(grid, band, ranks),
            Some(_) => ModeLayout::mirrored(grid, band),
        };
        Self::with_layout(layout, kept)
    }

    /// A stack of periodic planes along the first axis of `grid`. It knows no derivative across them.
    pub fn layered(grid: Grid, kept: KeptModes, ranks: &Ranks) -> Self {
        Self::with_layout(ModeLayout::layered(grid, kept.dealias.band(grid), ranks), kept)
    }

    fn with_layout(layout: Arc<ModeLayout<T>>, kept: KeptModes) -> Self {
        Self {
            layout,
            kept,
            stage: Cell::default(),
            on_grid: OnceCell::new(),
            dealiased: OnceCell::new(),
            exact: OnceCell::new(),
            staggered: OnceCell::new(),
            filtered: OnceCell::new(),
            filtering_back: OnceCell::new(),
        }
    }

    pub fn grid(&self) -> Grid {
        self.layout.grid
    }

    /// The closures' `Δ`.
    pub fn delta(&self) -> f64 {
        self.kept.filter_width * self.grid().delta()
    }

    /// The closures' `Δx`, `Δy` and `Δz`.
    pub fn filter_widths(&self) -> [f64; 3] {
        scaled(self.kept.filter_width, self.grid().spacing())
    }

    pub fn k(&self) -> &AxisTable<T> {
        &self.layout.k
    }

    /// What a derivative multiplies a mode by: `k`, unless it is a difference.
    pub fn slopes(&self) -> &AxisTable<T> {
        self.layout.staggering.as_ref().map_or(self.k(), |[difference, _]| difference)
    }

    pub fn largest_wavenumbers(&self) -> Vector<T> {
        self.kept.largest_wavenumbers(self.grid()).map(T::of)
    }

    /// The largest `k²` among the kept modes.
    pub fn largest_k_squared(&self) -> f64 {
        self.kept.largest_k_squared(self.grid())
    }

    pub fn modes(&self, parities: &'static [Parity]) -> SpectralField<T> {
        SpectralField::zeros(&self.layout, parities)
    }

    pub fn values(&self, components: usize) -> GridField<T> {
        GridField::zeros(&self.layout, components)
    }

    /// The transform to the field's own grid, on which closures are evaluated.
    pub fn on_grid(&self) -> &Transform<T> {
        self.on_grid.get_or_init(|| Transform::on_grid(&self.layout))
    }

    /// A pass to a grid on which products do not alias into the kept modes. With phase shifting
    /// they do, but the aliases of a step's [stages](Self::set_stage) cancel.
    pub fn dealiased_pass(&self) -> Pass<'_, T> {
        let pass = self.dealiased.get_or_init(|| Transform::dealiased(&self.layout)).pass();
        if self.kept.dealias != Dealias::PhaseShift {
            return pass;
        }
        let (grid, (step, stage)) = (self.grid(), self.stage.get());
        let cells = phase_shift(step, stage, self.kept.chains_shifts);
        pass.shifted(each(|axis| {
            cells[axis] * grid.lengths()[axis] / fast_length(grid.points()[axis]) as f64
        }))
    }

    /// Whether the points of [`Self::dealiased_pass`] are those of the field's own grid, shifted.
    pub fn shifts_own_grid(&self) -> bool {
        let points = self.grid().points();
        self.kept.dealias == Dealias::PhaseShift && points.map(fast_length) == points
    }

    /// A pass to the field's own grid, which phase shifting moves as it does for advection.
    pub fn shifted_pass(&self) -> Pass<'_, T> {
        if self.shifts_own_grid() { self.dealiased_pass() } else { self.on_grid().pass() }
    }

    /// A pass to a grid on which a product is free of aliasing by itself, whatever the rule.
    pub fn exact_pass(&self) -> Pass<'_, T> {
        if self.kept.dealias != Dealias::PhaseShift {
            return self.dealiased_pass();
        }
        let points = self.layout.band.tops.map(|top| fast_length(3 * top + 1));
        self.exact.get_or_init(|| Transform::onto(&self.layout, points)).pass()
    }

    /// A pass to the places of a staggered grid: half a cell on along each axis that a component has
    /// once among its indices. So a tensor lies on the centres and the edges.
    pub fn staggered_pass(&self) -> Pass<'_, T> {
        let grid = self.grid();
        let rule = |axis, is_odd, modes: &[i64]| match is_odd {
            true => AxisRule::weighted(modes, |m| Complex64::cis(grid.half_cell(axis, m))),
            false => AxisRule::fourier(modes),
        };
        let plan = || Transform::new(&self.layout, grid.points(), self.layout.band, rule);
        self.staggered.get_or_init(plan).pass()
    }

    /// Says which Runge-Kutta stage the next products belong to.
    pub fn set_stage(&self, step: u64, stage: usize) {
        self.stage.set((step, stage));
    }

    /// The same transform, with the test filter applied. A velocity stays divergence-free.
    pub fn filtered(&self) -> &Transform<T> {
        self.filtered.get_or_init(|| match self.kept.wavelet_filter {
            Some(degree) => basis::coarse_synthesis(&self.layout, degree),
            None => {
                let band = self.kept.dealias.band_over(self.grid(), 2);
                Transform::new(&self.layout, self.grid().points(), band, |_, _, modes| {
                    AxisRule::fourier(modes)
                })
            }
        })
    }

    /// If the test filter is a wavelet projection: a transform to the field's own grid, whose way
    /// back to modes filters all components alike.
    pub fn filtering_back(&self) -> Option<&Transform<T>> {
        let build = |degree| basis::coarse_analysis(&self.layout, degree);
        self.kept.wavelet_filter.map(|degree| self.filtering_back.get_or_init(|| build(degree)))
    }

    /// Starts the transform of a vector from the points to modes.
    pub fn vector_pass(&self, values: &GridField<T>) -> KernelResults<'_, T> {
        self.on_grid().pass().map(
            &[values],
            #[inline(always)]
            |w: Vector<T>| w,
        )
    }

    /// The modes of a vector at the points.
    pub fn analyse(&self, values: &GridField<T>, modes: &mut SpectralField<T>) {
        self.vector_pass(values).store(modes);
    }

    pub fn mean_squares(&self, w_hat: &SpectralField<T>) -> MeanSquares {
        let [velocity, gradient] = self.layout.sum(
            sources![self.slopes(), w_hat],
            #[inline(always)]
            |[k, w]: [Vector<T>; 2]| [dot(w, w), dot(k, k) * dot(w, w)],
        );
        MeanSquares { velocity, gradient }
    }

    /// `⟨a·b⟩`
    pub fn mean_product(&self, a: &SpectralField<T>, b: &SpectralField<T>) -> f64 {
        self.layout.sum(
            sources![a, b],
            #[inline(always)]
            |[a, b]: [Vector<T>; 2]| [dot(a, b)],
        )[0]
    }

    /// `⟨a·b⟩` of two vectors or two scalars, both with and without their box means.
    pub fn split_product<const N: usize>(
        &self,
        a: &SpectralField<T>,
        b: &SpectralField<T>,
    ) -> SplitProduct
    where
        [T; N]: Sample<T>,
    {
        let fluctuation = self.covariance::<N>(a, b);
        SplitProduct { total: fluctuation + dot(a.mean::<N>(), b.mean::<N>()), fluctuation }
    }

    /// `⟨a·b⟩` of two vectors or two scalars, each less its box mean.
    pub fn covariance<const N: usize>(&self, a: &SpectralField<T>, b: &SpectralField<T>) -> f64
    where
        [T; N]: Sample<T>,
    {
        self.layout.sum::<_, 1>(
            sources![self.k(), a, b],
            #[inline(always)]
            |(k, a, b): (Vector<T>, [T; N], [T; N])| [dot(without_mean(k, a), b)],
        )[0]
    }

    /// The rate that a step must allow for, since a force speeds the flow up within the step. It
    /// matters when the flow starts from rest.
    pub fn acceleration_rate(&self, f_hat: &SpectralField<T>) -> f64 {
        (4.0 * self.mean_squares(f_hat).velocity.sqrt() * self.largest_k_squared().sqrt()).sqrt()
    }

    /// `P w`, in place.
    pub fn project(&self, w_hat: &SpectralField<T>) {
        self.layout.map(
            sources![self.k(), w_hat],
            Sink::store(w_hat),
            #[inline(always)]
            |(k, w)| project::<T>(k, w),
        );
    }
}

/// A vector at the points of `transform`.
pub(crate) fn synthesise<T: Real>(
    transform: &Transform<T>,
    modes: &SpectralField<T>,
    values: &mut GridField<T>,
) {
    transform.pass().with(modes).store(
        &[],
        values,
        #[inline(always)]
        |w: Vector<T>| w,
    );
}
