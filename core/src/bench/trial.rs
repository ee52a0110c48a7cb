//! Running a closure on one flow.

use super::candidate::Candidate;
use super::case::{self, Case, Target};
use super::wall;
use crate::analysis::{Rows, wall_units};
use crate::base::curve::Curve;
use crate::base::error::{Error, Result};
use crate::base::field::Field;
use crate::base::message::Message;
use crate::base::ranks::Ranks;
use crate::io::{TableWriter, create_folder};
use crate::run::checkpoint::Checkpoint;
use crate::run::simulation::Simulation;
use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, Instant};

pub const CHECKPOINT: &str = "checkpoint.npz";
const CHECKPOINT_EVERY: Duration = Duration::from_secs(30);

/// What a bench reports while it runs.
pub enum Event<'a> {
    /// A note or a warning.
    Message(Message),
    /// A run is about to take its first step, and will end at this time.
    Started(&'a Simulation, f64),
    /// It has taken a step.
    Stepped(&'a Simulation),
}

pub type Observer<'a> = &'a mut dyn FnMut(Event);

/// At each time, the rows `k, E` of a spectrum, or a channel's profiles.
type Samples = Vec<(f64, Rows)>;

/// The results of a run, up to its end or its failure.
#[derive(Default)]
pub struct Trial {
    pub energy: Curve,
    pub dissipation: Curve,
    pub samples: Samples,
    /// The velocities to set beside the case's fields of the same names.
    pub later: Option<Field>,
    pub last: Option<Field>,
    pub failure: Option<String>,
    /// Whether it failed before the closure had given any answer.
    pub cannot_run: bool,
}

impl Trial {
    pub fn spectra(&self) -> Vec<(f64, Curve)> {
        let curve = |rows: &Rows| rows.iter().map(|row| (row[0], row[1])).collect();
        self.samples.iter().map(|(time, rows)| (*time, curve(rows))).collect()
    }

    /// A channel's mean profiles in wall units. A run that failed has none.
    pub fn profiles(&self) -> Rows {
        if self.failure.is_none() { wall_units::mean(self.samples.clone()) } else { Vec::new() }
    }
}

/// The folder for a run's tables and checkpoint, and what a checkpoint there must be of to be resumed.
pub type Home<'a> = (&'a Path, &'a str);

/// Runs `case` from `start`. Without a `home` it leaves no files.
pub fn run(
    case: &Case,
    start: &Field,
    candidate: &Candidate,
    home: Option<Home>,
    observe: Observer,
) -> Result<Trial> {
    let afresh = || candidate.start(start.clone(), case.begin, &case.settings);
    let begun = || afresh().and_then(|mut run| run.record().map(|()| (run, Vec::new())));
    let (mut run, mut samples) =
        match home.and_then(|home| resumed(home, candidate)).map_or_else(begun, Ok) {
            Ok(begun) => begun,
            Err(error) => {
                let failure = Some(error.to_string());
                return Ok(Trial { failure, cannot_run: true, ..Trial::default() });
            }
        };
    home.map(|(folder, _)| create_folder(folder)).transpose()?;
    observe(Event::Started(&run, case.end));
    let mut saved_at = Instant::now();
    let failure = loop {
        if let Err(error) = advance(case, &mut run, &mut samples) {
            break Some(error.to_string());
        }
        observe(Event::Stepped(&run));
        if run.time() >= case.end {
            break None;
        }
        if let Some((folder, stamp)) = home.filter(|_| saved_at.elapsed() > CHECKPOINT_EVERY) {
            let samples = serde_json::to_string(&samples).expect("plain data");
            let notes = [("closure", stamp.into()), ("samples", samples)];
            let notes = BTreeMap::from(notes.map(|(name, text)| (name.into(), text)));
            run.save(&folder.join(CHECKPOINT), &notes)?;
            saved_at = Instant::now();
        }
    };
    let column = |name| run.history().column(name).into_iter().flatten();
    let [energy, dissipation] =
        ["energy", "eps_total"].map(|name| column("t").zip(column(name)).collect());
    let last = failure.is_none().then(|| run.velocity()).transpose()?;
    let mut trial = Trial { energy, dissipation, samples, last, failure, ..Trial::default() };
    if let Some((folder, _)) = home {
        write_tables(case, &run, &trial, folder)?;
        let _ = std::fs::remove_file(folder.join(CHECKPOINT));
    }
    drop(run);
    // A short run of its own, since a stop on the way would change the steps of the long one.
    if let Some((time, _)) = case.later.as_ref().filter(|_| trial.failure.is_none()) {
        match afresh().and_then(|mut run| run.advance_to(*time).and_then(|()| run.velocity())) {
            Ok(velocity) => trial.later = Some(velocity),
            Err(error) => trial.failure = Some(error.to_string()),
        }
    }
    Ok(trial)
}

/// The run that was left unfinished, and its samples so far, if it can go on as it was.
fn resumed((folder, stamp): Home, candidate: &Candidate) -> Option<(Simulation, Samples)> {
    let checkpoint = Checkpoint::open(&folder.join(CHECKPOINT), &Ranks::solo()).ok()?;
    let samples = serde_json::from_str(checkpoint.notes().get("samples")?).ok()?;
    checkpoint.notes().get("closure").filter(|&saved| saved == stamp)?;
    Some((candidate.resume(checkpoint).ok()?, samples))
}

/// Takes one step, and a sample if it is due.
fn advance(case: &Case, run: &mut Simulation, samples: &mut Samples) -> Result<()> {
    let due = case.times.get(samples.len()).copied();
    run.step(due.unwrap_or(case.end))?;
    run.record()?;
    let mut energies = run.history().column("energy").into_iter().flatten();
    let ends = energies.next().zip(energies.next_back());
    let (time, growth) = (run.time(), ends.map_or(1.0, |(first, last)| last / first));
    drop(energies);
    if growth > case.most_growth {
        return Err(Error::Run(format!(
            "the run blew up: by t = {time:.3} its energy had grown {:.0} times",
            case.most_growth
        )));
    }
    if run.steps() > case.most_steps {
        return Err(Error::Run(format!(
            "the closure is so stiff that {} steps reached only t = {time:.3}",
            run.steps()
        )));
    }
    if due == Some(time) {
        let rows = match &case.target {
            Target::Wall(target) => target.sample(run)?,
            _ => case::spectrum(&run.velocity()?)?.into_iter().map(|(k, e)| vec![k, e]).collect(),
        };
        samples.push((time, rows));
    }
    Ok(())
}

fn write_tables(case: &Case, run: &Simulation, trial: &Trial, folder: &Path) -> Result<()> {
    let write = |name: &str, header: Vec<&str>, rows: &mut dyn Iterator<Item = Vec<f64>>| {
        let mut table = TableWriter::create(&folder.join(name), &header)?;
        for row in rows {
            table.row(None, &row.into_iter().map(Some).collect::<Vec<_>>())?;
        }
        table.commit()
    };
    let names = run.history().names().iter().map(String::as_str).collect();
    write("history.csv", names, &mut run.history().rows().map(Vec::from))?;
    if let Target::Wall(_) = case.target {
        return write("profiles.csv", wall::columns(), &mut trial.profiles().into_iter());
    }
    let samples = trial.samples.iter();
    let mut rows = samples.flat_map(|(t, rows)| rows.iter().map(|row| vec![*t, row[0], row[1]]));
    write("spectra.csv", vec!["t", "k", "energy"], &mut rows)
}
