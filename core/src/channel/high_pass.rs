//! A [`HighPass`] between walls. Along y its filter moves nothing through a wall, and has weights that
//! follow the cells' widths. So it keeps a mean, and is symmetric in the energy norm.

use super::space::Space;
use crate::closures::high_pass::HighPass;
use crate::engine::{Pack, Pencil, PencilKernel, Real, Simd, Sink, SpectralField, per_lane};
use fearless_simd::SimdBase;

pub(super) struct SmallScales<T> {
    filter: Filter<T>,
    profiles: SpectralField<T>,
}

struct Filter<T> {
    high_pass: HighPass,
    /// The weights of the point below each point, and of the one above it.
    weights: Vec<[T; 2]>,
    /// What is kept of each mode along x, and along z.
    kept: [Vec<f64>; 2],
}

impl<T: Real> SmallScales<T> {
    pub fn new(space: &Space<T>, high_pass: HighPass) -> Self {
        let width = |plane: usize| space.cells.get(plane).map(|cell| cell.1);
        let weights = space.cells.iter().enumerate().map(|(plane, &(_, own))| {
            let neighbours = [plane.checked_sub(1).and_then(width), width(plane + 1)];
            neighbours.map(|other| T::of(other.map_or(0.0, |other| (own + other) / (8.0 * own))))
        });
        let kept = [0, 2].map(|axis| {
            let angle = space.grid.fundamentals()[axis] * space.filter_widths(0)[axis];
            let modes = 0..space.grid.points()[axis] + T::LANES;
            modes.map(|mode| HighPass::kept_along_axis(mode as f64 * angle)).collect()
        });
        let filter = Filter { high_pass, weights: weights.collect(), kept };
        Self { filter, profiles: space.load() }
    }

    /// The filtered `profiles`. Their gradient is the filtered gradient.
    pub fn of(&mut self, space: &Space<T>, profiles: &SpectralField<T>) -> &SpectralField<T> {
        profiles.send(Sink::store(&self.profiles));
        space.planes.layout.for_pencils(&mut [&mut self.profiles], &self.filter);
        &self.profiles
    }
}

impl<T: Real> PencilKernel<T, 5> for Filter<T> {
    const MARGIN: usize = 0;

    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, pencil: &mut Pencil<T>, lines: [&mut [Pack<T, S>]; 5]) {
        let ([mx, mz], [along_x, along_z]) = (pencil.first, &self.kept);
        let of_z = along_z[mz.unsigned_abs() as usize];
        let kept = per_lane::<T, S>(simd, |lane| along_x[mx as usize + lane] * of_z);
        for line in lines {
            for _ in 0..self.high_pass.passes {
                let mut below = line[0];
                for (j, &[down, up]) in self.weights.iter().enumerate() {
                    let (here, above) = (line[j], line[(j + 1).min(line.len() - 1)]);
                    let smooth = here.plus_scaled(below - here, SimdBase::splat(simd, down));
                    let smooth = smooth.plus_scaled(above - here, SimdBase::splat(simd, up));
                    (line[j], below) = (here.plus_scaled(smooth, -kept), here);
                }
            }
        }
    }
}
