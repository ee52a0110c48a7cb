//! Running a closure on one flow.

use crate::candidate::Candidate;
use crate::flows::Flow;
use eddykit::io::TableWriter;
use eddykit::{Checkpoint, Error, Ranks, Result, Simulation, analysis};
use eddykit_tools::scoring::Curve;
use eddykit_tools::{Progress, create_folder};
use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, Instant};

pub const CHECKPOINT: &str = "checkpoint.npz";
const CHECKPOINT_EVERY: Duration = Duration::from_secs(30);
/// A closure that gives energy back can run away slowly. These say when to give it up.
const MOST_GROWTH: f64 = 3.0;
const MOST_STEPS_A_POINT: u64 = 50;

/// A run as far as it got.
pub struct Trial {
    pub energy: Curve,
    pub dissipation: Curve,
    pub spectra: Vec<(f64, Curve)>,
    pub failure: Option<String>,
}

/// Runs `flow`, and leaves its tables in `folder`. It takes up a checkpoint with this `fingerprint`.
pub fn run(flow: &Flow, candidate: &Candidate, folder: &Path, fingerprint: &str) -> Result<Trial> {
    create_folder(folder)?;
    let path = folder.join(CHECKPOINT);
    let saved = Checkpoint::open(&path, &Ranks::solo()).ok().and_then(|checkpoint| {
        let notes = checkpoint.notes();
        let spectra = serde_json::from_str(notes.get("spectra")?).ok()?;
        (notes.get("closure")? == fingerprint).then_some((checkpoint, spectra))
    });
    let (mut run, mut spectra) = match saved {
        Some((checkpoint, spectra)) => (candidate.resume(checkpoint)?, spectra),
        None => (candidate.start(flow.start.clone(), &flow.settings)?, Vec::new()),
    };
    let mut progress = Progress::new(&run, Some(flow.end), None, true);
    let mut saved_at = Instant::now();
    let failure = loop {
        progress.start_step();
        if let Err(error) = advance(flow, &mut run, &mut spectra) {
            break Some(error.to_string());
        }
        progress.update(&run);
        if run.time() >= flow.end {
            break None;
        }
        if saved_at.elapsed() > CHECKPOINT_EVERY {
            let spectra = serde_json::to_string(&spectra).expect("plain data");
            let notes = [("closure", fingerprint.into()), ("spectra", spectra)];
            run.save(&path, &BTreeMap::from(notes.map(|(name, text)| (name.into(), text))))?;
            saved_at = Instant::now();
        }
    };
    write_tables(&run, &spectra, folder)?;
    let _ = std::fs::remove_file(path);
    let column = |name| run.history().column(name).into_iter().flatten();
    let [energy, dissipation] =
        ["energy", "eps_total"].map(|name| column("t").zip(column(name)).collect());
    Ok(Trial { energy, dissipation, spectra, failure })
}

/// Takes one step, and the spectrum if it is due.
fn advance(flow: &Flow, run: &mut Simulation, spectra: &mut Vec<(f64, Curve)>) -> Result<()> {
    let due = flow.times.get(spectra.len()).copied();
    run.step(due.unwrap_or(flow.end))?;
    run.record()?;
    let energies: Vec<f64> = run.history().column("energy").into_iter().flatten().collect();
    let (time, growth) = (run.time(), energies[energies.len() - 1] / energies[0]);
    if growth > MOST_GROWTH {
        return Err(Error::Run(format!(
            "the run blew up: by t = {time:.3} its energy had grown {MOST_GROWTH} times"
        )));
    }
    if run.steps() > MOST_STEPS_A_POINT * run.grid().points()[0] as u64 {
        return Err(Error::Run(format!(
            "the closure is so stiff that {} steps reached only t = {time:.3}",
            run.steps()
        )));
    }
    if due == Some(time) {
        let spectrum = analysis::spectrum(&run.velocity()?)?;
        spectra.push((time, spectrum.k.into_iter().zip(spectrum.energy).skip(1).collect()));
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
