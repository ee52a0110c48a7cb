//! Headers, sidecars, tables, and files that appear whole.

use crate::errors::{json, parsed, raised};
use eddykit::io::{self, Column, Table};
use eddykit_tools::hosted::workers::Workers;
use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use std::io::Read;
use std::path::PathBuf;

/// A Python stream, with the exception that it has raised.
struct Stream<'py>(Bound<'py, PyAny>, Option<PyErr>);

impl Read for Stream<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let read = || self.0.call_method1("read", (buffer.len(),))?.extract().map_err(PyErr::from);
        let bytes: PyResult<PyBackedBytes> = read();
        match bytes {
            Ok(bytes) => (&*bytes).read(buffer),
            Err(error) => {
                self.1 = Some(error);
                Err(std::io::ErrorKind::Other.into())
            }
        }
    }
}

#[pyfunction]
pub fn next_array(
    stream: Bound<PyAny>,
    name: &str,
    available: Option<u64>,
) -> PyResult<Option<(String, u64)>> {
    let mut stream = Stream(stream, None);
    let array = io::next_array(&mut stream, name, available);
    let array = array.map_err(|error| stream.1.unwrap_or_else(|| raised(error)))?;
    Ok(array.map(|(header, bytes)| (json(&header), bytes)))
}

#[pyclass]
pub struct Descriptions(io::Descriptions);

#[pymethods]
impl Descriptions {
    #[new]
    fn new(path: PathBuf) -> PyResult<Self> {
        io::Descriptions::open(&path).map(Self).map_err(raised)
    }

    fn of(
        &self,
        py: Python,
        index: usize,
        header: &str,
        start: u64,
        insist: bool,
    ) -> PyResult<String> {
        let header = parsed(header)?;
        Ok(json(&py.detach(|| self.0.of(index, header, start, insist)).map_err(raised)?))
    }
}

/// What follows the dictionary in the header of a stream's array with this tag.
#[pyfunction]
pub fn tag_comment(tag: &str) -> PyResult<String> {
    let tag: io::Tag = parsed(tag)?;
    Ok(if tag.is_needed() { tag.comment() } else { String::new() })
}

#[pyfunction]
pub fn holds_arrays(path: PathBuf, counts_fields: bool) -> bool {
    let held = io::Location::of_output(&path).holds();
    held.is_some_and(|held| counts_fields || held != io::Arrays::Fields)
}

#[pyfunction]
pub fn sidecar_text(arrays: &str) -> PyResult<String> {
    parsed(arrays).map(io::sidecar_text)
}

#[pyfunction]
pub fn read_table(
    py: Python,
    name: String,
    text: PyBackedBytes,
) -> PyResult<(Vec<String>, Vec<Py<PyAny>>)> {
    let read = move || {
        let table = Table::from_stream(&name, &*text)?;
        Ok((table.header().to_vec(), table.columns()?))
    };
    let (header, columns) = py.detach(|| Workers::run(1, read)).map_err(raised)?;
    let columns = columns.into_iter().map(|column| match column {
        Column::Texts(texts) => texts.into_py_any(py),
        Column::Numbers(numbers) => {
            let numbers: Vec<_> = numbers.into_iter().map(|it| it.unwrap_or(f64::NAN)).collect();
            numbers.into_pyarray(py).into_py_any(py)
        }
    });
    Ok((header, columns.collect::<PyResult<_>>()?))
}

#[pyfunction]
pub fn as_text(cell: &str) -> String {
    io::as_text(cell)
}

#[pyclass]
pub struct Output(Option<io::Output>);

#[pymethods]
impl Output {
    #[new]
    fn new(path: PathBuf) -> PyResult<Self> {
        io::Output::create(&path).map(|output| Self(Some(output))).map_err(raised)
    }

    fn partial(&self) -> Option<PathBuf> {
        self.0.as_ref()?.partial().map(Into::into)
    }

    fn commit(&mut self, py: Python) -> PyResult<()> {
        py.detach(|| self.0.take().map_or(Ok(()), io::Output::commit)).map_err(raised)
    }

    fn discard(&mut self) {
        self.0 = None;
    }
}
