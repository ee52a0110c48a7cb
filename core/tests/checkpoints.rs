//! Damaged checkpoints give an error or the right run, and never a panic.

use eddykit::{Checkpoint, Error, Grid, Model, Ranks, Result, Settings, Simulation, flows};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use std::fs::File;
use std::path::Path;

fn resumed_energy(path: &Path) -> Result<f64> {
    let checkpoint = Checkpoint::open(path, &Ranks::solo())?;
    let settings = checkpoint.settings().clone();
    let mut simulation = checkpoint.resume(&settings)?;
    simulation.advance_to(simulation.time() + 0.7)?;
    Ok(simulation.history().column("energy").unwrap().next_back().unwrap())
}

fn says_damaged(error: &Error) -> bool {
    let causes = ["is not a whole eddykit checkpoint", "it is damaged"];
    matches!(error, Error::Input(message) if causes.iter().any(|cause| message.contains(cause)))
}

/// A copy of a checkpoint, with each entry under the name that `rename` gives it, if any.
fn repacked(from: &Path, to: &Path, rename: impl Fn(&str) -> Option<String>) {
    let mut archive = zip::ZipArchive::new(File::open(from).unwrap()).unwrap();
    let mut copy = zip::ZipWriter::new(File::create(to).unwrap());
    for index in 0..archive.len() {
        let entry = archive.by_index(index).unwrap();
        if let Some(name) = rename(std::str::from_utf8(entry.name_raw()).unwrap()) {
            copy.raw_copy_file_rename(entry, name).unwrap();
        }
    }
    copy.finish().unwrap();
}

#[test]
fn a_checkpoint_that_has_lost_an_array_never_resumes() {
    let folder = tempfile::tempdir().unwrap();
    let (old, new, copy) = (
        Path::new("../tests/fixtures/checkpoint-v1-noise.npz"),
        &folder.path().join("new.npz"),
        &folder.path().join("copy.npz"),
    );
    let checkpoint = Checkpoint::open(old, &Ranks::solo()).unwrap();
    let settings = checkpoint.settings().clone();
    checkpoint.resume(&settings).unwrap().save(new, &Default::default()).unwrap();
    repacked(new, copy, |name| Some(name.into()));
    assert_eq!(resumed_energy(copy), resumed_energy(old));
    for array in ["scalar.npy", "noise.npy", "variance.npy"] {
        repacked(new, copy, |name| (name != array).then(|| name.into()));
        assert!(says_damaged(&resumed_energy(copy).unwrap_err()), "{array}");
        for (saved, wrong) in [(old, "other.npy"), (old, "other"), (new, "other.npy")] {
            repacked(saved, copy, |name| Some(if name == array { wrong } else { name }.into()));
            assert!(says_damaged(&resumed_energy(copy).unwrap_err()), "{array} as {wrong}");
        }
    }
}

#[test]
fn truncated_or_mutated_checkpoints_are_never_misread() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("c.npz");
    let mut settings = Settings::default();
    (settings.nu, settings.model) = (0.01, Model::Temporal);
    let mut simulation =
        Simulation::new(flows::taylor_green(Grid::cube(4).unwrap()).unwrap(), 0.0, &settings)
            .unwrap();
    [0.1, 0.2, 0.3].into_iter().for_each(|time| simulation.advance_to(time).unwrap());
    simulation.save(&path, &Default::default()).unwrap();
    let (whole, expected) = (std::fs::read(&path).unwrap(), resumed_energy(&path).unwrap());

    let config = Config {
        cases: 1500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let damage = (0..whole.len(), 1..=255u8, prop::bool::weighted(0.1));
    let outcome = TestRunner::new(config).run(&damage, |(at, flip, is_cut)| {
        let mut bytes = whole.clone();
        bytes[at] ^= flip;
        std::fs::write(&path, &bytes[..if is_cut { at } else { bytes.len() }]).unwrap();
        match resumed_energy(&path) {
            // Some bytes of a zip file, such as its dates, mean nothing to a run.
            Ok(energy) => prop_assert!(!is_cut && energy == expected),
            Err(error) => prop_assert!(says_damaged(&error), "{error}"),
        }
        Ok(())
    });
    outcome.unwrap();
}
