//! Writing a statistic of each input field, or its mean over time, as CSV.

use crate::inputs::Timed;
use crate::messages::tell;
use crate::place::Place;
use crate::tables::RootTable;
use eddykit::analysis::{Losses, Statistic, Tabulation};
use eddykit::{Ranks, Result};

pub struct Series {
    table: RootTable,
    tabulation: Tabulation,
}

impl Series {
    pub fn create(
        place: &Place,
        statistic: Statistic,
        is_mean: bool,
        ranks: &Ranks,
    ) -> Result<Self> {
        let tabulation = Tabulation::new(statistic, is_mean, tell);
        let header = tabulation.header();
        let header: Vec<_> = header.iter().map(String::as_str).collect();
        Ok(Self { table: RootTable::create(place, &header, ranks)?, tabulation })
    }

    /// A viscosity `nu` wins over the field's own. The `added` columns follow the statistic's.
    pub fn add(&mut self, input: &Timed, nu: Option<f64>, added: &[Vec<f64>]) -> Result<()> {
        let (is_timed, own) = (input.known_time.is_some(), &input.metadata);
        // A field with no viscosity of its own comes from no run, and so from no closure.
        let eps_sgs = own.eps_sgs.map(f64::from).or(own.viscosity.is_none().then_some(0.0));
        let losses = Losses { nu: nu.or(own.viscosity), eps_sgs, dealias: own.dealias };
        let rows = self.tabulation.add(&input.field, input.time, is_timed, losses, added)?;
        self.table.rows(rows.into_iter().map(cells))
    }

    pub fn commit(mut self) -> Result<()> {
        self.table.rows(self.tabulation.finish().into_iter().map(cells))?;
        self.table.commit()
    }
}

/// A value that is not finite becomes an empty cell.
fn cells(row: Vec<f64>) -> Vec<Option<f64>> {
    row.into_iter().map(|value| value.is_finite().then_some(value)).collect()
}
