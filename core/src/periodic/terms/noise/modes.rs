//! The noise `σ dB = Σ φ_k dβ_k` of some given modes, as in the paper's section 2.1.
//!
//! Over a step it is the steady velocity `Σ φ_k Δβ_k / Δt`. Solving that step accurately converges
//! to Stratonovich's integral (Wong and Zakai), and keeps `∫θ²` as any advection does.

use crate::base::error::{Result, require};
use crate::base::field::{Field, Kind};
use crate::base::random::Normal;
use crate::base::saved_state::SavedState;
use crate::closures::description::Needs;
use crate::engine::{GridField, Parity, Real, SparseField, SpectralField};
use crate::operators::calculus::*;
use crate::operators::discretisation::{Discretisation, synthesise};
use rustfft::num_complex::Complex64;

/// The velocity of a draw. The modes themselves are counted as they are read.
pub const NEEDS: Needs = Needs { modes: 3, ..Needs::NOTHING };
/// The part of a mode that may be divergent, or outside the kept band.
const TOLERANCE: f64 = 1e-5;
/// The step allows for draws of this many standard deviations along all three axes at once. It
/// must not depend on the draws themselves, or the ensemble mean would be biased.
const DEVIATIONS: f64 = 3.0;

/// A noise's rate of advection times `√Δt`, from that of a draw of one standard deviation.
pub(super) fn intensity(rate: f64) -> f64 {
    DEVIATIONS * rate
}

pub(crate) struct Noise<T> {
    modes: Vec<SparseField<T>>,
    velocity: SpectralField<T>,
    /// The noise's rate of advection times `√Δt`.
    pub intensity: f64,
}

impl<T: Real> Noise<T> {
    /// Its name in a checkpoint.
    pub const NAME: &str = "noise";

    pub fn new(space: &Discretisation<T>) -> Self {
        Self { modes: Vec::new(), velocity: space.modes(Parity::VECTOR), intensity: 0.0 }
    }

    /// Adds a mode, and returns the bytes that it takes.
    pub fn add(&mut self, space: &Discretisation<T>, field: &Field) -> Result<u64> {
        let name = format!("noise mode {}", self.modes.len());
        field.expect(Kind::Vector, &name)?;
        field.expect_within(space.grid(), &space.layout.ranks, &name)?;
        let (mut mode, intake) = crate::periodic::terms::projection::solenoidal(space, field);
        require!(
            intake.divergent <= TOLERANCE,
            "{name} is not divergence-free ({:.2e} of its norm is a gradient): check `box` and \
             the order of its axes, or project it",
            intake.divergent
        );
        require!(
            intake.truncated <= TOLERANCE,
            "{name} has {:.2e} of its norm outside the kept modes: filter it, or use a finer grid",
            intake.truncated
        );
        self.modes.push(mode.sparse(10.0 * T::epsilon().widen()));
        Ok(self.modes.last().expect("just added").bytes())
    }

    /// Returns `a = Σ φφᵀ`, and sets the intensity from it.
    pub fn variance(&mut self, space: &Discretisation<T>) -> GridField<T> {
        let (mut phi, mut sum, mut next) = (space.values(3), space.values(6), space.values(6));
        for mode in &self.modes {
            self.velocity.clear();
            self.velocity.add_sparse(1.0, mode);
            synthesise(space.on_grid(), &self.velocity, &mut phi);
            space.on_grid().pass().store(
                &[&sum, &phi],
                &mut next,
                #[inline(always)]
                |(a, phi): (_, Vector<T>)| axpy(T::one(), each_pair(|i, j| phi[i] * phi[j]), a),
            );
            std::mem::swap(&mut sum, &mut next);
        }
        self.velocity.clear();
        let top = space.largest_wavenumbers();
        let rate = space.on_grid().pass().max(
            &[&sum],
            #[inline(always)]
            move |a: Symmetric<T>| dot(top, each(|i| a[i].sqrt())),
        );
        self.intensity = intensity(rate);
        sum
    }

    /// Sets the velocity of a step. The draws depend only on `seed` and `step`.
    pub fn draw(&mut self, seed: u64, step: u64, dt: f64) {
        let mut normal = Normal::new(seed, step);
        self.velocity.clear();
        for mode in &self.modes {
            self.velocity.add_sparse(normal.draw() / dt.sqrt(), mode);
        }
    }

    pub fn velocity(&self) -> &SpectralField<T> {
        &self.velocity
    }

    /// One row for each coefficient that is not zero: which mode, component, `m`, and value.
    pub fn save(&self, space: &Discretisation<T>, state: &mut SavedState) {
        let (mut dense, mut rows) = (space.modes(Parity::VECTOR), Vec::new());
        for (index, sparse) in self.modes.iter().enumerate() {
            dense.clear();
            dense.add_sparse(1.0, sparse);
            for component in 0..3 {
                space.layout.for_each_mode(|mode| {
                    let (value, [x, y, z]) =
                        (dense.coefficient(component, mode), mode.map(|m| m as f64));
                    // A mode's first row is always written, so that a zero mode keeps its place.
                    if value != Complex64::ZERO || (component, mode) == (0, [0; 3]) {
                        rows.extend([index as f64, component as f64, x, y, z, value.re, value.im]);
                    }
                });
            }
        }
        state.put_table(Self::NAME, 7, rows);
    }

    pub fn restore(space: &Discretisation<T>, state: &mut SavedState) -> Result<Self> {
        let (mut noise, table) = (Self::new(space), state.take_table(Self::NAME, 7)?);
        for rows in table.as_chunks::<7>().0.chunk_by(|a, b| a[0] == b[0]) {
            noise.velocity.clear();
            for &[_, component, x, y, z, re, im] in rows {
                let mode = [x, y, z].map(|m| m as i64);
                let is_stored = component < 3.0 && y >= 0.0 && space.layout.band.contains(mode);
                require!(is_stored, "its noise has a mode outside the grid");
                noise.velocity.set(component as usize, mode, Complex64::new(re, im));
            }
            noise.modes.push(noise.velocity.sparse(0.0));
        }
        Ok(noise)
    }
}
