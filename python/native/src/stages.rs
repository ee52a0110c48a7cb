//! A run's stages as pure functions of arrays, for the rollouts.

use crate::arrays::{Array, Blank, Lent, locked};
use crate::errors::{ToolError, json, parsed, status, worded};
use bytemuck::cast_slice;
use eddykit::{Error, Every, Field, Grid, Result, Stagewise};
use eddykit_tools::exchange;
use eddykit_tools::hosted::workers::Workers;
use numpy::{IntoPyArray, PyArray1, PyArray4};
use pyo3::prelude::*;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

#[pyclass]
pub struct Stages {
    run: Arc<Mutex<Stagewise>>,
    grid: Grid,
    #[pyo3(get)]
    about: String,
    #[pyo3(set)]
    threads: usize,
}

fn error(error: Error) -> PyErr {
    ToolError::new_err((worded("rollout", &error.to_string()), status(&error)))
}

fn lent<const N: usize>(arrays: [Array; N]) -> PyResult<[Lent; N]> {
    let all = arrays.into_iter().map(Lent::new).collect::<PyResult<Vec<_>>>()?;
    Ok(all.try_into().ok().expect("as many"))
}

/// The components of each closure's answer.
struct Answers(Vec<Vec<Lent>>);

impl Answers {
    fn new(given: Vec<Vec<Array>>) -> PyResult<Self> {
        let each = given.into_iter().map(|parts| parts.into_iter().map(Lent::new).collect());
        each.collect::<PyResult<_>>().map(Self)
    }

    fn fields(&self, grid: Grid) -> Result<Vec<Field>> {
        let field = |parts: &Vec<Lent>| {
            let parts: Vec<_> = parts.iter().map(|part| cast_slice(part.as_ref())).collect();
            exchange::assemble(&parts, grid).map_err(Error::Input)
        };
        self.0.iter().map(field).collect()
    }
}

impl Stages {
    pub fn around(mut run: Stagewise, everys: &[Every]) -> Self {
        let (stages, grid) = (run.stages(), run.simulation().grid());
        let settings = run.simulation().settings();
        let about = serde_json::json!({
            "nu": settings.nu, "box": grid.lengths(), "stages": stages,
            "filter_width": settings.resolved_filter_width(),
            "test_filter": settings.resolved_test_filter().to_string(),
            "dealias": settings.scheme.dealias().to_string(),
            "scheme": settings.scheme.name().to_string(), "walls": grid.geometry(),
            "are_frozen": everys.iter().map(|&every| every == Every::Step).collect::<Vec<_>>(),
        });
        Self { run: Arc::new(Mutex::new(run)), grid, about: about.to_string(), threads: 0 }
    }

    /// Does `work` on the run's threads, one call at a time.
    fn work<R: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&mut Stagewise, Grid) -> Result<R> + Send + 'static,
    ) -> PyResult<R> {
        let (run, grid) = (self.run.clone(), self.grid);
        let work = move || work(&mut locked(&run), grid);
        py.detach(|| Workers::run(self.threads, work)).map_err(error)
    }
}

#[pymethods]
impl Stages {
    fn start<'py>(&self, py: Python<'py>) -> (Array<'py>, String) {
        let (state, notes) = locked(&self.run).start();
        (state.into_pyarray(py), json(&notes))
    }

    fn read<'py>(&self, py: Python<'py>, state: Array, name: String) -> PyResult<Values<'py>> {
        let state = Lent::new(state)?;
        let values = self.work(py, move |run, _| {
            if name == "velocity" || name == "start" {
                let read =
                    if name == "start" { Stagewise::pull_start } else { Stagewise::velocity };
                return Ok(exchange::values(&read(run, state.as_ref())?).to_vec());
            }
            let (gradient, _) = run.gradient(state.as_ref()).into_raw_vec_and_offset();
            if name == "gradient" {
                return Ok(gradient);
            }
            let mut strain = eddykit::memory::try_zeros(gradient.len())?;
            exchange::symmetrise(&gradient, &mut strain);
            Ok(strain)
        });
        Ok(values?.into_pyarray(py))
    }

    fn pull_read(&self, py: Python, cotangents: [Array; 2], target: Array) -> PyResult<()> {
        let (cotangents, mut target) = (lent(cotangents)?, Blank(Lent::new(target)?));
        self.work(py, move |run, grid| {
            let parts = cotangents
                .each_ref()
                .map(|it| bytemuck::try_cast_slice(it.as_ref()).unwrap_or_default());
            run.pull_flow(
                exchange::flow_gradient(&parts, grid).map_err(Error::Input)?,
                target.as_mut(),
            )
        })
    }

    fn advance(
        &self,
        py: Python,
        notes: &str,
        answers: Vec<Vec<Array>>,
        given: [Array; 3],
        new: [Array; 2],
    ) -> PyResult<String> {
        let (notes, answers) = (parsed(notes)?, Answers::new(answers)?);
        let (given, mut new) = (lent(given)?, lent(new)?.map(Blank));
        self.work(py, move |run, grid| {
            let (given, new) =
                (given.each_ref().map(Lent::as_ref), new.each_mut().map(Blank::as_mut));
            run.advance(notes, answers.fields(grid)?, given, new).map(|notes| json(&notes))
        })
    }

    fn pull_back<'py>(
        &self,
        py: Python<'py>,
        notes: &str,
        answers: Vec<Vec<Array>>,
        given: [Array; 4],
        found: [Array; 3],
    ) -> PyResult<(Vec<Cotangent<'py>>, BTreeMap<String, f64>)> {
        let (notes, answers) = (parsed(notes)?, Answers::new(answers)?);
        let (given, mut found) = (lent(given)?, lent(found)?.map(Blank));
        let (of_answers, constants) = self.work(py, move |run, grid| {
            let ([a, b, c, d], found) =
                (given.each_ref().map(Lent::as_ref), found.each_mut().map(Blank::as_mut));
            run.pull_back(&notes, answers.fields(grid)?, [a, b], [c, d], found)
        })?;
        let of_answers = of_answers.iter().map(|field| PyArray4::from_array(py, &field.values()));
        Ok((of_answers.collect(), constants))
    }
}

type Values<'py> = Bound<'py, PyArray1<f64>>;
type Cotangent<'py> = Bound<'py, PyArray4<f64>>;

#[pyfunction]
pub fn trim_heap() {
    eddykit_tools::allocator::trim();
}
