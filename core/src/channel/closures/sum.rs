//! Making the closures of a channel.

use super::answer::{Answer, Closure};
use super::covariance::Covariance;
use super::eddy::{EddyViscosity, Factor, LocalStress};
use super::given::{External, FixedTensor};
use super::small_scales::{Relaxation, TwoScale};
use crate::base::error::Result;
use crate::base::field::{Field, Kind};
use crate::channel::high_pass::SmallScales;
use crate::channel::space::Space;
use crate::closures::description::Options;
use crate::closures::external::callback::Callback;
use crate::closures::external::traits::ExternalClosure;
use crate::closures::germano::Filtered;
use crate::closures::high_pass::HighPass;
use crate::closures::interface::Window;
use crate::closures::kinds::ClosureKind;
use crate::closures::pointwise::{Formula, Solver, TwoScaleFormula};
use crate::closures::roster::{Origin, Roster};
use crate::closures::variance::fixed::check_variance;
use crate::engine::{GridField, Parity, Real};
use crate::operators::calculus::Symmetric;
use crate::settings::Settings;

pub(in crate::channel) type Closures<T> = Roster<dyn Closure<T>>;

pub(in crate::channel) struct Maker<'a, T> {
    pub space: &'a Space<T>,
    pub settings: &'a Settings,
}

impl<T: Real> Maker<'_, T> {
    /// The built-in closures of the settings.
    pub fn models(&self) -> Closures<T> {
        let mut closures = Roster::new();
        for (model, options) in self.settings.model_options() {
            let closure = model.build_for(self, &options).expect("the plan has only such models");
            closures.add(Origin::BuiltIn(model), closure);
        }
        closures
    }

    /// With no `field`, the tensor is still to be restored.
    pub fn add_tensor(&self, closures: &mut Closures<T>, field: Option<&Field>) -> Result<()> {
        let mut answer = self.answer(ClosureKind::Variance);
        if let Some(field) = field {
            check_variance(field, self.space.grid, &self.space.planes.layout.ranks)?;
            self.space.read(field, answer.values_mut())?;
        }
        let kind = field.map_or(Kind::Tensor, Field::kind);
        closures.add(Origin::FixedTensor, Box::new(FixedTensor { answer, kind, cotangent: None }));
        Ok(())
    }

    /// Returns its place among the `closures`.
    pub fn add_external(
        &self,
        closures: &mut Closures<T>,
        closure: Box<dyn ExternalClosure>,
    ) -> Result<usize> {
        let answer = self.answer(closure.kind());
        let callback = Callback::new(closure, self.space.grid, self.settings.nu)?;
        Ok(closures.add(
            Origin::External,
            Box::new(External { callback, answer, has_answered: false, cotangent: None }),
        ))
    }

    fn answer(&self, kind: ClosureKind) -> Answer<T> {
        Answer::new(self.space, kind, self.settings.drift)
    }

    fn eddy<const ONLY_STRAIN: bool>(
        &self,
        factor: Factor<T>,
        formula: impl Formula<T, T>,
    ) -> Box<dyn Closure<T>> {
        let (factors, answer) =
            ((vec![1.0; self.space.cells.len()], 1.0), self.answer(ClosureKind::Viscosity));
        Box::new(EddyViscosity::<_, _, ONLY_STRAIN> { formula, factor, factors, answer })
    }
}

impl<T: Real> Solver<T> for Maker<'_, T> {
    type Closure = Box<dyn Closure<T>>;

    fn viscosity(&self, formula: impl Formula<T, T>) -> Self::Closure {
        self.eddy::<false>(Factor::One, formula)
    }

    fn smagorinsky(&self, _: f64, length: f64, formula: impl Formula<T, T>) -> Self::Closure {
        self.eddy::<true>(Factor::Damped { length, nu: self.settings.nu }, formula)
    }

    fn dynamic_smagorinsky(&self, formula: impl Formula<T, T>) -> Self::Closure {
        self.eddy::<true>(
            Factor::Fitted(Filtered::new(&self.space.planes, Parity::REDUCED)),
            formula,
        )
    }

    fn covariance(&self, options: &Options, window: impl Window<T> + 'static) -> Self::Closure {
        let answer = self.answer(ClosureKind::Variance);
        Box::new(Covariance::new(self.space, options, Box::new(window), answer))
    }

    fn values(&self, components: usize) -> GridField<T> {
        self.space.planes.values(components)
    }

    fn stress(&self, speed: f64, formula: impl Formula<T, Symmetric<T>>) -> Self::Closure {
        let speed = speed * self.settings.resolved_filter_width();
        Box::new(LocalStress { formula, speed, answer: self.answer(ClosureKind::Stress) })
    }

    fn two_scale(
        &self,
        nu: f64,
        filter: HighPass,
        formula: impl TwoScaleFormula<T>,
    ) -> Self::Closure {
        let (small, answer) =
            (SmallScales::new(self.space, filter), self.answer(ClosureKind::Stress));
        Box::new(TwoScale { formula, nu, small, answer })
    }

    fn relaxation(&self, c: f64, filter: HighPass) -> Self::Closure {
        let (small, answer) =
            (SmallScales::new(self.space, filter), self.answer(ClosureKind::Force));
        Box::new(Relaxation { c, small, answer })
    }
}
