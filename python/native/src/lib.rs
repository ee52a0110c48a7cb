//! The extension module `eddykit._native`: the tools and the library's readers, for Python.
//!
//! It only converts. `python/eddykit/_native.pyi` describes it, and nothing in it is public.

mod arrays;
mod errors;
mod files;
mod filters;
mod jobs;
mod stages;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::errors::worded;
    #[pymodule_export]
    use super::files::{
        Descriptions, Output, as_text, holds_arrays, next_array, read_table, sidecar_text,
        tag_comment,
    };
    #[pymodule_export]
    use super::filters::TestFilter;
    #[pymodule_export]
    use super::jobs::{Job, flags, manual, tools};
    #[pymodule_export]
    use super::stages::{Stages, trim_heap};

    #[pymodule_init]
    fn prepare(_module: &pyo3::Bound<'_, pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        eddykit_tools::hosted::workers::prepare();
        Ok(())
    }
}
