//! A homogeneous, divergence-free noise on the smallest resolved scales, which needs no file.
//!
//! Its modes lie from `kc/2` to `kc`, with the spectrum `k^(−7/3)` of Richardson's law. Its
//! variance tensor is `γ I`, where `γ/2` is the eddy viscosity that the statistical theory of
//! turbulence gives the long waves (Chollet and Lesieur, J. Atmos. Sci. 38, 1981), for the
//! spectrum `E*` just below the cutoff.

use crate::base::grid::Grid;
use crate::base::random::Normal;
use crate::engine::{GridField, Parity, Real, Sink, SpectralField, sources};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;
use rayon::prelude::*;

/// `γ/2` over `√(E*/kc)`.
const PLATEAU: f64 = 0.267;

pub(crate) struct SmallScaleNoise<T> {
    /// What each mode of a white noise is multiplied by, and the factor that then makes `γ` one.
    amplitudes: SpectralField<T>,
    unit: f64,
    inner_weights: SpectralField<T>,
    white: GridField<T>,
    pub velocity: SpectralField<T>,
    /// `γ`, for the present step.
    pub variance: f64,
}

impl<T: Real> SmallScaleNoise<T> {
    pub fn new(space: &Discretisation<T>) -> Self {
        let is_inside = |k: f64| (0.5 - 1e-9..1.0 - 1e-9).contains(&k);
        let amplitudes = space.radial(|k| if is_inside(k) { k.powf(-13.0 / 6.0) } else { 0.0 });
        // The sum counts each amplitude twice, as a real and an imaginary part. That matches the
        // two directions of three that the projection leaves.
        let [trace] = space.layout.sum(
            sources![&amplitudes],
            #[inline(always)]
            |amplitude: T| [amplitude * amplitude],
        );
        Self {
            amplitudes,
            unit: safe_div(3.0 * space.grid().count() as f64, trace).sqrt(),
            inner_weights: space.inner_weights(),
            white: space.values(3),
            velocity: space.modes(Parity::VECTOR),
            variance: 0.0,
        }
    }

    /// Sets the strength for the step that starts from `w_hat`.
    pub fn prepare(&mut self, space: &Discretisation<T>, w_hat: &SpectralField<T>) {
        self.variance = 2.0 * PLATEAU * space.cutoff_viscosity(&self.inner_weights, w_hat);
    }

    /// Sets the velocity of a step, from a random sign at each point. The modes of those signs are
    /// independent, nearly Gaussian and those of a real field, whatever the layout or the ranks.
    pub fn draw(&mut self, space: &Discretisation<T>, seed: u64, step: u64, dt: f64) {
        let ([nx, _, nz], row_len) = (space.grid().points(), self.white.row_len());
        let planes = self.white.planes_mut().into_par_iter().zip(space.layout.ranks.share(nx));
        planes.for_each(|(components, x)| {
            let mut random = Normal::new(seed, step * Grid::MAX_POINTS as u64 + x as u64);
            for row in components.into_iter().flat_map(|plane| plane.chunks_mut(row_len)) {
                random.fill_either([-T::one(), T::one()], &mut row[..nz]);
            }
        });
        let factor = T::of(self.unit * (self.variance / dt).sqrt());
        space.vector_pass(&self.white).finish(
            3,
            sources![space.k(), &self.amplitudes],
            Sink::store(&self.velocity),
            #[inline(always)]
            move |(white, k, amplitude): (Vector<T>, Vector<T>, T)| {
                project(k, scaled(factor * amplitude, white))
            },
        );
    }
}
