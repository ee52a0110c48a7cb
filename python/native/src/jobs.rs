//! Running a tool.

use crate::arrays::{Array, Blank, Lent, locked};
use crate::errors::{InputError, json, parsed, raised, status, worded};
use crate::stages::Stages;
use eddykit::{Error, State};
use eddykit_tools::Tool;
use eddykit_tools::commands::{ALL, find, les_adjoint, les_step};
use eddykit_tools::hosted::call::{Call, Value};
use eddykit_tools::hosted::host::{Event, Function, Reply};
use eddykit_tools::hosted::job;
use eddykit_tools::place::{Bytes, Held};
use numpy::{IntoPyArray, PyReadonlyArrayDyn};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyEllipsis};
use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex};

#[pyfunction]
pub fn tools() -> Vec<String> {
    ALL.iter().map(|(name, _)| name.replace('_', "-")).collect()
}

fn tool(name: &str) -> PyResult<Tool> {
    if name == "rollout" {
        return Ok(les_adjoint::rollout());
    }
    find(name).ok_or_else(|| {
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

/// One value of an argument, as `_native.pyi` lists them.
fn value(given: Bound<PyAny>) -> PyResult<Value> {
    if let Ok((header, bytes)) = given.extract::<(Option<String>, Array)>() {
        let bytes = Arc::new(Lent::new(bytes)?);
        return Ok(Value::Held(match header {
            Some(header) => Held::Array(parsed(&header)?, bytes),
            None => Held::Table(bytes),
        }));
    }
    Ok(match given {
        _ if given.is_none() => Value::Held(Held::Wanted),
        _ if given.is_instance_of::<PyEllipsis>() => Value::Held(Held::Later),
        _ if given.is_instance_of::<PyBool>() => Value::Switch,
        _ => Value::Plain(given.str()?.extract()?),
    })
}

/// An output's path, or the key of one that is wanted in memory.
fn place(path: &Path) -> &OsStr {
    let key = path.to_str().and_then(|name| name.strip_prefix('`')?.strip_suffix('`'));
    key.map_or(path.as_os_str(), OsStr::new)
}

#[pyclass(frozen)]
pub struct Job {
    name: String,
    /// Whether its messages are for a command of the package, and so name flags.
    is_for_shell: bool,
    /// A job that could not start holds its error.
    job: Mutex<Result<job::Job, Error>>,
    /// For the replies to the latest event.
    replies: Mutex<Option<Sender<Reply>>>,
}

impl Job {
    fn worded(&self, text: &str) -> String {
        if self.is_for_shell { eddykit_tools::with_flags(text) } else { worded(&self.name, text) }
    }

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
        inputs: Vec<Bound<PyAny>>,
        keywords: Vec<(String, Vec<Bound<PyAny>>)>,
        functions: Vec<(String, String, bool, bool)>,
        program: PathBuf,
        is_for_shell: bool,
    ) -> PyResult<Self> {
        let values = |given: Vec<_>| given.into_iter().map(value).collect::<PyResult<_>>();
        let keywords = keywords.into_iter().map(|(key, given)| Ok((key, values(given)?)));
        let functions = functions.into_iter().map(|(name, kind, has_state, has_pullback)| {
            Ok(Function { name, kind: kind.parse().map_err(raised)?, has_state, has_pullback })
        });
        let call = Call {
            inputs: values(inputs)?,
            keywords: keywords.collect::<PyResult<_>>()?,
            functions: functions.collect::<PyResult<_>>()?,
            program,
        };
        let job = job::Job::start(tool(name)?, call, &les_step::tool());
        Ok(Self {
            name: name.into(),
            is_for_shell,
            job: Mutex::new(job),
            replies: Mutex::default(),
        })
    }

    fn next_event(&self, py: Python) -> PyResult<Option<Py<PyAny>>> {
        locked(&self.replies).take();
        let event = py.detach(|| match &mut *locked(&self.job) {
            Ok(job) => job.next_event(),
            Err(error) => Some(Event::Done(Err(error.clone()))),
        });
        let keep = |replies| *locked(&self.replies) = Some(replies);
        let converted = event.map(|event| match event {
            Event::Report(mut report) => {
                if let Some(text) = report["text"].as_str() {
                    report["text"] = self.worded(text).into();
                }
                ("report", json(&report)).into_py_any(py)
            }
            Event::Stages(run, everys) => ("stages", Stages::around(*run, &everys)).into_py_any(py),
            Event::Text(text) => ("text", String::from_utf8_lossy(&text)).into_py_any(py),
            Event::Array(path, header, bytes, replies) => {
                keep(replies);
                ("array", place(&path), json(&header), bytes.into_pyarray(py)).into_py_any(py)
            }
            Event::Table(path, table) => {
                let numbers = table.numbers.into_pyarray(py);
                ("table", place(&path), table.header, table.labels, numbers).into_py_any(py)
            }
            Event::Call(request, state, replies) => {
                keep(replies);
                let state = state.into_iter().map(|(name, array)| (name, array.into_pyarray(py)));
                ("call", json(&request), state.collect::<BTreeMap<_, _>>()).into_py_any(py)
            }
            Event::Done(Ok(()) | Err(Error::ClosedPipe)) => ("done", "", 0).into_py_any(py),
            Event::Done(Err(error)) => {
                ("done", self.worded(&error.to_string()), status(&error)).into_py_any(py)
            }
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

    fn fail(&self, cause: String) {
        self.reply(Reply::Fault(cause));
    }

    fn give_array(&self, header: &str, bytes: Array) -> PyResult<()> {
        self.reply(Reply::Array(parsed(header)?, Arc::new(Lent::new(bytes)?)));
        Ok(())
    }

    fn give_state(&self, state: BTreeMap<String, PyReadonlyArrayDyn<f64>>) -> PyResult<()> {
        let copy = |(name, array): (String, PyReadonlyArrayDyn<f64>)| {
            let array = array.as_array();
            let mut values = eddykit::memory::try_zeros(array.len()).map_err(raised)?;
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
