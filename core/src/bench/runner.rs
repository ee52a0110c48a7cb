//! Running the chosen tests in a folder, and resuming them there.

use super::candidate::{Candidate, Factory};
use super::checks::apriori;
use super::flows::Flow;
use super::identity::{Commands, Identity, digits, fingerprint, stamp};
use super::outcome::Outcome;
use super::report::Report;
use super::results::{self, CALIBRATED, CONTROL, CURVES, JOURNAL, REFERENCE, Results, SCORES};
use super::suite::{self, Manner, Test};
use super::trial::{CHECKPOINT, Event, Observer};
use super::{control, own_flow};
use crate::base::error::{Error, Result, require};
use crate::base::grid::Grid;
use crate::base::message::Message;
use crate::closures::external::traits::ExternalClosure;
use crate::closures::registry::Model;
use crate::io::{Output, create_folder};
use crate::settings::Settings;
use std::path::{Path, PathBuf};

/// A closure to judge, and the tests to judge it by. The closure is the sum of the `models` and of
/// those that are [added](Self::add_closure).
///
/// ```no_run
/// let mut bench = eddykit::bench::Bench::default();
/// bench.models = vec![eddykit::Model::Smagorinsky];
/// bench.constants = vec![("cs".into(), "0.15".into())];
/// bench.quick = true;
/// println!("{}", bench.run("report".as_ref())?);
/// # Ok::<(), eddykit::Error>(())
/// ```
#[derive(Default)]
pub struct Bench {
    /// The closure's name in the report. By default it is made from the models and constants.
    pub label: Option<String>,
    /// Built-in closures.
    pub models: Vec<Model>,
    /// Their constants, as [`Settings::set_constants`] takes them.
    pub constants: Vec<(String, String)>,
    /// Whether to scale the closure's answer, so that it removes as much energy as the exact stress
    /// does in the test `apriori`.
    pub calibrate: bool,
    /// Whether the closures that you add are [local](Model::is_local), which the tables then mark.
    pub is_local: bool,
    /// Whether to leave out the large flows.
    pub quick: bool,
    /// Whether to run each flow from one start only, so that the closure's own scatter is not measured.
    pub one_start: bool,
    /// The names of the tests to run, beside your own `flows`. If there are none, all are run.
    pub tests: Vec<String>,
    /// A folder with the published tables, which two more flows need.
    pub reference: Option<PathBuf>,
    /// Folders with snapshots of a DNS of your own, cut to the grid of the LES. Each adds a flow.
    pub flows: Vec<PathBuf>,
    /// Whether to go on from an unfinished bench of the same models and the same executable. A
    /// closure of your own must also do the same in one step as it did then.
    pub resume: bool,
    /// Whether to score one of your `flows` although even the control cannot follow it.
    pub insist: bool,
    external: Vec<Box<Factory>>,
    /// The commands among the external closures.
    #[doc(hidden)]
    pub commands: Commands,
}

