//! Closures that are applied to a tool's inputs, outside a run.

use super::commands::{Commands, host_is_stopped};
use super::models::Models;
use crate::flags::{Scales, overlay, overlay_dealias};
use crate::inputs::Timed;
use eddykit::{Grid, Result, Settings, Step, Subgrid, require};

/// Refuses a model that uses the viscosity, if `nu` is not known.
pub fn expect_viscosity(settings: &Settings, grid: Grid, nu: Option<f64>) -> Result<()> {
    let is_damped = settings.uses_wall_units() && !grid.geometry().is_periodic();
    require!(
        nu.is_some() || !(settings.needs().viscosity || is_damped),
        "this closure depends on the viscosity, which the input does not say: give `re` or `nu`"
    );
    Ok(())
}

/// The flags that choose the closures, and the closures once an input has given them a grid.
pub struct Applied<'a> {
    models: &'a Models,
    commands: &'a Commands,
    scales: &'a Scales,
    settings: Settings,
    nu: Option<f64>,
    subgrid: Option<Subgrid>,
    last_time: Option<f64>,
}

impl<'a> Applied<'a> {
    /// A viscosity `nu` wins over the first input's own, and `dt` is the time between untimed inputs.
    pub fn new(
        models: &'a Models,
        commands: &'a Commands,
        scales: &'a Scales,
        nu: Option<f64>,
        dt: Option<f64>,
    ) -> Self {
        let mut settings = Settings::default();
        overlay(&mut settings.step, dt.map(Step::Fixed));
        Self { models, commands, scales, settings, nu, subgrid: None, last_time: None }
    }

    fn build(&mut self, first: &Timed) -> Result<Subgrid> {
        let (grid, settings) = (first.field.grid(), &mut self.settings);
        overlay(&mut settings.nu, self.nu.or(first.metadata.viscosity));
        self.scales.apply(settings)?;
        overlay_dealias(settings, self.scales.rule(&first.metadata))?;
        self.models.apply(settings)?;
        if self.commands.kinds().is_empty() {
            self.scales.warn_if_unused(settings);
        }
        expect_viscosity(settings, grid, self.nu.or(first.metadata.viscosity))?;
        let mut subgrid = Subgrid::new(grid, settings)?;
        for child in self.commands.spawn(grid, settings, host_is_stopped())? {
            subgrid.add_closure(child)?;
        }
        Ok(subgrid)
    }

    /// The closures, ready for `input` as the next field of a run.
    pub fn at(&mut self, input: &Timed) -> Result<&mut Subgrid> {
        let subgrid = self.subgrid.take().map_or_else(|| self.build(input), Ok)?;
        let subgrid = self.subgrid.insert(subgrid);
        let earlier = std::mem::replace(&mut self.last_time, input.known_time);
        input.moment_after(earlier).into_iter().for_each(|moment| subgrid.set_moment(moment));
        Ok(subgrid)
    }
}
