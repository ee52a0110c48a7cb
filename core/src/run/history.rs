//! The record of a run: one row for the start and one for every step.

/// Named columns of numbers. A column that a row did not report is zero there.
#[derive(Clone, Debug, Default)]
pub struct History {
    names: Vec<String>,
    rows: Vec<Vec<f64>>,
}

impl History {
    /// The columns' names: `step, t, dt, energy, enstrophy, eps_s, eps_sgs, eps_total`, and more.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The rows, oldest first.
    pub fn rows(&self) -> impl DoubleEndedIterator<Item = &[f64]> + ExactSizeIterator {
        self.rows.iter().map(Vec::as_slice)
    }

    /// One column, oldest value first.
    pub fn column(&self, name: &str) -> Option<impl DoubleEndedIterator<Item = f64> + use<'_>> {
        let index = self.names.iter().position(|known| known == name)?;
        Some(self.rows.iter().map(move |row| row[index]))
    }

    /// The time of the first row.
    pub fn start(&self) -> Option<f64> {
        self.column("t")?.next()
    }

    pub(super) fn from_table(names: Vec<String>, table: &[f64]) -> Self {
        Self { rows: table.chunks(names.len().max(1)).map(<[f64]>::to_vec).collect(), names }
    }

    /// Adds the columns that are new. A restart may bring some, such as a forcing's.
    pub(super) fn widen(&mut self, values: &[(String, f64)]) {
        for (name, _) in values {
            if !self.names.contains(name) {
                self.names.push(name.clone());
                self.rows.iter_mut().for_each(|row| row.push(0.0));
            }
        }
    }

    pub(super) fn push(&mut self, values: &[(String, f64)]) {
        self.widen(values);
        let value = |name: &String| {
            values.iter().find(|value| value.0 == *name).map_or(0.0, |value| value.1)
        };
        self.rows.push(self.names.iter().map(value).collect());
    }
}