impl Bench {
    /// Adds a closure of your own. `make` is called once for each run, so that none inherits a state.
    pub fn add_closure<C: ExternalClosure + 'static>(
        &mut self,
        make: impl Fn(Grid, &Settings) -> Result<C> + Send + Sync + 'static,
    ) {
        self.external.push(Box::new(move |grid, settings| Ok(Box::new(make(grid, settings)?))));
    }

    /// Runs the tests, and writes `report.html`, its tables and each run's tables to `folder`.
    ///
    /// A test that the closure fails gets no values. It is an error only if the closure fails all.
    pub fn run(&self, folder: &Path) -> Result<Report> {
        let mut warnings = Vec::new();
        let mut report = self.run_observed(folder, &mut |event| {
            if let Event::Message(Message::Warning(text)) = event {
                warnings.push(text);
            }
        })?;
        report.warnings.extend(warnings);
        Ok(report)
    }

    /// As [`run`](Self::run), but warnings and progress go to `observe` as they arise.
    #[doc(hidden)]
    pub fn run_observed(&self, folder: &Path, observe: Observer) -> Result<Report> {
        require!(
            !(self.models.is_empty() && self.external.is_empty()),
            "the bench has no closure to judge: give it models, or call add_closure"
        );
        let mut candidate = Candidate {
            models: &self.models,
            constants: &self.constants,
            external: &self.external,
            factor: 1.0,
        };
        candidate.settings(&Settings::default())?;
        let (tests, stamps) = self.chosen_tests(observe)?;
        for flow in self.flows.iter().filter_map(|flow| flow.canonicalize().ok()) {
            let mut homes =
                tests.iter().filter_map(|test| folder.join(test.name()).canonicalize().ok());
            require!(
                homes.all(|home| home != flow),
                "a run's tables would be written into the flow {}: give -o another folder",
                flow.display()
            );
        }
        let mut commands = self.commands.clone();
        commands.texts.extend(stamps);
        if self.calibrate {
            candidate.factor = apriori::calibration(&candidate)?;
        }
        let first_step = suite::try_out(&candidate, &tests)?;
        let stamp = stamp(&candidate.settings(&Settings::default())?, &commands, &first_step);
        // A closure that draws random numbers has a scatter of its own on any flow.
        let is_random = !self.external.is_empty()
            && apriori::is_repeatable(&candidate).is_ok_and(|is_so| !is_so);
        let repeats = [!self.one_start, !self.one_start && is_random];
        let manner = Manner { folder, stamp: &stamp, is_quick: self.quick, repeats };
        create_folder(folder)?;
        // A folder that cannot take the report should fail before the runs, and not after them.
        Output::create(&folder.join(SCORES)).and(Output::create(&folder.join("report.html")))?;
        if !self.resume {
            let checkpoints = tests.iter().map(|test| folder.join(test.name()).join(CHECKPOINT));
            checkpoints
                .chain([folder.join(JOURNAL)])
                .for_each(|path| _ = std::fs::remove_file(path));
        }
        let outcomes = run_tests(&candidate, &manner, &tests, observe)?;

        let suffix = if self.calibrate { CALIBRATED } else { "" };
        let itself = candidate.built_in().map(|name| name + suffix);
        let label = self.label.clone().or(itself.clone());
        let label = label.unwrap_or_else(|| self.default_label() + suffix);
        let (mut judged, mut rivals) = (Results::default(), Results::default());
        let label =
            if [CONTROL, REFERENCE].contains(&&*label) { label + " (yours)" } else { label };
        outcomes.iter().for_each(|outcome| judged.add(&label, outcome));
        judged.identities.push(Identity::new(
            &label,
            &candidate,
            &commands,
            fingerprint(&first_step, &outcomes),
            self.is_local,
        )?);
        for case in
            tests.iter().filter_map(Test::case).filter(|case| Flow::find(&case.name).is_none())
        {
            rivals.extend(control::find(case, self.insist, folder, observe)?);
        }
        let report = Report::write(judged, rivals, itself.as_slice(), folder)?;
        let _ = std::fs::remove_file(folder.join(JOURNAL));
        earlier_runs(folder, &tests).map(Event::Message).into_iter().for_each(observe);
        match outcomes.iter().map(|it| it.failure.as_ref()).collect::<Option<Vec<_>>>().as_deref() {
            Some([first, ..]) => {
                Err(Error::Run(format!("the closure failed every test, the first because {first}")))
            }
            _ => Ok(report),
        }
    }

    /// Finds the control of each chosen flow, and writes its tables to `folder`, to be stored.
    #[doc(hidden)]
    pub fn run_controls(&self, folder: &Path, observe: Observer) -> Result<()> {
        let mut found = Results::default();
        for case in self.chosen_tests(observe)?.0.iter().filter_map(Test::case) {
            found.extend(control::find(case, self.insist, folder, observe)?);
        }
        results::write_values(&folder.join(SCORES), &found.scores)?;
        results::write_curves(&folder.join(CURVES), &found.points)
    }

    fn default_label(&self) -> String {
        let typed = &self.commands.typed;
        let own = self.external.iter().skip(typed.len()).map(|_| "own closure".to_string());
        let parts = self.models.iter().map(ToString::to_string).chain(typed.clone()).chain(own);
        let constants = self.constants.iter().map(|(name, value)| format!(", {name}={value}"));
        parts.collect::<Vec<_>>().join(" + ") + &constants.collect::<String>()
    }

    /// The tests, and what would show that one of the user's flows has changed.
    fn chosen_tests(&self, observe: Observer) -> Result<(Vec<Test>, Vec<String>)> {
        let mut tell = |message| observe(Event::Message(message));
        let own = self.flows.iter().map(|folder| own_flow::read(folder, &mut tell));
        let (own, stamps): (Vec<_>, Vec<_>) = own.collect::<Result<Vec<_>>>()?.into_iter().unzip();
        let own_names: Vec<_> = own.iter().map(|case| case.name.clone()).collect();
        require!(
            results::distinct(&own_names).len() == own.len(),
            "two folders of `flow` have the same name, which names the flow: rename one"
        );
        let tests = suite::chosen(&self.tests, self.reference.as_deref(), own, self.quick)?;
        Ok((tests, stamps.concat()))
    }
}

