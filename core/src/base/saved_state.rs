//! A run's arrays in a form that does not depend on the real type, the layout or the ranks.

use super::error::{Error, Result, require};
use std::collections::BTreeMap;

/// An array in C order. Ranks share one of more than two axes along its second, and each has
/// the whole of a table.
pub(crate) struct SavedArray {
    pub shape: Vec<usize>,
    pub own: Vec<f64>,
}

#[derive(Default)]
pub(crate) struct SavedState(pub(crate) BTreeMap<String, SavedArray>);

impl SavedState {
    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    pub fn put_table(&mut self, name: &str, width: usize, rows: Vec<f64>) {
        self.0.insert(
            name.into(),
            SavedArray { shape: vec![rows.len() / width.max(1), width], own: rows },
        );
    }

    pub fn take_table(&mut self, name: &str, width: usize) -> Result<Vec<f64>> {
        let rows = self.0.get(name).and_then(|array| array.shape.first().copied());
        self.take(name, &[rows.unwrap_or(0), width])
    }

    pub fn put(&mut self, name: &str, shape: Vec<usize>, own: Vec<f64>) {
        self.0.insert(name.into(), SavedArray { shape, own });
    }

    pub fn take(&mut self, name: &str, shape: &[usize]) -> Result<Vec<f64>> {
        let array =
            self.0.remove(name).ok_or_else(|| Error::Input(format!("it has no array {name}")))?;
        require!(array.shape == shape, "its {name} has shape {:?}, not {shape:?}", array.shape);
        Ok(array.own)
    }
}
