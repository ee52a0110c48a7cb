//! Classical fourth-order Runge-Kutta, on fields of either real type.

use super::settings::Settings;
use crate::base::error::{Result, require};
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::base::ranks::Ranks;
use crate::base::saved_state::SavedState;
use crate::closures::supplied::{Frozen, Supplied, VarianceModel};
use crate::closures::variance::{Estimator, VarianceClosure};
use crate::engine::{Band, Parity, Real, Sink, SpectralField, sources};
use crate::operators::calculus::{Vector, dot};
use crate::operators::discretisation::Discretisation;
use crate::schemes::equations::Equations;
use crate::schemes::intake;
use crate::schemes::intake::Intake;
use crate::schemes::noise::Noise;
use crate::schemes::terms::Rates;

/// One unknown, with the two arrays that its stages need.
struct Unknown<T> {
    now: SpectralField<T>,
    /// First the slope at `now`, then the next state as the stages add to it.
    next: SpectralField<T>,
    stage: SpectralField<T>,
}

impl<T: Real> Unknown<T> {
    fn new(now: SpectralField<T>) -> Self {
        let [next, stage] = [(); 2].map(|()| SpectralField::zeros(now.layout(), now.parities()));
        Self { now, next, stage }
    }

    fn first_stage(&self) -> (&SpectralField<T>, Sink<'_, T>) {
        (&self.now, Sink::store(&self.next))
    }

    /// The sink of stage `index` from 0 to 3: it adds to the next state, and sets the next stage.
    fn sink(&self, index: usize, dt: f64) -> Sink<'_, T> {
        let Self { now, next, stage } = self;
        match index {
            0 => Sink::combine(&[(stage, now, dt / 2.0), (next, now, dt / 6.0)]),
            1 => Sink::combine(&[(stage, now, dt / 2.0), (next, next, dt / 3.0)]),
            2 => Sink::combine(&[(stage, now, dt), (next, next, dt / 3.0)]),
            _ => Sink::combine(&[(next, next, dt / 6.0)]),
        }
    }
}

/// What is known about a state before its step is chosen.
pub(super) struct Evaluation {
    /// The history's columns from `energy` on.
    pub columns: Vec<(String, f64)>,
    pub rates: Rates,
    /// The noise's rate of advection times `√Δt`.
    pub noise: f64,
}

/// Where the variance tensor of a run comes from, if not from its model.
pub(super) enum Variance<'a> {
    Field(&'a Field),
    Model(Box<dyn VarianceModel>),
    Noise,
}

/// A [`RungeKutta`] with its real type hidden.
pub(super) trait Integrator: Send {
    fn set_variance(&mut self, variance: Variance) -> Result<()>;
    /// Returns the part of the scalar's norm that is outside the kept modes.
    fn set_scalar(&mut self, scalar: &Field) -> Result<f64>;
    fn set_noise(&mut self, modes: &mut dyn Iterator<Item = Result<Field>>) -> Result<()>;
    /// `[⟨w·w⟩, ⟨∇w:∇w⟩]`
    fn mean_squares(&self) -> [f64; 2];
    /// Does the first stage, which needs no time step.
    fn evaluate(&mut self, mean_squares: [f64; 2]) -> Result<Evaluation>;
    /// Does the other three.
    fn complete_step(&mut self, step: u64, dt: f64);
    fn field(&self, kind: Kind) -> Result<Option<Field>>;
    fn save(&self, state: &mut SavedState);
}

pub(super) struct RungeKutta<T> {
    equations: Equations<T>,
    w: Unknown<T>,
    theta: Option<Unknown<T>>,
}

impl<T: Real> RungeKutta<T> {
    pub fn start(velocity: Field, settings: &Settings) -> Result<(Box<dyn Integrator>, Intake)> {
        let space =
            Discretisation::<T>::new(velocity.grid(), settings.kept_modes(), velocity.ranks());
        let (w, intake) = intake::take(&space, velocity)?;
        let equations = Equations::new(space, settings);
        Ok((Box::new(Self { equations, w: Unknown::new(w), theta: None }), intake))
    }

