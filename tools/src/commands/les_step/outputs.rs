//! The files of a run. All are claimed before the computing starts, none appears unfinished, and
//! one that fails does not take the others with it.

use super::args::Args;
use super::failures::Failures;
use super::notes::{self, Notes, Resumption};
use super::restart::{RestartFile, reserve};
use super::snapshots::SnapshotFolder;
use super::space;
use crate::hosted::termination;
use crate::{
    Files, Place, RootTable, create_folder, create_writer, metadata, report, require, session, warn,
};
use eddykit::io::{Output, Writer};
use eddykit::{Error, Field, Precision, Ranks, Result, Simulation};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU32, Ordering};

pub struct Outputs<'a> {
    args: &'a Args,
    ranks: &'a Ranks,
    files: Files,
    /// The notes of the checkpoint that the run comes from.
    resumed: Option<Resumption>,
    velocity: Option<Writer>,
    scalar: Option<Writer>,
    /// For `--snapshots -`.
    stream: Option<Writer>,
    folder: Option<SnapshotFolder<'a>>,
    restart: Option<RestartFile<'a>>,
    /// Holds the history's path until its columns are known.
    reserved: Option<Output>,
    history: Option<RootTable>,
    /// The rows of the present run that the history file has.
    logged: usize,
    failures: Failures,
}

impl<'a> Outputs<'a> {
    pub fn create(
        args: &'a Args,
        precision: Precision,
        resumed: Option<Resumption>,
        ranks: &'a Ranks,
    ) -> Result<Self> {
        let folder = args.snapshot_folder();
        // Other outputs may lie in the folder, and can be told apart only once it exists.
        ranks.agree(folder.filter(|_| ranks.is_root()).map(create_folder).transpose())?;
        let files = args.files();
        files.check(ranks)?;
        let folder = folder.map(|path| SnapshotFolder::claim(path, ranks)).transpose()?;
        let restart = claim_restart(args, ranks)?;
        let reserved = args.history.as_ref().map(|path| reserve(path, ranks)).transpose()?;
        let create = |path: Option<Place>| {
            path.map(|path| create_writer(path, precision, ranks)).transpose()
        };
        let mut awaited = files.awaited();
        awaited.retain(|&flag| flag != "`checkpoint`" || restart.is_some());
        awaited.extend(folder.as_ref().map(|_| "`snapshots`"));
        // The ranks must agree on when to stop, and only the first one's files count.
        let flags = ["`output`", "`scalar_output`", "`history`", "`snapshots`", "`checkpoint`"];
        let awaited =
            flags.into_iter().filter(|flag| ranks.any(ranks.is_root() && awaited.contains(flag)));
        Ok(Self {
            failures: Failures::new(awaited.collect()),
            velocity: create(Some(args.output.clone()))?,
            scalar: create(args.scalar_output.clone())?,
            stream: create(args.snapshot_stream().map(Place::from))?,
            reserved: reserved.flatten(),
            history: None,
            logged: 0,
            args,
            ranks,
            files,
            resumed,
            folder,
            restart,
        })
    }

    /// Checks the outputs against a run that is about to step until `end`.
    pub fn begin(&mut self, simulation: &Simulation, end: Option<f64>) -> Result<()> {
        self.logged = 0;
        // A host asks for the scalar of a resumed run in case it has one.
        let has_file = self.args.scalar_output.as_ref().and_then(Place::path).is_some();
        require!(
            !has_file || simulation.scalar()?.is_some(),
            "the run has no scalar: leave out `scalar_output`"
        );
        let check = || space::check(self.args, simulation, end, self.folder.as_ref());
        self.ranks.agree(self.ranks.is_root().then(check).transpose())?;
        if let Some(saved) = &self.resumed {
            notes::report_stopped(self.args, &saved.notes);
        }
        if let Some(folder) = &mut self.folder {
            self.ranks.agree(folder.check_owner(simulation, self.resumed.as_ref(), self.ranks))?;
        }
        Ok(())
    }

    pub fn have_all_failed(&self) -> bool {
        self.failures.are_total()
    }

    /// Ends the run if all its outputs have failed, and otherwise warns of those that have.
    pub fn go_on(&mut self) -> Result<()> {
        if self.have_all_failed() {
            // This error has no message. `close` reports the errors of the outputs.
            return Err(Error::ClosedPipe);
        }
        self.failures.tell();
        Ok(())
    }

