//! Running a tool.

use crate::arrays::{Blank, Lent};
use crate::errors::{InputError, json, parsed};
use eddykit::{Error, State};
use eddykit_tools::Tool;
use eddykit_tools::commands::ALL;
use eddykit_tools::hosted::host::{Bytes, Event, Function, Input, Provided, Reply};
use eddykit_tools::hosted::job;
use eddykit_tools::with_flags;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArrayDyn};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

type Array<'py> = Bound<'py, PyArray1<u8>>;

#[pyfunction]
pub fn tools() -> Vec<String> {
    ALL.iter().map(|(name, _)| name.replace('_', "-")).collect()
}

fn tool(name: &str) -> PyResult<Tool> {
    let found = tools().iter().position(|known| known == name).map(|index| ALL[index].1());
    found.ok_or_else(|| {
        InputError::new_err(format!(
            "there is no tool {name:?}: choose one of {}",
            tools().join(", ")
        ))
    })
}

#[pyfunction]
pub fn flags(name: &str) -> PyResult<String> {
    Ok(json(&tool(name)?.flags()))
}

#[pyfunction]
pub fn manual(name: &str) -> PyResult<String> {
    Ok(json(&tool(name)?.manual()))
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[pyclass(frozen)]
pub struct Job {
    /// A job that could not start holds its error.
    job: Mutex<Result<job::Job, Error>>,
    /// For the replies to the latest event.
    replies: Mutex<Option<Sender<Reply>>>,
}

impl Job {
    fn reply(&self, reply: Reply) {
        if let Some(replies) = &*locked(&self.replies) {
            let _ = replies.send(reply);
        }
    }
}

#[pymethods]
impl Job {
    #[new]
    fn new(
        name: &str,
        arguments: Vec<OsString>,
        inputs: Vec<(PathBuf, Option<String>, Option<Array>)>,
        functions: Vec<(String, bool, bool)>,
        program: PathBuf,
    ) -> PyResult<Self> {
        let mut provided = Provided { program, ..Provided::default() };
        for (path, header, bytes) in inputs {
            let input = match (header, bytes.map(Lent::new).transpose()?) {
                (Some(header), Some(bytes)) => Input::Array(parsed(&header)?, Arc::new(bytes)),
                (None, Some(bytes)) => Input::Table(Arc::new(bytes)),
                (_, None) => Input::Later,
            };
            provided.inputs.insert(path, input);
        }
        let functions = functions.into_iter().map(|(name, has_state, has_pullback)| Function {
            name,
            has_state,
            has_pullback,
        });
        provided.functions.extend(functions);
        let job = job::Job::start(tool(name)?, arguments, Arc::new(provided));
        Ok(Self { job: Mutex::new(job), replies: Mutex::default() })
    }

    fn next_event(&self, py: Python) -> PyResult<Option<Py<PyAny>>> {
        locked(&self.replies).take();
        let event = py.detach(|| match &mut *locked(&self.job) {
            Ok(job) => job.next_event(),
            Err(error) => Some(Event::Done(Err(error.clone()))),
        });
        let keep = |replies| *locked(&self.replies) = Some(replies);
        let converted = event.map(|event| match event {
            Event::Report(report) => ("report", json(&report)).into_py_any(py),
            Event::Text(text) => ("text", String::from_utf8_lossy(&text)).into_py_any(py),
            Event::Array(path, header, bytes, replies) => {
                keep(replies);
                ("array", path.as_os_str(), json(&header), bytes.into_pyarray(py)).into_py_any(py)
            }
            Event::Table(path, table) => {
                let numbers = table.numbers.into_pyarray(py);
                ("table", path.as_os_str(), table.header, table.labels, numbers).into_py_any(py)
            }
            Event::Call(request, state, replies) => {
                keep(replies);
                let state = state.into_iter().map(|(name, array)| (name, array.into_pyarray(py)));
                ("call", json(&request), state.collect::<BTreeMap<_, _>>()).into_py_any(py)
            }
            Event::Done(Ok(()) | Err(Error::ClosedPipe)) => ("done", 0, "").into_py_any(py),
            Event::Done(Err(Error::Input(message))) => {
                ("done", 2, with_flags(&message)).into_py_any(py)
            }
            Event::Done(Err(error)) => ("done", 1, with_flags(&error.to_string())).into_py_any(py),
        });
        converted.transpose()
    }

    fn fill(&self, py: Python, name: String, target: Array) -> PyResult<bool> {
        let (filled, wait) = mpsc::channel();
        self.reply(Reply::Fill(name, Box::new(Blank(Lent::new(target)?)), filled));
        Ok(py.detach(move || wait.recv().is_ok()))
    }

    fn answer(&self, components: Vec<Array>) -> PyResult<()> {
        let lent = components.into_iter().map(|part| Ok(Arc::new(Lent::new(part)?) as Bytes));
        lent.collect::<PyResult<_>>().map(|parts| self.reply(Reply::Answer(parts)))
    }

    fn give_array(&self, header: &str, bytes: Array) -> PyResult<()> {
        self.reply(Reply::Array(parsed(header)?, Arc::new(Lent::new(bytes)?)));
        Ok(())
    }

    fn give_state(&self, state: BTreeMap<String, PyReadonlyArrayDyn<f64>>) -> PyResult<()> {
        let copy = |(name, array): (String, PyReadonlyArrayDyn<f64>)| {
            let array = array.as_array();
            let mut values =
                eddykit::memory::try_zeros(array.len()).map_err(crate::errors::raised)?;
            values.iter_mut().zip(&array).for_each(|(own, value)| *own = *value);
            let own = eddykit::ndarray::ArrayD::from_shape_vec(array.shape(), values);
            Ok((name, own.expect("that many")))
        };
        let state = state.into_iter().map(copy).collect::<PyResult<State>>();
        state.map(|state| self.reply(Reply::State(state)))
    }

    fn stop(&self, py: Python) {
        py.detach(|| locked(&self.job).iter().for_each(job::Job::stop));
    }
}
