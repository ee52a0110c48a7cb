//! The test filter of a run.

use crate::arrays::{Array, Blank, Lent};
use crate::errors::raised;
use eddykit::{Field, Grid, Kind, Result, Settings, Subgrid};
use eddykit_tools::hosted::workers::Workers;
use pyo3::prelude::*;
use std::sync::{Arc, Mutex};

#[pyclass(frozen)]
pub struct TestFilter {
    grid: Grid,
    settings: Settings,
    /// The planned transforms, unless a thread is using them.
    idle: Arc<Mutex<Option<Subgrid>>>,
}

#[pymethods]
impl TestFilter {
    #[new]
    fn new(
        points: [usize; 3],
        name: &str,
        dealias: &str,
        degree: &str,
        walls: bool,
    ) -> PyResult<Self> {
        let build = || -> Result<Self> {
            let mut settings = Settings::default();
            settings.test_filter = Some(name.parse()?);
            settings.scheme = settings.scheme.keeping(dealias.parse()?)?;
            settings.degree = degree.parse()?;
            let grid = Grid::new(points, Grid::DEFAULT_LENGTHS)?.within(walls.into())?;
            Ok(Self { grid, settings, idle: Arc::default() })
        };
        build().map_err(raised)
    }

    fn apply(&self, py: Python, values: Array, filtered: Array, threads: usize) -> PyResult<()> {
        let (values, mut filtered) = (Lent::new(values)?, Blank(Lent::new(filtered)?));
        let (grid, settings, idle) = (self.grid, self.settings.clone(), self.idle.clone());
        let work = move || {
            let subgrid = idle.try_lock().ok().and_then(|mut idle| idle.take());
            let subgrid = subgrid.map_or_else(|| Subgrid::new(grid, &settings), Ok)?;
            let mut field = Field::zeros(Kind::Scalar, grid)?;
            let sources = bytemuck::cast_slice(values.as_ref()).chunks(grid.count());
            let targets = bytemuck::cast_slice_mut(filtered.as_mut()).chunks_mut(grid.count());
            for (source, target) in sources.zip(targets) {
                field.values_mut().into_slice().expect("C order").copy_from_slice(source);
                let result = subgrid.test_filter(&field)?;
                target.copy_from_slice(result.values().to_slice().expect("C order"));
            }
            let _ = idle.try_lock().map(|mut idle| *idle = Some(subgrid));
            Ok(())
        };
        py.detach(|| Workers::run(threads, work)).map_err(raised)
    }
}
