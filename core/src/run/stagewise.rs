//! A run as pure functions of an opaque state, for a program that keeps the loop and the closures
//! itself, as PyTorch and JAX do. It *reads* the flow from a state, and *advances* that by one stage
//! with its closures' answers. Each of the two has a pullback.

use super::clock::Clock;
use super::observers::{Checks, Observers, blow_up};
use super::simulation::Simulation;
use super::tape::Tape;
use crate::base::error::{Error, Result};
use crate::base::field::Field;
use crate::closures::external::traits::{ExternalClosure, Flow, FlowGradient};
use crate::closures::interface::Moment;
use crate::closures::kinds::{ClosureKind, Every};
use crate::integrator::At;
use ndarray::Array5;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// What goes from stage to stage beside the states. No gradient depends on it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Notes {
    /// That of the next stage.
    moment: Moment,
    clock: Clock,
    checks: Checks,
    doubt: Option<String>,
}

/// A run whose stages are called one by one, in any order.
pub struct Stagewise {
    run: Simulation,
    closures: Vec<Replay>,
}

/// A closure whose answer has been found already, and that keeps the cotangent which it is given.
#[derive(Clone)]
struct Replay(ClosureKind, Arc<Mutex<[Option<Field>; 2]>>);

impl Replay {
    fn fields(&self) -> MutexGuard<'_, [Option<Field>; 2]> {
        self.1.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl ExternalClosure for Replay {
    fn kind(&self) -> ClosureKind {
        self.0
    }

    /// To freeze an answer over a step, the caller gives it again.
    fn every(&self) -> Every {
        Every::Stage
    }

    fn reads_flow(&self) -> bool {
        false
    }

    fn answer(&mut self, _: &Flow) -> Result<Field> {
        Ok(self.fields()[0].clone().expect("given with the stage"))
    }

    fn pullback(&mut self, _: &Flow, cotangent: &Field) -> Result<FlowGradient> {
        // Any later call is for another, frozen closure, and brings only zeros.
        self.fields()[1].get_or_insert_with(|| cotangent.clone());
        Ok(FlowGradient::default())
    }
}

impl Stagewise {
    /// Takes a `run` that has not begun, and adds closures of these kinds.
    pub fn new(mut run: Simulation, kinds: &[ClosureKind]) -> Result<Self> {
        Tape::check_run(&run)?;
        let closures: Vec<_> = kinds.iter().map(|&kind| Replay(kind, Arc::default())).collect();
        closures.iter().try_for_each(|closure| run.add_closure(closure.clone()))?;
        Ok(Self { run, closures })
    }

    /// The run as it was made.
    pub fn simulation(&self) -> &Simulation {
        &self.run
    }

    /// How many stages a step has.
    pub fn stages(&mut self) -> usize {
        self.run.integrator.reversible().nodes().len()
    }

    /// The state and the notes that the run was made with. Take them before any stage.
    pub fn start(&mut self) -> (Vec<u8>, Notes) {
        let (clock, checks) = (self.run.clock, Checks::default());
        let notes = Notes { moment: clock.moment(), clock, checks, doubt: None };
        (self.run.integrator.reversible().state().into(), notes)
    }

    /// The pullback of that state to the starting field.
    pub fn pull_start(&mut self, cotangent: &[u8]) -> Result<Field> {
        self.run.integrator.reversible().pull_start(cotangent)
    }

    /// The velocity of a state.
    pub fn velocity(&mut self, state: &[u8]) -> Result<Field> {
        self.run.integrator.reversible().velocity(state)
    }

    /// Its gradient, indexed `[i, j, x, y, z]`.
    pub fn gradient(&mut self, state: &[u8]) -> Array5<f64> {
        self.run.integrator.reversible().gradient(state)
    }

    /// The pullback of those two.
    pub fn pull_flow(&mut self, cotangents: FlowGradient, of_state: &mut [u8]) -> Result<()> {
        let pulled = self.run.integrator.reversible().pull_flow(cotangents, of_state);
        pulled.map_err(|_| {
            Error::Run(
                "the gradient is not finite: look in the closure for a root or a norm of zero, which has \
                 no derivative, or take fewer `steps`, since chaos makes a gradient overflow"
                    .into(),
            )
        })
    }

    /// One stage. It is `given` the start of the step, the present state and a carried one, and stores
    /// the last two anew. Fails if the run blows up or is spoilt.
    pub fn advance(
        &mut self,
        notes: Notes,
        answers: Vec<Field>,
        given: [&[u8]; 3],
        new: [&mut [u8]; 2],
    ) -> Result<Notes> {
        let (at, end) = self.begin(&notes, answers);
        let (Simulation { plan, integrator, .. }, mut clock) = (&mut self.run, notes.clock);
        let stage =
            integrator.reversible().stage(plan, at, given, new).map_err(|error| match error {
                Error::Run(symptom) => blow_up(plan, &clock, &symptom),
                error => error,
            })?;
        let mut observers =
            Observers { checks: notes.checks, doubt: notes.doubt, ..Observers::default() };
        if let Some(start) = &stage.evaluation {
            let suspect = observers.see_measures(plan, &clock, start.measures)?;
            observers.see_state(plan, &clock, (&**integrator, start), suspect)?;
            observers.see_step(start, end.dt, [0.0; 2]);
        }
        observers.checks.blow_up.allow(end.dt, stage.growth);
        let (next, nodes) = (at.stage + 1, integrator.reversible().nodes());
        let moment = if let Some(measures) = stage.measures {
            clock = end;
            let suspect = observers.see_measures(plan, &clock, measures)?;
            observers.raise(plan, &clock, suspect.map(|it| format!("{it}; shorten `dt`")))?;
            clock.moment()
        } else {
            Moment {
                time: clock.time + nodes[next] * end.dt,
                step: clock.step,
                stage: next,
                ..at.end
            }
        };
        Ok(Notes { moment, clock, checks: observers.checks, doubt: observers.doubt })
    }

    /// The pullback of [`Self::advance`]. It stores the cotangents of the three states, and returns
    /// those of the answers and of the built-in closures' constants.
    pub fn pull_back(
        &mut self,
        notes: &Notes,
        answers: Vec<Field>,
        given: [&[u8]; 2],
        cotangents: [&[u8]; 2],
        found: [&mut [u8]; 3],
    ) -> Result<(Vec<Field>, BTreeMap<String, f64>)> {
        let (at, _) = self.begin(notes, answers);
        let Simulation { plan, integrator, .. } = &mut self.run;
        let parameters = integrator.reversible().pull_stage(plan, at, given, cotangents, found)?;
        let of_answers =
            self.closures.iter().map(|it| it.fields()[1].take().expect("just pulled back"));
        Ok((of_answers.collect(), parameters.constants))
    }

    /// Hands the closures their answers, and finds where the step ends.
    fn begin(&mut self, notes: &Notes, answers: Vec<Field>) -> (At, Clock) {
        for (closure, answer) in self.closures.iter().zip(answers) {
            *closure.fields() = [Some(answer), None];
        }
        let none = f64::INFINITY;
        let end = notes.clock.after_step(self.run.settings().step.dt(), none, none, none);
        (At { start: notes.clock.moment(), end: end.moment(), stage: notes.moment.stage }, end)
    }
}
