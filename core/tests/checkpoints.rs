//! Damaged checkpoints give an error or the right run, and never a panic.

use eddykit::{Checkpoint, Grid, Model, Ranks, Result, Settings, Simulation, flows};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use std::path::Path;

fn resumed_energy(path: &Path) -> Result<f64> {
    let checkpoint = Checkpoint::open(path, &Ranks::solo())?;
    let settings = checkpoint.settings().clone();
    let mut simulation = checkpoint.resume(&settings)?;
    simulation.advance_to(1.0)?;
    Ok(simulation.history().column("energy").unwrap().next_back().unwrap())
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
        prop_assert!(resumed_energy(&path).ok().is_none_or(|energy| energy == expected));
        Ok(())
    });
    outcome.unwrap();
}
