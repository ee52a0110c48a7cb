//! The discrete space of a run: its kept modes, and the transforms that it has used.

use crate::calculus::*;
use crate::engine::{
    AxisRule, AxisTable, Band, Layout, Modes, Parity, Pass, Products, Real, Sink, Transform,
    Values, sources,
};
use crate::{Dealias, Degree, Field, Grid, Ranks, Settings, TestFilter, wavelet};
use std::cell::OnceCell;
use std::sync::Arc;

pub(crate) struct Space<T> {
    pub layout: Arc<Layout<T>>,
    /// Stands in for a force that is absent.
    pub no_force: AxisTable<T>,
    /// The test filter keeps `divisor·|m| < n` if it is sharp.
    test_divisor: usize,
    test_degree: Option<Degree>,
    on_grid: OnceCell<Transform<T>>,
    dealiased: OnceCell<Transform<T>>,
    filtered: OnceCell<Transform<T>>,
    filtering_back: OnceCell<Transform<T>>,
}

impl Dealias {
    fn divisor(self) -> usize {
        match self {
            Self::ThreeHalves => 2,
            Self::TwoThirds => 3,
        }
    }

    /// The largest wavenumber that is kept in every direction.
    pub(crate) fn complete_wavenumber(self, grid: Grid) -> f64 {
        let tops = self.band(grid).0.into_iter().zip(grid.fundamentals());
        tops.map(|(m, k)| m as f64 * k).fold(f64::INFINITY, f64::min)
    }

    /// The kept modes.
    pub(crate) fn band(self, grid: Grid) -> Band {
        Band::below(grid, self.divisor())
    }
}

impl Space<f64> {
    /// The modes of `field` with `2|m| < n`.
    pub fn of(field: &Field) -> Self {
        Self::new(field.grid(), &Settings::default(), field.ranks())
    }
}

impl<T: Real> Space<T> {
    pub fn new(grid: Grid, settings: &Settings, ranks: &Ranks) -> Self {
        let band = settings.dealias.band(grid);
        let layout = match settings.symmetry {
            None => Layout::new(grid, band, ranks),
            Some(_) => Layout::mirrored(grid, band),
        };
        let is_wavelet = settings.resolved_test_filter() == TestFilter::Wavelet;
        Self {
            no_force: layout.table(|_, _| 0.0),
            layout,
            test_divisor: 2 * settings.dealias.divisor(),
            test_degree: is_wavelet.then_some(settings.degree),
            on_grid: OnceCell::new(),
            dealiased: OnceCell::new(),
            filtered: OnceCell::new(),
            filtering_back: OnceCell::new(),
        }
    }

    pub fn grid(&self) -> Grid {
        self.layout.grid
    }

    pub fn k(&self) -> &AxisTable<T> {
        &self.layout.k
    }

    pub fn largest_wavenumbers(&self) -> Vector<T> {
        self.layout.largest_wavenumbers().map(T::of)
    }

    /// The largest `k²` among the kept modes.
    pub fn largest_k_squared(&self) -> f64 {
        self.layout.largest_wavenumbers().iter().map(|k| k * k).sum()
    }

    pub fn modes(&self, parities: &'static [Parity]) -> Modes<T> {
        Modes::zeros(&self.layout, parities)
    }

    pub fn values(&self, components: usize) -> Values<T> {
        Values::zeros(&self.layout, components)
    }

    /// To the field's own grid, where closures do their algebra.
    pub fn on_grid(&self) -> &Transform<T> {
        self.on_grid.get_or_init(|| Transform::on_grid(&self.layout))
    }

    /// To a grid on which products do not alias into the kept modes.
    pub fn dealiased(&self) -> &Transform<T> {
        self.dealiased.get_or_init(|| Transform::dealiased(&self.layout))
    }

    /// To the field's own grid, through the test filter. A velocity stays divergence-free.
    pub fn filtered(&self) -> &Transform<T> {
        self.filtered.get_or_init(|| match self.test_degree {
            Some(degree) => wavelet::coarse_synthesis(&self.layout, degree),
            None => {
                let band = Band::below(self.grid(), self.test_divisor);
                Transform::new(&self.layout, self.grid().points(), band, |_, _, modes| {
                    AxisRule::fourier(modes)
                })
            }
        })
    }

    /// If the test filter is a wavelet projection: to the field's own grid, and back through a
    /// filter that treats all components alike.
    pub fn filtering_back(&self) -> Option<&Transform<T>> {
        let build = |degree| wavelet::coarse_analysis(&self.layout, degree);
        self.test_degree.map(|degree| self.filtering_back.get_or_init(|| build(degree)))
    }

    /// The modes of a vector at the points.
    pub fn analyse(&self, values: &Values<T>, modes: &mut Modes<T>) {
        self.on_grid()
            .pass()
            .map(
                &[values],
                Parity::VECTOR,
                #[inline(always)]
                |w: Vector<T>| w,
            )
            .store(modes);
    }

    /// `[⟨w·w⟩, ⟨∇w:∇w⟩]`
    pub fn mean_squares(&self, w: &Modes<T>) -> [f64; 2] {
        self.layout.sum(
            sources![self.k(), w],
            #[inline(always)]
            |[k, w]: [Vector<T>; 2]| [dot(w, w), dot(k, k) * dot(w, w)],
        )
    }

    /// `⟨a·b⟩`
    pub fn mean_product(&self, a: &Modes<T>, b: &Modes<T>) -> f64 {
        self.layout.sum(
            sources![a, b],
            #[inline(always)]
            |[a, b]: [Vector<T>; 2]| [dot(a, b)],
        )[0]
    }

    /// `P w`, in place.
    pub fn project(&self, w: &Modes<T>) {
        self.layout.map(
            sources![self.k(), w],
            Sink::store(w),
            #[inline(always)]
            |(k, w)| project::<T>(k, w),
        );
    }
}

/// A vector at the points of `transform`.
pub(crate) fn synthesise<T: Real>(
    transform: &Transform<T>,
    modes: &Modes<T>,
    values: &mut Values<T>,
) {
    transform.pass().with(modes).store(
        &[],
        values,
        #[inline(always)]
        |w: Vector<T>| w,
    );
    values.clear_padding();
}

/// Derivatives on the way to the points.
impl<T: Real> Pass<'_, T> {
    /// Adds `∂w_i/∂x_j`.
    pub fn with_gradient(self, w: &Modes<T>) -> Self {
        self.with_map(
            sources![&w.layout().k, w],
            Parity::MATRIX,
            #[inline(always)]
            |mode| gradient::<T>(mode),
        )
    }

    /// Adds `∇θ`.
    pub fn with_scalar_gradient(self, theta: &Modes<T>) -> Self {
        self.with_map(
            sources![&theta.layout().k, theta],
            Parity::VECTOR,
            #[inline(always)]
            |mode| scalar_gradient::<T>(mode),
        )
    }
}

/// Common ends for a vector on its way back to modes.
impl<T: Real> Products<'_, T> {
    pub fn store_divergence(&mut self, target: &Modes<T>) {
        self.finish(
            3,
            sources![&target.layout().k],
            Sink::store(target),
            #[inline(always)]
            |(flux, k)| vector_divergence::<T>(k, flux),
        );
    }

    pub fn deliver_vector(&mut self, sink: Sink<T>) {
        self.finish(
            3,
            &[],
            sink,
            #[inline(always)]
            |vector: Vector<T>| vector,
        );
    }
}
