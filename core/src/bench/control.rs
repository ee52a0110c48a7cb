//! The control of a flow, which is Smagorinsky's model with its best constant there, and the
//! scatter of a score between starts.

use super::candidate::Candidate;
use super::case::{self, Case, Target};
use super::flows::Flow;
use super::measure::Measure;
use super::outcome::{Measurement, Outcome};
use super::results::{self, CONTROL, Results};
use super::standings::typical_error;
use super::trial::{Event, Observer};
use super::{comparison, trial};
use crate::base::error::{Error, Result, require};
use crate::base::field::Field;
use crate::base::message::Message;
use crate::closures::registry::Model;
use crate::io::create_folder;
use crate::settings::rules::Forcing;
use std::collections::BTreeMap;
use std::path::Path;

/// The constant is searched in units of 1/200, from 0.08 and in strides that halve from 0.04 to 0.005.
const UNITS: f64 = 200.0;
const FIRST: i32 = 16;
const STRIDES: [i32; 4] = [8, 4, 2, 1];
const LARGEST: i32 = 80;
/// How many starts measure the scatter, on a small flow and on a large one.
const STARTS: [u64; 2] = [6, 3];
/// Beyond this pointwise error, the LES may not be solving the equations of the DNS.
const UNRELATED: f64 = 0.7;
/// The models that are run beside a user's flow, in a box and at a wall.
const RIVALS: [[Model; 3]; 2] = [
    [Model::DynamicSmagorinsky, Model::Vreman, Model::Blend],
    [Model::DynamicSmagorinsky, Model::Vreman, Model::Wale],
];

/// A built-in model, with its `cs` if it has one.
type Closure = (Model, Option<f64>);

fn with_candidate<R>((model, cs): Closure, work: impl FnOnce(&Candidate) -> R) -> R {
    let constants: Vec<_> = cs.iter().map(|cs| ("cs".into(), cs.to_string())).collect();
    work(&Candidate { models: &[model], constants: &constants, external: &[], factor: 1.0 })
}

fn run(case: &Case, start: &Field, candidate: &Candidate, observe: Observer) -> Result<Outcome> {
    comparison::compare(case, trial::run(case, start, candidate, None, observe)?)
}

/// The typical error of a run, which is infinite if it failed.
pub fn loss(outcome: &Outcome) -> f64 {
    outcome
        .failure
        .as_ref()
        .map_or(typical_error(&outcome.test, &outcome.errors()), |_| f64::INFINITY)
}

/// The loss from the start of this `seed`. The case's own start is the first.
pub fn loss_from(seed: u64, case: &Case, candidate: &Candidate, observe: Observer) -> Result<f64> {
    Ok(loss(&run(case, &case.other_start(seed)?, candidate, observe)?))
}

/// The standard deviation of the logarithms of `losses`. A failure counts as a factor of e.
pub fn scatter(losses: &[f64]) -> f64 {
    let logs: Vec<_> = losses.iter().map(|loss| loss.max(1e-12).ln()).collect();
    ndarray::aview1(&logs).std(1.0).min(1.0)
}

/// Refuses a flow with no force, if even a run with no closure leaves its longest waves with less
/// energy than the DNS has. The scales beyond the grid take energy from those waves.
fn check_unforced(case: &Case) -> Result<()> {
    let (Some((time, dns)), Target::Box(_), Forcing::None) =
        (&case.later, &case.target, case.settings.forcing)
    else {
        return Ok(());
    };
    let start = |none: &Candidate| none.start(case.start.clone(), case.begin, &case.settings);
    let mut run = with_candidate((Model::None, None), start)?;
    let own = run.advance_to(*time).and_then(|()| run.velocity())?;
    let last = case.settings.resolved_forced_shells(dns.grid()) as usize;
    let [before, own, dns] = [&case.start, &own, dns].map(|field| {
        let shells = case::spectrum(field).expect("a velocity").into_iter().map(|shell| shell.1);
        [shells.clone().take(last).sum::<f64>(), shells.sum()]
    });
    require!(
        dns[0] - own[0] <= 0.1 * (before[1] - dns[1]) + 0.002 * before[0],
        "the longest waves of {} keep more energy than they could without a force: if the DNS was \
         forced, write {{\"forcing\": 0.1}} with its power to its flow.json, or else give `insist`",
        case.name
    );
    Ok(())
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

/// Runs the control of `case`, and beside a user's flow the rivals. The score of each constant that
/// was tried goes to `control.csv`, in the flow's own folder within `folder`.
pub fn find(case: &Case, insist: bool, folder: &Path, observe: Observer) -> Result<Results> {
    let flow = Flow::find(&case.name);
    if flow.is_none() && !insist {
        check_unforced(case)?;
    }
    observe(Event::Message(Message::Note(format!("{}: searching for the control", case.name))));
    let constant = |units: i32| f64::from(units) / UNITS;
    let control_with = |units| (Model::Smagorinsky, Some(constant(units)));
    let mut outcomes = BTreeMap::new();
    let tried = search(|units| {
        let outcome =
            with_candidate(control_with(units), |it| run(case, &case.start, it, observe))?;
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
        control.scores.iter().find(|it| it.measure == Measure::Pointwise).and_then(|it| it.value);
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
    let (mut results, mut pooled) = (Results::default(), vec![(control_with(units), least)]);
    for model in RIVALS[usize::from(matches!(case.target, Target::Wall(_)))] {
        if flow.is_none() || model == Model::Blend {
            let outcome = with_candidate((model, None), |it| run(case, &case.start, it, observe))?;
            pooled.extend((model == Model::Blend).then(|| ((model, None), loss(&outcome))));
            results.add(&model.to_string(), &outcome);
        }
    }
    let is_large = flow.map_or(case.start.grid().count() >= 64 * 64 * 64, |flow| flow.is_large);
    let mut variance = 0.0;
    for &(closure, first) in &pooled {
        let mut losses = vec![first];
        for seed in 2..=STARTS[usize::from(is_large)] {
            losses.push(with_candidate(closure, |it| loss_from(seed, case, it, observe))?);
        }
        variance += scatter(&losses).powi(2) / pooled.len() as f64;
    }
    let found = [(Measure::Cs, constant(units)), (Measure::Scatter, variance.sqrt())];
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
