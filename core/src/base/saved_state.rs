//! A run's arrays in a form that does not depend on the real type, the layout or the ranks.

use super::error::{Error, Result, require};
use std::collections::BTreeMap;

/// An array in C order. One with more than two axes is split over the ranks along its second axis.
/// Every rank holds the whole of a table, which has two.
#[derive(Clone)]
pub(crate) struct SavedArray {
    pub shape: Vec<usize>,
    pub own: Vec<f64>,
}

/// The arrays by name, and the error of any part that could not give its own.
#[derive(Clone, Default)]
pub(crate) struct SavedState(pub(crate) BTreeMap<String, SavedArray>, pub(crate) Option<Error>);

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

    /// Lets `work` see the arrays whose names start with `prefix`, by the rest of their names.
    pub fn within<R>(&mut self, prefix: &str, work: impl FnOnce(&mut Self) -> R) -> R {
        let mut inner = Self::default();
        for (name, array) in std::mem::take(&mut self.0) {
            match name.strip_prefix(prefix) {
                Some(rest) => inner.0.insert(rest.into(), array),
                None => self.0.insert(name, array),
            };
        }
        let result = work(&mut inner);
        self.1 = self.1.take().or(inner.1);
        self.0.extend(inner.0.into_iter().map(|(name, array)| (format!("{prefix}{name}"), array)));
        result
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