    /// Brings the history file up to date.
    pub fn log(&mut self, simulation: &Simulation) {
        let path = self.args.history.as_ref().filter(|_| !self.failures.has("`history`"));
        let (Some(path), history) = (path, simulation.history()) else { return };
        let names: Vec<&str> = history.names().iter().map(String::as_str).collect();
        let rows = history.rows().skip(self.logged);
        let rows = rows.map(|row| row.iter().copied().map(Some).collect::<Vec<_>>());
        (self.logged, self.reserved) = (history.rows().len(), None);
        let table =
            self.history.take().map_or_else(|| RootTable::create(path, &names, self.ranks), Ok);
        let written = table.and_then(|table| self.history.insert(table).rows(rows));
        if !self.failures.note("`history`", written) {
            self.history = None;
        }
    }

    pub fn stream_snapshot(&mut self, simulation: &Simulation) -> Result<()> {
        let (stream, velocity) = (&mut self.stream, simulation.velocity()?);
        append(stream, "`snapshots`", &velocity, simulation, &mut self.failures);
        Ok(())
    }

    pub fn store_snapshot(&mut self, simulation: &Simulation) -> Result<()> {
        let Some(folder) = &mut self.folder else { return Ok(()) };
        folder.advance(simulation.time());
        let mut save = |name: &str, input: Option<&Place>, field: Field| {
            // A run that starts from a snapshot has its first one already.
            let is_input = simulation.steps() == 0
                && input.and_then(Place::path).is_some_and(|path| folder.is_at(name, path));
            if self.ranks.any(is_input) {
                return;
            }
            let (path, precision) =
                (folder.free_path(name, &self.files), simulation.settings().precision);
            let written = Writer::create(&path, precision, self.ranks).and_then(|mut writer| {
                write(&mut writer, &field, simulation)?;
                writer.commit()
            });
            self.failures.note("`snapshots`", written);
        };
        save("u", self.args.input.as_ref(), simulation.velocity()?);
        if let Some(scalar) = simulation.scalar()? {
            save("scalar", self.args.scalar.as_ref(), scalar);
        }
        Ok(())
    }

    /// Saves the run if it has a file for that, and returns whether it did.
    pub fn checkpoint(&mut self, simulation: &Simulation) -> bool {
        let notes = self.notes(simulation);
        let Some(restart) = &mut self.restart else { return false };
        let is_saved = self.failures.note("`checkpoint`", restart.save(simulation, &notes));
        if is_saved {
            self.failures.forget("`checkpoint`");
        }
        is_saved
    }

    /// Saves a run that is told to stop, and says how to go on.
    pub fn save_unfinished(&mut self, simulation: &Simulation) -> String {
        if self.args.restart_file().is_none() {
            return "nothing was saved, for lack of `checkpoint`".into();
        }
        let path = self.save_somewhere(simulation);
        path.map_or("nothing was saved".into(), |path| format!("continue with `resume = {path}`"))
    }

    /// Saves a sound state whose closure has failed. A blow-up leaves the last checkpoint alone.
    pub fn rescue(&mut self, simulation: &Simulation, error: Error) -> Error {
        if !matches!(error, Error::Closure(_)) {
            return error;
        }
        // The state is sound and the closure can be mended, so it is saved even without --checkpoint.
        Error::Closure(format!("{error}{}", self.salvage(simulation)))
    }

    /// Saves a run that would otherwise be lost, and gives the end of a message that says so.
    fn salvage(&mut self, simulation: &Simulation) -> String {
        let (path, step) = (self.save_somewhere(simulation), simulation.steps());
        let advice =
            path.map(|path| format!("; the run is saved at step {step} for `resume = {path}`"));
        advice.unwrap_or_default()
    }

    /// Saves to the run's own file, or failing that to a spare one, and says where.
    fn save_somewhere(&mut self, simulation: &Simulation) -> Option<String> {
        let is_own_file = self.checkpoint(simulation);
        let path = if is_own_file {
            self.restart.as_ref()?.path.display().to_string()
        } else {
            let path = spare_path()?;
            let save = || simulation.save(&path, &self.notes(simulation));
            (simulation.steps() > 0 && save().is_ok()).then(|| path.display().to_string())?
        };
        report(serde_json::json!({ "report": "saved", "path": path, "is_unasked": !is_own_file }));
        Some(path)
    }