    pub fn restore(
        grid: Grid,
        settings: &Settings,
        ranks: &Ranks,
        state: &mut SavedState,
    ) -> Result<Box<dyn Integrator>> {
        let space = Discretisation::<T>::new(grid, settings.kept_modes(), ranks);
        let w = Unknown::new(state.take_modes("velocity", &space, Parity::VECTOR)?);
        let theta = state
            .has("scalar")
            .then(|| state.take_modes("scalar", &space, Parity::SCALAR))
            .transpose()?;
        let mut run =
            Self { equations: Equations::new(space, settings), w, theta: theta.map(Unknown::new) };
        if state.has(Frozen::<T>::NAME) {
            run.set_estimator(Box::new(Frozen::zeros(&run.equations.space)));
        }
        let Equations { space, closure, noise, .. } = &mut run.equations;
        if let Some(closure) = closure {
            closure.restore(space, state)?;
        }
        if state.has(Noise::<T>::NAME) {
            ranks.require_solo("--noise")?;
            *noise = Some(Noise::restore(space, state)?);
        }
        Ok(Box::new(run))
    }

    fn set_estimator(&mut self, estimator: Box<dyn Estimator<T>>) {
        let Equations { space, settings, closure, .. } = &mut self.equations;
        *closure = Some(Box::new(VarianceClosure::new(space, settings, estimator)));
    }

    /// The energy and its budget within the band of an `n³` grid.
    fn band_columns(&self, n: usize) -> [(String, f64); 3] {
        let Equations { space, settings, .. } = &self.equations;
        let sources = sources![space.k(), &self.w.now, &self.w.next];
        let [square, gradient, growth] = space.layout.sum_within(
            Band([(n - 1) / 2; 3]),
            sources,
            #[inline(always)]
            |[k, w, slope]: [Vector<T>; 3]| [dot(w, w), dot(k, k) * dot(w, w), dot(w, slope)],
        );
        let columns =
            [("energy", square / 2.0), ("eps_s", settings.nu * gradient), ("eps_total", -growth)];
        columns.map(|(name, value)| (format!("{name}_{n}"), value))
    }
}

impl<T: Real> Integrator for RungeKutta<T> {
    fn set_variance(&mut self, variance: Variance) -> Result<()> {
        let Equations { space, noise, .. } = &mut self.equations;
        let estimator: Box<dyn Estimator<T>> = match variance {
            Variance::Field(field) => Box::new(Frozen::new(space, field)?),
            Variance::Model(model) => {
                Box::new(Supplied { model, velocity: Field::zeros(Kind::Vector, space.grid())? })
            }
            Variance::Noise => {
                Box::new(Frozen(noise.as_mut().expect("the noise was set").variance(space)))
            }
        };
        self.set_estimator(estimator);
        Ok(())
    }

    fn set_scalar(&mut self, scalar: &Field) -> Result<f64> {
        let space = &self.equations.space;
        scalar.expect(Kind::Scalar, "the passive scalar")?;
        scalar.expect_on(space.grid(), "the passive scalar")?;
        let theta = space.on_grid().analyse(scalar);
        let outside = space.on_grid().mismatch(&theta, scalar);
        let total = outside + mean_square(&theta);
        self.theta = Some(Unknown::new(theta));
        Ok(crate::operators::calculus::ratio(outside, total).sqrt())
    }

    fn set_noise(&mut self, modes: &mut dyn Iterator<Item = Result<Field>>) -> Result<()> {
        require!(self.theta.is_some(), "a noise needs something to carry: give --scalar");
        let space = &self.equations.space;
        let mut noise = Noise::new(space);
        for mode in modes {
            noise.add(space, &mode?)?;
        }
        noise.variance(space);
        self.equations.noise = Some(noise);
        Ok(())
    }

