//! Running a closure on one flow.

use super::candidate::Candidate;
use super::case::{self, Case};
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

/// The results of a run, up to its end or its failure.
pub struct Trial {
    pub energy: Curve,
    pub dissipation: Curve,
    pub spectra: Vec<(f64, Curve)>,
    /// The velocities to set beside the case's fields of the same names.
    pub later: Option<Field>,
    pub last: Option<Field>,
    pub failure: Option<String>,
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
    home.map(|(folder, _)| create_folder(folder)).transpose()?;
    let afresh = || candidate.start(start.clone(), case.begin, &case.settings);
    let resumed = home.and_then(|home| resumed(home, candidate));
    let (mut run, mut spectra) =
        resumed.map_or_else(|| afresh().map(|run| (run, Vec::new())), Ok)?;
    observe(Event::Started(&run, case.end));
    let mut saved_at = Instant::now();
    let mut failure = loop {
        if let Err(error) = advance(case, &mut run, &mut spectra) {
            break Some(error.to_string());
        }
        observe(Event::Stepped(&run));
        if run.time() >= case.end {
            break None;
        }
        if let Some((folder, fingerprint)) = home.filter(|_| saved_at.elapsed() > CHECKPOINT_EVERY)
        {
            let spectra = serde_json::to_string(&spectra).expect("plain data");
            let notes = [("closure", fingerprint.into()), ("spectra", spectra)];
            let notes = BTreeMap::from(notes.map(|(name, text)| (name.into(), text)));
            run.save(&folder.join(CHECKPOINT), &notes)?;
            saved_at = Instant::now();
        }
    };
    if let Some((folder, _)) = home {
        write_tables(&run, &spectra, folder)?;
        let _ = std::fs::remove_file(folder.join(CHECKPOINT));
    }
    let column = |name| run.history().column(name).into_iter().flatten();
    let [energy, dissipation] =
        ["energy", "eps_total"].map(|name| column("t").zip(column(name)).collect());
    let last = (case.last.is_some() && failure.is_none()).then(|| run.velocity()).transpose()?;
    drop(run);
    // A short run of its own, since a stop on the way would change the steps of the long one.
    let later = case.later.as_ref().filter(|_| failure.is_none()).and_then(|&(time, _)| {
        let velocity =
            afresh().and_then(|mut run| run.advance_to(time).and_then(|()| run.velocity()));
        velocity.map_err(|error| failure = Some(error.to_string())).ok()
    });
    Ok(Trial { energy, dissipation, spectra, later, last, failure })
}

/// The run that was left unfinished, and its spectra so far, if it can go on as it was.
fn resumed(
    (folder, fingerprint): Home,
    candidate: &Candidate,
) -> Option<(Simulation, Vec<(f64, Curve)>)> {
    let checkpoint = Checkpoint::open(&folder.join(CHECKPOINT), &Ranks::solo()).ok()?;
    let spectra = serde_json::from_str(checkpoint.notes().get("spectra")?).ok()?;
    checkpoint.notes().get("closure").filter(|&saved| saved == fingerprint)?;
    Some((candidate.resume(checkpoint).ok()?, spectra))
}

/// Takes one step, and the spectrum if it is due.
fn advance(case: &Case, run: &mut Simulation, spectra: &mut Vec<(f64, Curve)>) -> Result<()> {
    let due = case.times.get(spectra.len()).copied();
    run.step(due.unwrap_or(case.end))?;
    run.record()?;
    let energies: Vec<f64> = run.history().column("energy").into_iter().flatten().collect();
    let (time, growth) = (run.time(), energies[energies.len() - 1] / energies[0]);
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
        spectra.push((time, case::spectrum(&run.velocity()?)?));
    }
    Ok(())
}

fn write_tables(run: &Simulation, spectra: &[(f64, Curve)], folder: &Path) -> Result<()> {
    let names: Vec<_> = run.history().names().iter().map(String::as_str).collect();
    // A closure that fails at once leaves a history without columns.
    let names = if names.is_empty() { vec!["step", "t"] } else { names };
    let mut history = TableWriter::create(&folder.join("history.csv"), &names)?;
    for row in run.history().rows() {
        history.row(None, &row.iter().copied().map(Some).collect::<Vec<_>>())?;
    }
    history.commit()?;
    let mut table = TableWriter::create(&folder.join("spectra.csv"), &["t", "k", "energy"])?;
    for (time, points) in spectra {
        points
            .iter()
            .try_for_each(|&(k, energy)| table.row(None, &[*time, k, energy].map(Some)))?;
    }
    table.commit()
}
