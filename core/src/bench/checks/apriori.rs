//! The a-priori test: the closure's answer for a DNS field that was cut to the grid, beside the exact stress.

use super::check::{Check, Found};
use crate::base::error::{Result, require};
use crate::base::field::Field;
use crate::bench::built_in::built_in;
use crate::bench::candidate::Candidate;
use crate::bench::flows::{NU, fields, turbulence};
use crate::bench::measure::Measure::*;
use crate::bench::outcome::{Line, Measurement};
use crate::closures::external::traits::{ExternalClosure, Flow};
use crate::closures::interface::Moment;
use crate::closures::kinds::ClosureKind;
use crate::settings::Settings;
use crate::solvers::subgrid::Subgrid;
use ndarray::{Array4, ArrayView4, Axis, s};

pub const CHECK: Check = Check {
    name: "apriori",
    title: "Against the exact stress",
    about: "The closure is given one DNS field, cut to 32³ as in the LES. Its stress and its local \
            dissipation are correlated with the exact ones. The ratio is that of the mean \
            dissipations, and backscatter is the part of the points at which energy goes back to the \
            resolved flow. The chart has the viscosity that would take the same energy from each shell.",
    measures: &[StressCorrelation, DissipationCorrelation, DissipationRatio, Backscatter],
    run: |candidate, _| run(candidate),
};

struct Exact(Field);

impl ExternalClosure for Exact {
    fn kind(&self) -> ClosureKind {
        ClosureKind::Stress
    }

    fn answer(&mut self, _: &Flow) -> Result<Field> {
        Ok(self.0.clone())
    }
}

/// What the closure's answer must be multiplied by, to remove as much energy as the exact stress.
pub fn calibration(candidate: &Candidate) -> Result<f64> {
    let ratio = run(candidate)?.0.swap_remove(2);
    require!(
        ratio.value.is_some_and(|ratio| ratio > 1e-9),
        "`calibrate` needs a closure that removes energy from one field of a DNS{}: leave it out",
        if ratio.note.is_empty() { String::new() } else { format!(", and {}", ratio.note) }
    );
    Ok(ratio.value.expect("checked").recip())
}

/// Whether two fresh copies of the closure answer alike, as they do unless it draws random numbers.
pub fn is_repeatable(candidate: &Candidate) -> Result<bool> {
    let velocity = turbulence([32; 3])?;
    let [one, other] = [0; 2].map(|_| subgrid(candidate, &velocity)?.dissipation(&velocity));
    Ok(is_alike(&one?, &other?))
}

fn is_alike(one: &Field, other: &Field) -> bool {
    (&one.values() - &other.values()).pow2().sum() <= 1e-6 * one.values().pow2().sum()
}

fn subgrid(candidate: &Candidate, velocity: &Field) -> Result<Subgrid> {
    candidate.subgrid(velocity.grid(), &Settings { nu: NU, ..Settings::default() })
}

fn run(candidate: &Candidate) -> Found {
    let (velocity, tau) =
        (turbulence([32; 3])?, fields(built_in!("sharp-stress-n32.npy"))?.remove(0));
    let (mut own, mut exact) =
        (subgrid(candidate, &velocity)?, Subgrid::new(tau.grid(), &Settings::default())?);
    exact.add_closure(Exact(tau.clone()))?;
    let (exact_rate, (rate, stress)) =
        (exact.dissipation(&velocity)?, own.dissipation_and_stress(&velocity)?);
    // The same field once more, as if a step had passed.
    own.set_moment(Moment { step: 1, dt: 0.02, full_dt: 0.02, ..Moment::default() });
    if !is_alike(&rate, &own.dissipation(&velocity)?) && is_repeatable(candidate)? {
        let note = "it has a memory, so one field would show only its first guess";
        let unknown = CHECK.measures.iter().map(|&it| Measurement::new(it, f64::NAN).noting(note));
        return Ok((unknown.collect(), Vec::new()));
    }
    let of_stress = match &stress {
        Some(stress) => {
            let value = correlation(deviator(stress).view(), deviator(&tau).view());
            Measurement::new(StressCorrelation, value)
        }
        None => Measurement::new(StressCorrelation, f64::NAN).noting("a force has no stress"),
    };
    let mut scores = vec![
        of_stress,
        Measurement::new(DissipationCorrelation, correlation(rate.values(), exact_rate.values())),
        Measurement::new(DissipationRatio, rate.values().sum() / exact_rate.values().sum()),
        Measurement::new(Backscatter, backscatter(&rate))
            .noting(format!("exact: {:.1} %", 100.0 * backscatter(&exact_rate))),
    ];
    if rate.values().iter().all(|&rate| rate == 0.0) {
        scores.iter_mut().for_each(|score| score.note = "it does nothing to a single field".into());
    }
    let [own, exact] = [subgrid(candidate, &velocity)?, exact].map(|mut subgrid| {
        let shells = (0..).map(f64::from).zip(subgrid.transfer(&velocity)?.viscosity);
        Ok(shells.take(16).skip(1).collect())
    });
    Ok((scores, Line::pair("effective viscosity", [own?, exact?]).into()))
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