    fn notes(&self, simulation: &Simulation) -> Notes {
        let mut notes = notes::of_outputs(self.args, simulation.time());
        notes.extend(self.args.closure.notes());
        notes
    }

    /// Writes the end of one run.
    pub fn finish(&mut self, simulation: &Simulation) -> Result<()> {
        if self.args.checkpoint.is_some() {
            self.checkpoint(simulation);
        }
        if self.scalar.is_some()
            && let Some(scalar) = simulation.scalar()?
        {
            append(&mut self.scalar, "`scalar_output`", &scalar, simulation, &mut self.failures);
        }
        append(
            &mut self.velocity,
            "`output`",
            &simulation.velocity()?,
            simulation,
            &mut self.failures,
        );
        Ok(())
    }

    /// Keeps the history however the runs ended, and the fields only if the `last` one finished.
    pub fn close(mut self, last: Result<Simulation>) -> Result<()> {
        self.failures.note("`history`", self.history.take().map_or(Ok(()), RootTable::commit));
        let simulation = match last {
            Ok(simulation) => simulation,
            Err(Error::Input(message)) => {
                self.failures.tell();
                return Err(Error::Input(message));
            }
            Err(error) => return self.failures.verdict(Some(error), ""),
        };
        let mut is_lost = false;
        for (flag, writer) in
            [("`scalar_output`", self.scalar.take()), ("`output`", self.velocity.take())]
        {
            self.failures.note(flag, writer.map_or(Ok(()), Writer::commit));
            is_lost |= self.failures.has_lost(flag);
        }
        let advice = if is_lost { self.salvage(&simulation) } else { String::new() };
        self.failures.verdict(None, &advice)
    }
}

/// Where a run is saved unasked. The working folder of a host is not the tool's to fill, and a host
/// that is being ended could not say where its run went.
fn spare_path() -> Option<PathBuf> {
    // A host may have many runs, and in containers every run may have the same process number.
    static TRIED: AtomicU32 = AtomicU32::new(0);
    let folder = session::host().map_or_else(PathBuf::new, |_| std::env::temp_dir());
    let name = || match TRIED.fetch_add(1, Ordering::Relaxed) {
        0 => format!("les-step-{}.npz", std::process::id()),
        count => format!("les-step-{}-{count}.npz", std::process::id()),
    };
    let mut paths = std::iter::repeat_with(|| folder.join(name()));
    paths.find(|path| !path.exists()).filter(|_| !termination::is_pending())
}

/// A resumed run that has no `--checkpoint` can do without the file that it came from.
fn claim_restart<'a>(args: &'a Args, ranks: &'a Ranks) -> Result<Option<RestartFile<'a>>> {
    match args.restart_file().map(|path| RestartFile::claim(path, ranks)).transpose() {
        Err(error) if args.checkpoint.is_none() && args.wall_time.is_none() => {
            warn(format_args!(
                "{error}; this run leaves it alone, and needs a `checkpoint` to save itself"
            ));
            Ok(None)
        }
        claimed => claimed,
    }
}

/// Adds a field to an output, and gives the output up if that fails.
fn append(
    output: &mut Option<Writer>,
    flag: &'static str,
    field: &Field,
    simulation: &Simulation,
    failures: &mut Failures,
) {
    output.take_if(|writer| !failures.note(flag, write(writer, field, simulation)));
}

fn write(writer: &mut Writer, field: &Field, simulation: &Simulation) -> Result<()> {
    let mut metadata = metadata(Some(simulation.time()), Some(simulation.settings().nu));
    (metadata.seed, metadata.dealias) =
        (simulation.noise_seed(), Some(simulation.settings().scheme.dealias()));
    let latest = |name| simulation.history().column(name).and_then(|mut all| all.next_back());
    let narrowed = |value: Option<f64>| value.map(|it| it as f32).filter(|it| it.is_finite());
    let (nu, h) = (simulation.settings().nu, field.grid().lengths()[1] / 2.0);
    metadata.eps_sgs = narrowed(latest("eps_sgs"));
    metadata.tau_w =
        narrowed(latest("re_tau").filter(|_| nu > 0.0).map(|it| (it * nu / h).powi(2)));
    writer.write(field, &metadata)
}
