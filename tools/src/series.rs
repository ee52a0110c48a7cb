//! Writing a statistic of each input field, or its mean over time, as CSV.

use crate::inputs::{Inputs, Timed};
use crate::messages::tell;
use crate::tables::RootTable;
use eddykit::Result;
use eddykit::analysis::{Losses, Statistic, Tabulation};

pub struct Series {
    table: RootTable,
    tabulation: Tabulation,
    /// The column `axis`, which is written as a letter.
    axis_at: Option<usize>,
}

impl Series {
    /// Names the columns of `table`, which depend on the geometry of the first of the `inputs`.
    pub fn new(
        mut table: RootTable,
        statistic: Statistic,
        is_mean: bool,
        inputs: &mut Inputs,
    ) -> Result<Self> {
        let (grid, _) = inputs.peek()?.expect("an empty input is an error");
        let tabulation = Tabulation::new(statistic.on(grid)?, is_mean, tell);
        let header = tabulation.header();
        let axis_at = header.iter().position(|name| name == "axis");
        table.name_columns(&header, axis_at.unwrap_or(0));
        Ok(Self { table, tabulation, axis_at })
    }

    /// A viscosity `nu` wins over the field's own. The `added` columns follow the statistic's.
    pub fn add(&mut self, input: &Timed, nu: Option<f64>, added: &[Vec<f64>]) -> Result<()> {
        let (is_timed, own) = (input.known_time.is_some(), &input.metadata);
        // A field with no viscosity of its own comes from no run, and so from no closure.
        let eps_sgs = own.eps_sgs.map(f64::from).or(own.viscosity.is_none().then_some(0.0));
        let losses = Losses {
            nu: nu.or(own.viscosity),
            eps_sgs,
            tau_w: own.tau_w.map(f64::from),
            dealias: own.dealias,
        };
        let rows = self.tabulation.add(&input.field, input.time, is_timed, losses, added)?;
        write(&mut self.table, rows, self.axis_at)
    }

    pub fn commit(mut self) -> Result<()> {
        write(&mut self.table, self.tabulation.finish(), self.axis_at)?;
        self.table.commit()
    }
}

fn write(table: &mut RootTable, rows: Vec<Vec<f64>>, axis_at: Option<usize>) -> Result<()> {
    let Some(at) = axis_at else { return table.rows(rows.into_iter().map(cells)) };
    rows.into_iter().try_for_each(|mut row| {
        let axis = if row.remove(at) == 0.0 { "x" } else { "z" };
        table.row(Some(axis), &cells(row))
    })
}

/// A value that is not finite becomes an empty cell.
fn cells(row: Vec<f64>) -> Vec<Option<f64>> {
    row.into_iter().map(|value| value.is_finite().then_some(value)).collect()
}
