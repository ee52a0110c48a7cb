//! The distance of a run from a reference, which `les-score` and the bench share.

mod compatibility;
pub(super) mod curves;
pub(super) mod spectra;

use super::flows;
use crate::base::error::{Result, require};
use crate::base::message::{Listener, Message};
use crate::io::Table;
use compatibility::Diagnostics;
use curves::{Curves, relative_error};
use spectra::Spectra;
use std::ops::RangeInclusive;

/// What runs are scored against, and over which times and shells.
pub struct Reference {
    /// The name of the reference's history, if it has one.
    pub history_name: Option<String>,
    curves: Curves,
    diagnostics: Diagnostics,
    history: Option<Table>,
    /// The part of the curves that a chosen grid holds.
    band: Option<Curves>,
    /// Whether a run is compared with the whole curves, and not with the part that its own grid holds.
    pub is_whole: bool,
    spectra: Option<Spectra>,
    /// How to say that a run is of another flow. A user who chose the reference may mean that.
    unlike: fn(String) -> Message,
    /// The shells of the spectrum error, if not each run's default ones.
    pub shells: Option<RangeInclusive<usize>>,
    /// The span of time that is scored.
    pub window: [f64; 2],
}

impl Reference {
    /// With neither table it is the built-in DNS of the vortex. `columns` chooses those of
    /// `history`, and `band` is the size of a grid whose part of it is scored as well.
    pub fn new(
        history: Option<Table>,
        columns: &[String],
        band: Option<usize>,
        spectra: Option<Table>,
        tell: Listener,
    ) -> Result<Self> {
        let is_built_in = history.is_none() && spectra.is_none();
        let [table, spectra] = match [history, spectra] {
            [None, None] => [
                Some(flows::table(flows::VORTEX_HISTORY)?),
                Some(flows::table(flows::VORTEX_SPECTRA)?),
            ],
            given => given,
        };
        let history = table.as_ref();
        require!(
            history.is_some() || band.is_none(),
            "`band` with your own `reference_spectra` needs `reference`"
        );
        let curves = history.map(|table| Curves::read(table, columns, tell)).transpose()?;
        Ok(Self {
            history_name: history.map(|table| table.name().into()),
            curves: curves.unwrap_or_default(),
            diagnostics: history.map(Diagnostics::read).unwrap_or_default(),
            band: history.zip(band).map(|(table, n)| Curves::band(table, n)).transpose()?,
            spectra: spectra.map(|table| Spectra::read(&table)).transpose()?,
            unlike: if is_built_in { Message::Doubt } else { Message::Warning },
            shells: None,
            window: [f64::NEG_INFINITY, f64::INFINITY],
            is_whole: band.is_some(),
            history: table,
        })
    }

    /// The name of the reference's spectra, if it has any.
    pub fn spectra_name(&self) -> Option<&str> {
        self.spectra.as_ref().map(|spectra| spectra.name.as_str())
    }

    /// The names of the values that [`score`](Self::score) gives.
    pub fn columns(&self) -> Vec<&'static str> {
        let names = "energy_error dissipation_error spectrum_error peak peak_time t_start t_end";
        let of_band =
            self.band.iter().flat_map(|_| ["band_energy_error", "band_dissipation_error"]);
        names.split(' ').chain(of_band).collect()
    }

    /// The scores of one run, and a description of the shells if its spectra were scored.
    pub fn score(
        &self,
        history: &Table,
        spectra: Option<&Table>,
        tell: Listener,
    ) -> Result<(Vec<Option<f64>>, Option<String>)> {
        let curves = Curves::read(history, &[], tell)?;
        let run = (&curves, &Diagnostics::read(history));
        let difference = compatibility::difference(run, (&self.curves, &self.diagnostics));
        difference.map(self.unlike).into_iter().try_for_each(tell)?;
        let span = curves.overlap(&self.curves, self.window)?;
        let errors = |reference: &Curves| {
            [
                relative_error(&curves.energy, &reference.energy, span),
                relative_error(&curves.dissipation, &reference.dissipation, span),
            ]
        };
        let both = spectra.zip(self.spectra.as_ref());
        let scored =
            both.map(|(own, reference)| self.score_spectra((history, own), reference, tell));
        let (spectrum_error, shells) = scored.transpose()?.unzip();
        let (peak_time, peak) = curves.peak(span).unzip();
        let mut row =
            errors(self.held_part(history, tell)?.as_ref().unwrap_or(&self.curves)).to_vec();
        row.extend([spectrum_error, peak, peak_time, Some(span[0]), Some(span[1])]);
        row.extend(self.band.iter().flat_map(errors));
        Ok((row, shells))
    }

    /// The part of the reference that the grid of a `run` holds, if both tables say enough.
    fn held_part(&self, run: &Table, tell: Listener) -> Result<Option<Curves>> {
        let has_bands =
            |table: &&Table| table.header().iter().any(|it| it.starts_with("eps_total_"));
        let Some(reference) = self.history.as_ref().filter(has_bands).filter(|_| !self.is_whole)
        else {
            return Ok(None);
        };
        let band = band_of(run)?.filter(|&band| band > 0);
        let held = band.and_then(|band| Curves::band(reference, band).ok());
        let against = match (band, &held) {
            (Some(n), Some(_)) => format!("the part of the reference that {n}³ points hold"),
            (Some(n), None) => format!("the whole reference, which has no columns for {n}³ points"),
            (None, _) => "the whole reference, since it does not name a cubic grid".into(),
        };
        tell(Message::Note(format!("{} is compared with {against}", run.name())))?;
        Ok(held)
    }

    fn score_spectra(
        &self,
        (history, own): (&Table, &Table),
        reference: &Spectra,
        tell: Listener,
    ) -> Result<(f64, String)> {
        let own = Spectra::read(own)?;
        let may_be_cube = band_of(history)? != Some(0);
        let shells =
            self.shells.clone().map_or_else(|| own.default_shells(may_be_cube, tell), Ok)?;
        require!(*shells.start() >= 1 && !shells.is_empty(), "`shells` count from 1, lowest first");
        let error = own.error(reference, shells.clone(), self.window)?;
        let doubts = [
            own.other_box(reference).map(self.unlike),
            own.empty_shell(shells.clone()).map(Message::Doubt),
        ];
        doubts.into_iter().flatten().try_for_each(tell)?;
        let basis = if self.shells.is_some() { "" } else { " (the default for a cube)" };
        Ok((error, format!("{} to {}{basis}", shells.start(), shells.end())))
    }
}

/// The column `band` of a history of `les-step`.
fn band_of(history: &Table) -> Result<Option<usize>> {
    let column = history.find(&["band"]).map(|index| history.column(index)).transpose()?;
    Ok(column.and_then(|mut column| column.pop()?).map(|band| band as usize))
}