/// Runs the tests that the journal does not hold yet, and adds each to it.
fn run_tests(
    candidate: &Candidate,
    manner: &Manner,
    tests: &[Test],
    observe: Observer,
) -> Result<Vec<Outcome>> {
    let (journal, stamp) = (manner.folder.join(JOURNAL), manner.stamp);
    let saved: Option<(String, Vec<Outcome>)> =
        std::fs::read(&journal).ok().and_then(|text| serde_json::from_slice(&text).ok());
    let note = |text| Event::Message(Message::Note(text));
    if saved.as_ref().is_some_and(|saved| saved.0 != stamp) {
        observe(note(
            "the unfinished bench is of another closure or build, so it starts again".into(),
        ));
    }
    let saved = saved.filter(|saved| saved.0 == stamp);
    let (mut earlier, mut outcomes) = (saved.map_or(Vec::new(), |saved| saved.1), Vec::new());
    for (index, test) in tests.iter().enumerate() {
        let name = test.name();
        // A closure may have changed only at a wall, in one scheme or on one grid.
        let first_step = test.case().and_then(|case| suite::first_step(candidate, case).ok());
        let first_step = digits(&first_step.unwrap_or_default());
        earlier
            .retain(|it| it.test != name || (it.failure.is_none() && it.first_step == first_step));
        let done = earlier.iter().position(|it| it.test == name);
        let state = if done.is_some() { ", done before" } else { "" };
        observe(note(format!("{} of {}: {name}{state}", index + 1, tests.len())));
        let outcome = match done {
            Some(place) => earlier.swap_remove(place),
            None => {
                let manner = Manner { stamp: &format!("{stamp}{first_step}"), ..*manner };
                Outcome { first_step, ..test.run(candidate, &manner, observe)? }
            }
        };
        outcome.failure.iter().for_each(|failure| observe(note(format!("{name}: {failure}"))));
        outcomes.push(outcome);
        let known: Vec<_> = outcomes.iter().chain(&earlier).collect();
        let text = serde_json::to_vec(&(stamp, known)).expect("plain data");
        Output::create(&journal)?.commit_with(&text)?;
    }
    Ok(outcomes)
}

/// A warning, if `folder` holds runs that are not among `tests`.
fn earlier_runs(folder: &Path, tests: &[Test]) -> Option<Message> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let runs = entries.filter(|entry| entry.path().join("history.csv").exists());
    let mut names: Vec<_> = runs.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    names.retain(|name| tests.iter().all(|test| test.name() != name));
    names.sort();
    (!names.is_empty()).then(|| {
        Message::Warning(format!(
            "{} still holds {} from an earlier run, and not of this report: give each closure its own folder",
            folder.display(),
            names.join(", ")
        ))
    })
}
