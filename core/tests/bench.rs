//! A closure that is written in Rust, judged by the bench.

use eddykit::bench::Bench;
use eddykit::ndarray::Axis;
use eddykit::{ClosureKind, Error, ExternalClosure, Field, Flow, Model, Result};

/// The gradient model, `τ_ij = (Δ²/12) Σk G_ik G_jk`, which is `--model clark` on a cube.
struct Clark;

impl ExternalClosure for Clark {
    fn kind(&self) -> ClosureKind {
        ClosureKind::Stress
    }

    fn answer(&mut self, flow: &Flow) -> Result<Field> {
        let (grid, gradient) = (flow.velocity().grid(), flow.gradient());
        let mut stress = Field::zeros(eddykit::Kind::Tensor, grid)?;
        let pairs = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)];
        for (mut entry, (i, j)) in stress.values_mut().outer_iter_mut().zip(pairs) {
            let products = &gradient.index_axis(Axis(0), i) * &gradient.index_axis(Axis(0), j);
            entry.assign(&(products.sum_axis(Axis(0)) * grid.delta().powi(2) / 12.0));
        }
        Ok(stress)
    }
}

fn apriori() -> Bench {
    let mut bench = Bench::default();
    (bench.quick, bench.tests) = (true, vec!["apriori".into()]);
    bench
}

#[test]
fn a_closure_in_rust_scores_as_the_model_that_it_copies() -> Result<()> {
    let (folder, mut own, mut built_in) = (tempfile::tempdir().unwrap(), apriori(), apriori());
    own.add_closure(|_, _| Ok(Clark));
    built_in.models = vec![Model::Clark];
    let (own, built_in) = (own.run(folder.path())?, built_in.run(folder.path())?);
    assert_eq!(own.scores.len(), 4);
    for (own, built_in) in own.scores.iter().zip(&built_in.scores) {
        assert_eq!((&*own.closure, &*built_in.closure), ("own closure", "clark"));
        assert!((own.value.unwrap() - built_in.value.unwrap()).abs() < 1e-9, "{}", own.measure);
    }
    assert!(folder.path().join("report.html").is_file());
    Ok(())
}

#[test]
fn a_bench_that_cannot_run_says_why_and_writes_nothing() {
    let (folder, mut bench) = (tempfile::tempdir().unwrap(), apriori());
    let refusal = |bench: &Bench| bench.run(folder.path()).unwrap_err().to_string();
    assert!(refusal(&bench).contains("add_closure"));
    bench.add_closure(|_, _| Err::<Clark, _>(Error::Input("no weights".into())));
    assert!(refusal(&bench).contains("no weights"));
    bench.tests = vec!["decay".into()];
    assert!(refusal(&bench).contains("decay-n32"));
    (bench.models, bench.constants) = (vec![Model::Wale], vec![("typo".into(), "1".into())]);
    assert!(refusal(&bench).contains("typo"));
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}
