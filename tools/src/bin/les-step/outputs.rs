//! The files of a run. All are tried before the computing starts, and none appears unfinished.

use crate::args::Args;
use eddykit::io::{Output, Writer};
use eddykit::{Error, Field, Precision, Ranks, Result, Simulation};
use eddykit_tools::{RootTable, create_folder, metadata, require, say};
use std::path::Path;

pub struct Outputs<'a> {
    args: &'a Args,
    ranks: &'a Ranks,
    velocity: Writer,
    scalar: Option<Writer>,
    /// For `--snapshots -`.
    stream: Option<Writer>,
    history: Option<RootTable>,
    /// The rows of the present run that the history file has.
    logged: usize,
}

impl<'a> Outputs<'a> {
    pub fn create(args: &'a Args, precision: Precision, ranks: &'a Ranks) -> Result<Self> {
        let (stream, folder) = match args.snapshots.as_deref() {
            Some(path) if path == Path::new("-") => (Some(path), None),
            folder => (None, folder),
        };
        let try_paths = || {
            folder.map(create_folder).transpose()?;
            let snapshot = folder.map(|folder| folder.join("u.npy"));
            let paths = [args.history.as_deref(), args.restart_file(), snapshot.as_deref()];
            // Opening a named pipe just to try it would end its reader.
            let files = paths
                .into_iter()
                .flatten()
                .filter(|path| !path.exists() || path.is_file() || path.is_dir());
            files.map(Output::create).try_for_each(|output| output.map(drop))
        };
        ranks.agree(if ranks.is_root() { try_paths() } else { Ok(()) })?;
        let create = |path: &Path| Writer::create(path, precision, ranks);
        let (velocity, scalar) =
            (create(&args.output)?, args.scalar_output.as_deref().map(create).transpose()?);
        let stream = stream.map(create).transpose()?;
        Ok(Self { args, ranks, velocity, scalar, stream, history: None, logged: 0 })
    }

    pub fn begin(&mut self, simulation: &Simulation) -> Result<()> {
        self.logged = 0;
        require!(
            self.scalar.is_none() || simulation.scalar()?.is_some(),
            "the run has no scalar: leave out --scalar-output"
        );
        Ok(())
    }

    /// Brings the history file up to date.
    pub fn log(&mut self, simulation: &Simulation) -> Result<()> {
        let (Some(path), history) = (&self.args.history, simulation.history()) else {
            return Ok(());
        };
        if self.history.is_none() {
            let names: Vec<&str> = history.names().iter().map(String::as_str).collect();
            self.history = Some(RootTable::create(path, &names, self.ranks)?);
        }
        let rows = history
            .rows()
            .skip(self.logged)
            .map(|row| row.iter().copied().map(Some).collect::<Vec<_>>());
        self.logged = history.rows().len();
        let written = self.history.as_mut().expect("just created").rows(rows);
        self.outlive(written)
    }

    /// A closed pipe ends the run only if no file is waiting for it.
    fn outlive(&self, written: Result<()>) -> Result<()> {
        match written {
            Err(Error::ClosedPipe) if !self.args.output_files().is_empty() => Ok(()),
            other => other,
        }
    }

    pub fn snapshot(&mut self, simulation: &Simulation) -> Result<()> {
        if let Some(stream) = &mut self.stream {
            let written = write(stream, &simulation.velocity()?, simulation);
            return self.outlive(written);
        }
        let folder = self.args.snapshots.as_ref().expect("clap requires it");
        let save = |name: &str, field: Field| {
            let path = folder.join(format!("{name}-{}.npy", label(simulation.time())));
            let mut writer = Writer::create(&path, simulation.settings().precision, self.ranks)?;
            write(&mut writer, &field, simulation)?;
            writer.commit()
        };
        save("u", simulation.velocity()?)?;
        simulation.scalar()?.map_or(Ok(()), |scalar| save("scalar", scalar))
    }

    /// Saves the run if it has a file for that, and says how to go on.
    pub fn save_unfinished(&self, simulation: &Simulation) -> Result<String> {
        let Some(path) = self.args.restart_file() else {
            return Ok("nothing was saved, for lack of --checkpoint".into());
        };
        self.save(simulation, path)?;
        Ok(format!("continue with --resume {}", path.display()))
    }

    /// Saves a sound state whose closure has failed. A blow-up leaves the last checkpoint alone.
    pub fn rescue(&self, simulation: &Simulation, error: Error) -> Error {
        if !matches!(error, Error::Closure(_)) {
            return error;
        }
        // A user's program fails more often than ours, so its run is saved even unasked.
        let unasked = format!("les-step-{}.npz", std::process::id());
        let path =
            self.args.restart_file().or((simulation.steps() > 0).then_some(Path::new(&unasked)));
        let advice = match path.map(|path| (path.display(), self.save(simulation, path))) {
            Some((path, Ok(()))) => {
                format!("; the run is saved at step {} for --resume {path}", simulation.steps())
            }
            Some((_, Err(error))) => format!("; {error}"),
            None => String::new(),
        };
        Error::Closure(format!("{error}{advice}"))
    }

    fn save(&self, simulation: &Simulation, path: &Path) -> Result<()> {
        simulation.save(path, &self.args.closure.notes())
    }

    /// Writes the end of one run.
    pub fn finish(&mut self, simulation: &Simulation) -> Result<()> {
        if let Some(path) = &self.args.checkpoint {
            self.save(simulation, path)?;
        }
        if let Some(writer) = &mut self.scalar
            && let Some(scalar) = simulation.scalar()?
        {
            let written = write(writer, &scalar, simulation);
            self.outlive(written)?;
        }
        let written = write(&mut self.velocity, &simulation.velocity()?, simulation);
        self.outlive(written)
    }

    /// Keeps the history however the runs ended, and the fields only if they all succeeded.
    pub fn close(self, outcome: Result<()>) -> Result<()> {
        let unless_closed = |committed: Result<()>| {
            committed.or_else(|error| if error == Error::ClosedPipe { Ok(()) } else { Err(error) })
        };
        let history = unless_closed(self.history.map_or(Ok(()), RootTable::commit));
        if let (Err(first), Err(second)) = (&outcome, &history)
            && first != second
        {
            say(second);
        }
        outcome.and(history)?;
        self.scalar
            .into_iter()
            .chain([self.velocity])
            .try_for_each(|writer| unless_closed(writer.commit()))
    }
}

fn write(writer: &mut Writer, field: &Field, simulation: &Simulation) -> Result<()> {
    writer.write(field, &metadata(Some(simulation.time()), Some(simulation.settings().nu)))
}

/// A time as a part of a file name that sorts: six decimals, and more only where it has more.
fn label(time: f64) -> String {
    let digits = (11 - time.abs().max(1e-30).log10().floor() as i32).max(6) as usize;
    let text = format!("{time:0width$.digits$}", width = digits + 5);
    let spare = (text.len() - text.trim_end_matches('0').len()).min(digits - 6);
    text[..text.len() - spare].to_string()
}