    fn mean_squares(&self) -> [f64; 2] {
        self.equations.mean_squares(&self.w.now)
    }

    fn evaluate(&mut self, [square, gradient_square]: [f64; 2]) -> Result<Evaluation> {
        self.equations.prepare(&self.w.now)?;
        let mut rates = self
            .equations
            .tendency(self.w.first_stage(), self.theta.as_ref().map(Unknown::first_stage));
        let Equations { space, settings, closure, noise, .. } = &self.equations;
        // For a divergence-free field, ⟨ω·ω⟩ = 2⟨S:S⟩ = ⟨∇w:∇w⟩.
        let (eps_s, eps_sgs) = (settings.nu * gradient_square, self.equations.eps_sgs(&self.w.now));
        let mut columns = vec![
            ("energy", square / 2.0),
            ("enstrophy", gradient_square / 2.0),
            ("eps_s", eps_s),
            ("eps_sgs", eps_sgs),
            ("eps_total", eps_s + eps_sgs),
        ];
        columns.extend(closure.iter().flat_map(|closure| closure.columns()));
        columns.extend((settings.forcing > 0.0).then_some(("power", settings.forcing)));
        if let Some(Unknown { now, .. }) = &self.theta {
            let mut mean = [now.coefficient(0, [0; 3]).re];
            space.layout.ranks.sum(&mut mean);
            columns.extend([("scalar_mean", mean[0]), ("scalar_square", mean_square(now))]);
            rates.diffusion +=
                (self.equations.diffusivity() - settings.nu).max(0.0) * space.largest_k_squared();
        }
        let columns = columns.into_iter().map(|(name, value)| (name.to_string(), value));
        let columns =
            columns.chain(settings.bands.iter().flat_map(|&n| self.band_columns(n))).collect();
        Ok(Evaluation {
            columns,
            rates,
            noise: noise.as_ref().map_or(0.0, |noise| noise.intensity),
        })
    }

    fn complete_step(&mut self, step: u64, dt: f64) {
        let Self { equations, w, theta } = self;
        if let (Some(noise), Some(theta)) = (&mut equations.noise, &theta) {
            // The noise's velocity depends on the step, so the scalar's first stage is redone.
            noise.draw(equations.settings.seed, step, dt);
            equations.scalar_tendency(&w.now, theta.first_stage());
        }
        for unknown in theta.iter().chain([&*w]) {
            unknown.next.send(unknown.sink(0, dt));
        }
        for index in 1..4 {
            let scalar = theta.as_ref().map(|theta| (&theta.stage, theta.sink(index, dt)));
            equations.tendency((&w.stage, w.sink(index, dt)), scalar);
        }
        for Unknown { now, next, .. } in theta.iter_mut().chain([w]) {
            std::mem::swap(now, next);
        }
        if let Some(closure) = &mut equations.closure {
            closure.advance();
        }
    }

    fn field(&self, kind: Kind) -> Result<Option<Field>> {
        let unknown = if kind == Kind::Scalar { self.theta.as_ref() } else { Some(&self.w) };
        let space = &self.equations.space;
        unknown.map(|unknown| intake::give(space, &unknown.now, kind)).transpose()
    }

    fn save(&self, state: &mut SavedState) {
        let Equations { space, closure, noise, .. } = &self.equations;
        state.put_modes("velocity", &self.w.now);
        self.theta.iter().for_each(|theta| state.put_modes("scalar", &theta.now));
        closure.iter().for_each(|closure| closure.save(space, state));
        noise.iter().for_each(|noise| noise.save(space, state));
    }
}

fn mean_square<T: Real>(theta: &SpectralField<T>) -> f64 {
    theta.layout().sum(
        sources![theta],
        #[inline(always)]
        |theta: T| [theta * theta],
    )[0]
}
