//! The explicit terms of the channel's equations, gathered in one load:
//!
//! ```text
//! ∂t w = w × ω − 2Ω × (w − ⟨w⟩) + closures + f + G e_x − ∇p + ν Δw,      ∇·w = 0
//! ```
//!
//! A uniform flow only turns each mode's phase, and the integrator does that exactly. So the
//! `w` of `w × ω` is taken in a moving [frame](super::flow::frame). That allows a longer step, and
//! keeps the mean flow from damping the short waves.

use super::closures::answer::LoadSum;
use super::closures::sum::Closures;
use super::derivatives::{self, Profile};
use super::flow::Resolved;
use crate::base::error::Result;
use crate::engine::{Real, Sink, Source, SpectralField, sources};
use crate::integrator::Rates;
use crate::operators::calculus::*;
use crate::settings::Settings;

/// With this margin, the default step turns the largest eddies by a twelfth of a radian.
const ROTATION_MARGIN: f64 = 25.0;

pub(super) struct Equations<T> {
    pub closures: Closures<T>,
    /// Its load, and how fast it acts.
    pub body_force: Option<(SpectralField<T>, f64)>,
    /// That of the latest stage. Only closures write its last two parts.
    pub load: SpectralField<T>,
}

/// What the terms report of one stage. The work is per unit time.
#[derive(Clone, Copy, Default)]
pub(super) struct Report {
    pub rates: Rates,
    /// As [`Evaluation::change`](crate::integrator::Evaluation::change).
    pub change: f64,
    pub subgrid_work: f64,
    /// That of the drive and the body force.
    pub power: f64,
    pub bulk: f64,
    /// The rate of change of the bulk velocity.
    pub acceleration: f64,
    /// `u_τ²`, from the balance of momentum.
    pub wall_stress: f64,
}

impl Report {
    /// The power, less what goes into the bulk velocity's own energy.
    pub fn stirring(&self) -> f64 {
        self.power - self.bulk * self.acceleration
    }
}

impl<T: Real> Equations<T> {
    /// Starts the load with that of the closures, times `factor`. Finding their work takes a pass.
    pub fn begin(&mut self, flow: &Resolved<T>, factor: f64, finds_work: bool) -> Result<Report> {
        let mut report = Report::default();
        let mut sum = LoadSum { load: &self.load, is_empty: true };
        for closure in self.closures.iter_mut() {
            report.rates += closure.force(flow, &mut sum)?;
        }
        self.load.scale(factor);
        report.rates.advection *= factor;
        report.rates.diffusion *= factor;
        if finds_work && !self.closures.is_empty() {
            report.subgrid_work = flow.space.work(flow.profiles, &self.load);
        }
        Ok(report)
    }

    /// Adds all other terms.
    pub fn complete(
        &mut self,
        flow: &Resolved<T>,
        settings: &Settings,
        frame: Vector<f64>,
        report: &mut Report,
    ) {
        let (space, bulk, spin) = (flow.space, flow.bulk(), scaled(2.0, settings.rotation));
        report.rates.advection += self.advect(flow, frame, bulk, spin);
        report.rates.diffusion += ROTATION_MARGIN * dot(spin, spin).sqrt();
        if let Some((force, rate)) = &self.body_force {
            report.power = space.work(flow.profiles, force);
            report.rates.diffusion += rate;
        }
        // Galerkin's equation for the bulk velocity has the projection of a uniform flow as its test.
        let (load, one) = (space.plane_means(&self.load), &space.basis.nearly_one);
        let flux = |j: usize| if self.closures.is_empty() { 0.0 } else { load[j][3] };
        let undriven =
            space.average(|j| dot(one[j], [load[j][0], flux(j) - settings.nu * flow.means[j][3]]));
        let response = space.average(|j| one[j][0]);
        let gradient = settings.forcing.pressure_gradient();
        let drive = gradient.unwrap_or(-undriven / response);
        if gradient.is_some() {
            for (plane, mean) in (0..).zip(&load) {
                self.load.set(0, [plane, 0, 0], (mean[0] + drive).into());
            }
            report.acceleration = undriven + drive * response;
            report.rates.diffusion += space.acceleration_rate(drive.abs());
        }
        let force = drive + space.average(|j| load[j][0]);
        report.wall_stress = space.half_width() * (force - report.acceleration);
        (report.bulk, report.power) = (bulk[0], report.power + drive * bulk[0]);
    }

    /// Adds the terms that are cross products, and the body force. Returns the rate of advection.
    fn advect(
        &self,
        flow: &Resolved<T>,
        frame: Vector<f64>,
        bulk: Vector<f64>,
        spin: Vector<f64>,
    ) -> f64 {
        let space = flow.space;
        let rest = cross(minus(frame, bulk), spin).map(T::of);
        let (frame, spin) = (frame.map(T::of), spin.map(T::of));
        let pass = space.planes.dealiased_pass().with_layers(
            sources![&space.k, flow.profiles],
            #[inline(always)]
            |mode| (derivatives::velocity::<T>(mode), derivatives::vorticity(mode)),
        );
        let mut product = pass.with_plane_values(|plane| space.wavenumbers(plane)).map_with_max(
            &[],
            #[inline(always)]
            move |[w, vorticity, top]: [Vector<T>; 3]| {
                let w = minus(w, frame);
                (
                    axpy(T::one(), rest, cross(w, axpy(T::one(), spin, vorticity))),
                    advection_rate(top, w),
                )
            },
        );
        let closures =
            if self.closures.is_empty() { Source::Zeros(5) } else { (&self.load).into() };
        let force = self.body_force.as_ref().map_or(Source::Zeros(5), |force| (&force.0).into());
        product.finish(
            3,
            &[closures, force],
            Sink::store_keeping(&self.load, 2),
            #[inline(always)]
            |(product, closures, force): (Vector<T>, Profile<T>, Profile<T>)| {
                each(|i| product[i] + (force[i] + closures[i]))
            },
        );
        product.max
    }
}
