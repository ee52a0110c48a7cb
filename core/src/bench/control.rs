//! The control of a flow, which is Smagorinsky's model with its best constant there, and the
//! scatter of a score between starts.

use super::candidate::Candidate;
use super::case::Case;
use super::comparison::POINTWISE;
use super::outcome::{Measurement, Outcome};
use super::results::{self, CONTROL, Results};
use super::standings::{CS, SCATTER, counted, typical_error};
use super::trial::{Event, Observer};
use super::{comparison, trial};
use crate::base::error::{Error, Result, require};
use crate::base::field::Field;
use crate::base::message::Message;
use crate::closures::registry::Model;
use crate::io::create_folder;
use std::collections::BTreeMap;
use std::path::Path;

/// The constant is searched in units of 1/200, from 0.08 and in strides that halve from 0.04 to 0.005.
const UNITS: f64 = 200.0;
const FIRST: i32 = 16;
const STRIDES: [i32; 4] = [8, 4, 2, 1];
const LARGEST: i32 = 80;
/// How many starts measure the scatter, on grids smaller than 64³ and on others.
const STARTS: [u64; 2] = [6, 3];
/// Beyond this pointwise error, the LES may not be solving the equations of the DNS.
const UNRELATED: f64 = 0.7;
/// The models that are run beside a user's flow.
const RIVALS: [Model; 3] = [Model::DynamicSmagorinsky, Model::Vreman, Model::Blend];

/// A built-in model, with its `cs` if it has one.
type Closure = (Model, Option<f64>);

fn run(case: &Case, start: &Field, (model, cs): Closure, observe: Observer) -> Result<Outcome> {
    let constants: Vec<_> = cs.iter().map(|cs| (CS.to_string(), cs.to_string())).collect();
    let candidate = Candidate { models: &[model], constants: &constants, external: &[] };
    comparison::compare(case, trial::run(case, start, &candidate, None, observe)?)
}

/// The typical error of a run, which is infinite if it failed.
fn loss(outcome: &Outcome) -> f64 {
    let mut results = Results::default();
    results.add(CONTROL, outcome);
    let errors = counted(&results.scores).map(|row| row.value.unwrap_or(f64::INFINITY));
    typical_error(&outcome.test, &errors.collect::<Vec<_>>())
}

/// Walks downhill in `loss` over the whole numbers from 0 to [`LARGEST`]. Returns all that it tried.
fn search(mut loss: impl FnMut(i32) -> Result<f64>) -> Result<BTreeMap<i32, f64>> {
    let (mut best, mut tried) = (FIRST, BTreeMap::from([(FIRST, loss(FIRST)?)]));
    for stride in STRIDES {
        'walk: loop {
            // The side that was lower at the last stride is the likelier one.
            let known = |at: i32| tried.get(&at).copied().unwrap_or(f64::INFINITY);
            let sign = if known(best - 2 * stride) < known(best + 2 * stride) { -1 } else { 1 };
            for next in [best + sign * stride, best - sign * stride] {
                if (0..=LARGEST).contains(&next) && !tried.contains_key(&next) {
                    tried.insert(next, loss(next)?);
                    if tried[&next] < tried[&best] || tried[&best].is_infinite() {
                        best = next;
                        continue 'walk;
                    }
                }
            }
            break;
        }
    }
    Ok(tried)
}

/// The standard deviation of `ln loss` between starts, pooled over the `closures`. Each comes with
/// its loss from the case's own start.
fn scatter(case: &Case, closures: [(Closure, f64); 2], observe: Observer) -> Result<f64> {
    let (mut squares, mut freedom) = (0.0, 0.0);
    for (closure, first) in closures {
        let mut logs = vec![first.ln()];
        for seed in 2..=STARTS[usize::from(case.start.grid().count() >= 64 * 64 * 64)] {
            logs.push(loss(&run(case, &case.other_start(seed)?, closure, observe)?).ln());
        }
        logs.retain(|log| log.is_finite());
        let mean = logs.iter().sum::<f64>() / logs.len() as f64;
        squares += logs.iter().map(|log| (log - mean).powi(2)).sum::<f64>();
        freedom += logs.len().saturating_sub(1) as f64;
    }
    Ok((squares / f64::max(freedom, 1.0)).sqrt())
}

/// Runs the control of `case`, and the rivals if it `has_rivals`. The score of each constant that
/// was tried goes to `control.csv`, in the flow's own folder within `folder`.
pub fn find(
    case: &Case,
    has_rivals: bool,
    insist: bool,
    folder: &Path,
    observe: Observer,
) -> Result<Results> {
    observe(Event::Message(Message::Note(format!("{}: searching for the control", case.name))));
    let constant = |units: i32| f64::from(units) / UNITS;
    let mut outcomes = BTreeMap::new();
    let tried = search(|units| {
        let outcome = run(case, &case.start, (Model::Smagorinsky, Some(constant(units))), observe)?;
        Ok(loss(outcomes.entry(units).or_insert(outcome)))
    })?;
    let (&units, &least) = tried.iter().min_by(|a, b| a.1.total_cmp(b.1)).expect("one was tried");
    let mut control = outcomes.remove(&units).expect("it was tried");
    if least.is_infinite() {
        return Err(Error::Run(format!(
            "Smagorinsky's model fails on {} with every constant ({}), so no closure can be scored \
             there: check the flow's viscosity and force",
            case.name,
            control.failure.unwrap_or_default()
        )));
    }
    let pointwise =
        control.scores.iter().find(|it| it.measure == POINTWISE).and_then(|it| it.value);
    if let Some(error) = pointwise.filter(|&error| error > UNRELATED) {
        require!(
            insist,
            "soon after the start of {}, even the control is {:.0} % from the DNS: if the DNS had a \
             force or a rotation, write that to its flow.json, or else give `insist`",
            case.name,
            100.0 * error
        );
    }
    let sweep: Vec<_> = tried
        .iter()
        .map(|(&units, loss)| (constant(units), loss / least.max(f64::MIN_POSITIVE)))
        .collect();
    create_folder(&folder.join(&case.name))?;
    results::write(&folder.join(&case.name).join("control.csv"), "cs,score", &sweep)?;

    observe(Event::Message(Message::Note(format!(
        "{}: measuring the scatter between starts",
        case.name
    ))));
    let (mut results, mut blend) = (Results::default(), f64::NAN);
    for model in RIVALS.into_iter().filter(|&model| has_rivals || model == Model::Blend) {
        let outcome = run(case, &case.start, (model, None), observe)?;
        blend = if model == Model::Blend { loss(&outcome) } else { blend };
        results.add(&model.to_string(), &outcome);
    }
    let closures =
        [((Model::Smagorinsky, Some(constant(units))), least), ((Model::Blend, None), blend)];
    let found = [(CS, constant(units)), (SCATTER, scatter(case, closures, observe)?)];
    control.scores.extend(found.map(|(measure, value)| Measurement::new(measure, value)));
    results.add(CONTROL, &control);
    Ok(results)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_search_finds_any_least_point_from_zero_up_and_climbs_out_of_failures() {
        for (least, first_stable) in [(0, 0), (1, 0), (13, 5), (16, 0), (37, 30), (LARGEST, 0)] {
            let loss = |at: i32| {
                if at < first_stable { f64::INFINITY } else { f64::from((at - least).abs()) }
            };
            assert_eq!(search(|at| Ok(loss(at))).unwrap().get(&least), Some(&0.0), "{least}");
        }
    }
}
