//! The a-priori test: the closure's answer for a filtered DNS field, beside the exact stress.

use super::candidate::Candidate;
use super::cases::turbulence;
use super::outcome::{Line, Measurement};
use super::stored;
use crate::base::error::Result;
use crate::base::field::Field;
use crate::closures::external::traits::{ExternalClosure, Flow};
use crate::closures::kinds::ClosureKind;
use crate::settings::Settings;
use crate::solvers::subgrid::Subgrid;
use ndarray::{Array4, ArrayView4, Axis, s};

/// Those under a Gaussian filter, and then those under the sharp cutoff that the LES has.
pub const MEASURES: [&str; 8] = [
    "stress_correlation",
    "dissipation_correlation",
    "dissipation_ratio",
    "backscatter",
    "sharp_stress_correlation",
    "sharp_dissipation_correlation",
    "sharp_dissipation_ratio",
    "sharp_backscatter",
];

struct Exact(Field);

impl ExternalClosure for Exact {
    fn kind(&self) -> ClosureKind {
        ClosureKind::Stress
    }

    fn answer(&mut self, _: &Flow) -> Result<Field> {
        Ok(self.0.clone())
    }
}

/// The measurements, and the effective viscosities of the closure and of the exact stress.
pub fn scores(candidate: &Candidate) -> Result<(Vec<Measurement>, Vec<Line>)> {
    let smooth = [stored::field(stored::FILTERED)?, stored::field(stored::STRESS)?];
    let sharp = [turbulence(32)?, stored::field(stored::SHARP_STRESS)?];
    let mut scores = against(candidate, &smooth, &MEASURES[..4])?;
    scores.extend(against(candidate, &sharp, &MEASURES[4..])?);
    let [own, exact] = both(candidate, &sharp[1])?.map(|mut subgrid| {
        let shells = (0..).map(f64::from).zip(subgrid.transfer(&sharp[0])?.viscosity);
        Ok(shells.take(16).skip(1).collect())
    });
    Ok((scores, Line::pair("effective viscosity", [own?, exact?]).into()))
}

/// The closure, and one that answers with the exact `stress`.
fn both(candidate: &Candidate, stress: &Field) -> Result<[Subgrid; 2]> {
    let settings = Settings { nu: stored::NU, ..Settings::default() };
    let mut exact = Subgrid::new(stress.grid(), &settings)?;
    exact.add_closure(Exact(stress.clone()))?;
    Ok([candidate.subgrid(stress.grid(), &settings)?, exact])
}

fn against(
    candidate: &Candidate,
    [velocity, exact_stress]: &[Field; 2],
    names: &[&str],
) -> Result<Vec<Measurement>> {
    let [mut own, mut exact] = both(candidate, exact_stress)?;
    let (exact, (rate, stress)) =
        (exact.dissipation(velocity)?, own.dissipation_and_stress(velocity)?);
    let of_stress = match &stress {
        Some(stress) => Measurement::new(
            names[0],
            correlation(deviator(stress).view(), deviator(exact_stress).view()),
        ),
        None => Measurement::new(names[0], f64::NAN).noting("a force has no stress"),
    };
    let mut scores = vec![
        of_stress,
        Measurement::new(names[1], correlation(rate.values(), exact.values())),
        Measurement::new(names[2], rate.values().sum() / exact.values().sum()),
        Measurement::new(names[3], backscatter(&rate))
            .noting(format!("exact: {:.1} %", 100.0 * backscatter(&exact))),
    ];
    if rate.values().iter().all(|&rate| rate == 0.0) {
        scores.iter_mut().for_each(|score| score.note = "it does nothing to a single field".into());
    }
    Ok(scores)
}

/// The stress without its trace, scaled so that the sum of the squares is that over all nine components.
fn deviator(stress: &Field) -> Array4<f64> {
    let mut values = stress.values().to_owned();
    let (mut diagonal, mut shear) = values.view_mut().split_at(Axis(0), 3);
    diagonal -= &(stress.values().slice(s![..3, .., .., ..]).sum_axis(Axis(0)) / 3.0);
    shear *= std::f64::consts::SQRT_2;
    values
}

/// Pearson's coefficient, of all components together and each about its own mean.
fn correlation(a: ArrayView4<f64>, b: ArrayView4<f64>) -> f64 {
    let [a, b] = [a.to_owned(), b.to_owned()].map(|mut values| {
        for mut component in values.outer_iter_mut() {
            component -= component.sum() / component.len() as f64;
        }
        values
    });
    (&a * &b).sum() / ((&a * &a).sum() * (&b * &b).sum()).sqrt()
}

/// The fraction of the points at which energy goes back to the resolved flow, by more than round-off.
fn backscatter(rate: &Field) -> f64 {
    let values = rate.values();
    let floor = -1e-12 * values.fold(0.0, |top, rate| rate.abs().max(top));
    values.iter().filter(|&&rate| rate < floor).count() as f64 / values.len() as f64
}
