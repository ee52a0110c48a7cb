//! Settings that have been checked. All of a run's refusals that need no field are here.

use super::Settings;
use super::rules::{Forcing, Scheme, Step};
use crate::base::choices::{Dealias, Precision, SchemeName, TestFilter};
use crate::base::error::{Error, Result, require};
use crate::base::grid::Grid;
use crate::base::ranks::Ranks;
use crate::closures::description::Needs;
use crate::closures::kinds::{ClosureKind, Every};
use crate::closures::registry::Model;
use crate::closures::variance::choices::Drift;
use crate::operators::discretisation::KeptModes;
use crate::operators::wavelet::basis::check_grid;

/// What a run is given besides its velocity and its [`Settings`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Attachments {
    /// Whether it carries a passive scalar.
    pub scalar: bool,
    /// Whether it has a fixed variance tensor, which may be that of its noise.
    pub tensor: bool,
    /// Whether it has a body force.
    pub body_force: bool,
    /// What each of its external closures gives, and how often.
    pub closures: Vec<(ClosureKind, Every)>,
    /// If it has a noise of its own, the bytes of the modes that have been counted.
    pub noise: Option<u64>,
}

/// A run that can be done: its settings are sound, go together, suit its grid and its ranks, and
/// have every default spelt out. The solvers take nothing else, and so check nothing again.
#[derive(Clone, Debug)]
pub struct Plan {
    grid: Grid,
    ranks: Ranks,
    settings: Settings,
    attachments: Attachments,
    /// Those of the built-in closures.
    needs: Needs,
}

impl Plan {
    /// Makes all checks but those of the memory and of [the box](Self::check_box).
    pub(crate) fn checked(
        grid: Grid,
        ranks: &Ranks,
        settings: &Settings,
        attachments: Attachments,
    ) -> Result<Self> {
        check_numbers(settings)?;
        settings.check_models()?;
        check_geometry(settings, &attachments, grid)?;
        check_step(settings, &attachments)?;
        check_forced_shells(settings, grid)?;
        check_scheme(settings, &attachments, grid)?;
        check_ranks(settings, &attachments, grid, ranks)?;
        require!(
            attachments.noise.is_none() || attachments.scalar || settings.stochastic,
            "`noise` needs something to carry: give `scalar`, or `stochastic` for the velocity"
        );
        let (settings, needs) = (settings.resolved(grid), settings.needs());
        Ok(Self { grid, ranks: ranks.clone(), settings, attachments, needs })
    }

    /// Refuses a closure or a noise that cannot find its strength from the spectrum at the cutoff,
    /// unless the settings insist.
    pub(crate) fn check_box(&self) -> Result<()> {
        let (grid, dealias) = (self.grid, self.settings.scheme.dealias());
        let cause = if grid.fundamentals().iter().any(|&k| k > (1.0 - 1e-9) * dealias.cutoff(grid))
        {
            "every wave across this box is beyond the cutoff: give its longer sides more points"
        } else if grid.aspect_ratios()[1] >= 2.0 * dealias.shell_widening(grid) {
            "in so flat a box the shells there hold few of the waves across it: refine the grid \
             until its longest spacing fits 16 times in the shortest side"
        } else {
            return Ok(());
        };
        let has_default_noise = self.settings.stochastic && self.attachments.noise.is_none();
        let (what, other) = match self.needs.cutoff_spectrum {
            _ if self.settings.insist => return Ok(()),
            true => ("this closure", "`model = trained` or an eddy viscosity"),
            false if has_default_noise => ("the noise", "a `noise` of your own"),
            false => return Ok(()),
        };
        Err(Error::Input(format!(
            "{what} rests on the spectrum at the cutoff, and {cause}, or use {other}; or give `insist`"
        )))
    }

    /// The run's grid.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// The settings, with every default spelt out.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub(crate) fn ranks(&self) -> &Ranks {
        &self.ranks
    }

    pub(crate) fn attachments(&self) -> &Attachments {
        &self.attachments
    }

    pub(crate) fn needs(&self) -> Needs {
        self.needs
    }

    /// Counts more bytes of a noise that it has.
    pub(crate) fn count_noise(&mut self, bytes: u64) {
        self.attachments.noise.iter_mut().for_each(|counted| *counted += bytes);
    }

    /// In a box: the `n` whose band, of the modes with `2|m| < n`, the run holds. It is zero unless the
    /// box and the grid are cubes.
    pub(crate) fn band(&self) -> Option<usize> {
        let (grid, dealias) = (self.grid, self.settings.scheme.dealias());
        let ([n, ..], [side, ..]) = (grid.points(), grid.lengths());
        let is_cube = grid.points() == [n; 3]
            && grid.lengths().iter().all(|it| (it / side - 1.0).abs() < 1e-6);
        let kept =
            if dealias == Dealias::TwoThirds { 2 * dealias.band(grid).tops[0] + 2 } else { n };
        grid.geometry().is_periodic().then_some(if is_cube { kept } else { 0 })
    }

    pub(crate) fn has_noise(&self) -> bool {
        self.settings.stochastic || self.attachments.noise.is_some()
    }

    pub(crate) fn kept_modes(&self) -> KeptModes {
        let settings = &self.settings;
        let is_wavelet = settings.resolved_test_filter() == TestFilter::Wavelet;
        KeptModes {
            dealias: settings.scheme.dealias(),
            symmetry: settings.scheme.symmetry(),
            wavelet_filter: is_wavelet.then_some(settings.degree),
            filter_width: settings.resolved_filter_width(),
            is_staggered: settings.scheme == Scheme::Staggered,
            chains_shifts: settings.step.tolerance().is_some(),
        }
    }

    /// The relative error with which a step must follow the external closures, if it must. A viscosity
    /// and a variance tensor show the CFL rule how fast they act, but a force and a stress do not.
    pub(crate) fn force_tolerance(&self) -> Option<f64> {
        let mut varying = self.attachments.closures.iter().filter(|it| it.1 == Every::Stage);
        let is_unseen = |kind| matches!(kind, ClosureKind::Force | ClosureKind::Stress);
        match self.settings.step {
            Step::Fixed(_) => None,
            Step::Cfl(_) => varying.any(|it| is_unseen(it.0)).then_some(1e-4),
            Step::Tolerance { error, .. } => varying.next().and(Some(error)),
        }
    }

    /// Whether a closure may remember the states that it has seen, so that no step can be undone.
    pub(crate) fn has_memory(&self) -> bool {
        self.needs.has_memory || self.attachments.closures.iter().any(|it| it.1 == Every::Step)
    }

    /// Whether any of the closures diffuses a passive scalar. A stress or an external force gives no
    /// flux for one, but a built-in force is a viscosity for each mode.
    pub fn diffuses_scalar(&self) -> bool {
        let Attachments { tensor, closures, noise, .. } = &self.attachments;
        let mut built_in = self.settings.models().map(|model| model.description().kind);
        let diffuses = |kind| matches!(kind, ClosureKind::Viscosity | ClosureKind::Variance);
        (noise.is_none() || self.settings.stochastic)
            && (*tensor
                || built_in.any(|kind| kind != Some(ClosureKind::Stress))
                || closures.iter().any(|closure| diffuses(closure.0)))
    }
}

fn check_numbers(settings: &Settings) -> Result<()> {
    let at_least_zero = [
        ("the viscosity `nu`", settings.nu),
        ("`forcing`", settings.forcing.power()),
        ("`linear_forcing`", settings.forcing.rate()),
        ("`diffusivity`", settings.diffusivity.unwrap_or(0.0)),
    ];
    for (name, value) in at_least_zero {
        require!(value.is_finite() && value >= 0.0, "{name} must be zero or more, not {value}");
    }
    let positive = [
        ("`dt`", settings.step.dt().unwrap_or(1.0)),
        ("`cfl`", settings.step.cfl()),
        ("`turbulent_schmidt`", settings.turbulent_schmidt),
        ("`filter_width`", settings.resolved_filter_width()),
    ];
    for (name, value) in positive {
        require!(value.is_finite() && value > 0.0, "{name} must be more than zero, not {value}");
    }
    require!(
        settings.rotation.iter().all(|part| part.is_finite()),
        "`rotation` must be three finite numbers, not {:?}",
        settings.rotation
    );
    require!(settings.bands.iter().all(|&n| n > 0), "`bands` takes grid sizes, such as 32,64");
    Ok(())
}

fn check_geometry(settings: &Settings, attachments: &Attachments, grid: Grid) -> Result<()> {
    let gradient = settings.forcing.pressure_gradient();
    if grid.geometry().is_periodic() {
        require!(
            gradient.is_none(),
            "`pressure_gradient` drives a channel: give `walls`, or leave it out"
        );
        return Ok(());
    }
    require!(gradient.is_none_or(f64::is_finite), "`pressure_gradient` must be a finite number");
    if let Some(model) = settings.models().find(|model| !model.runs_anywhere()) {
        let others = Model::ALL.iter().filter(|model| model.runs_anywhere()).map(Model::to_string);
        return Err(Error::Input(format!(
            "`model = {model}` is for a periodic box: in a channel with walls, choose from {}",
            others.collect::<Vec<_>>().join(", ")
        )));
    }
    let scheme = format!("`scheme = {}`", settings.scheme.name());
    let dealias = format!("`dealias = {}`", settings.scheme.dealias());
    let of_the_box = [
        (&*scheme, settings.scheme.name() != SchemeName::Spectral),
        (&dealias, settings.scheme.dealias() != Dealias::ThreeHalves),
        ("`symmetry`", settings.scheme.symmetry().is_some()),
        ("`test_filter = wavelet`", settings.resolved_test_filter() == TestFilter::Wavelet),
        ("`forcing`", settings.forcing.power() != 0.0),
        ("`linear_forcing`", settings.forcing.rate() != 0.0),
        ("`hold_energy`", settings.forcing.holds_energy()),
        ("`stochastic`", settings.stochastic),
        ("`noise`", attachments.noise.is_some()),
        ("`scalar`", attachments.scalar),
        ("`bands`", !settings.bands.is_empty()),
        ("`tolerance`", settings.step.tolerance().is_some()),
        ("`drift = raw`", settings.drift == Drift::Raw),
    ];
    of_the_box.iter().filter(|it| it.1).try_for_each(|it| grid.require_periodic(it.0))?;
    require!(
        settings.step.dt().is_some()
            || !attachments.closures.contains(&(ClosureKind::Force, Every::Step)),
        "a channel cannot find the step for a force with `closure_every = step`: leave that out, or give `dt`"
    );
    Ok(())
}

fn check_step(settings: &Settings, attachments: &Attachments) -> Result<()> {
    let Some(tolerance) = settings.step.tolerance() else { return Ok(()) };
    let least = if settings.precision == Precision::F32 { 1e-6 } else { 1e-14 };
    require!(
        (least..1.0).contains(&tolerance),
        "`tolerance` must be below 1, and at least {least:e} to be clear of the round-off of {}, \
         not {tolerance:e}: 1e-4 suits most runs",
        settings.precision
    );
    require!(
        !settings.stochastic && attachments.noise.is_none(),
        "`tolerance` would make the steps depend on a noise's draws, which biases an ensemble: \
         use `cfl` or `dt` with `stochastic` and `noise`"
    );
    Ok(())
}

fn check_forced_shells(settings: &Settings, grid: Grid) -> Result<()> {
    let last = f64::from(settings.resolved_forced_shells(grid));
    if settings.forcing.shells().is_some() {
        // In a long box it takes more shells to reach the same waves across it.
        let most = 16.0 * grid.aspect_ratios()[1].min(256.0);
        require!((1.0..=most).contains(&last), "`forced_shells` must be from 1 to {most}");
    } else if settings.forcing.acts_on_shells() {
        require!(
            last == 2.0 || last * grid.shell_width() < settings.scheme.dealias().cutoff(grid),
            "shells that reach across this box would hold the shortest waves too: give its \
             longer sides more points, or choose the `forced_shells`"
        );
    }
    Ok(())
}

fn check_scheme(settings: &Settings, attachments: &Attachments, grid: Grid) -> Result<()> {
    let scheme = settings.scheme;
    if scheme == Scheme::Wavelet || settings.resolved_test_filter() == TestFilter::Wavelet {
        check_grid(grid)?;
        Scheme::Wavelet.keeping(scheme.dealias())?;
    }
    require!(
        !settings.stochastic || matches!(scheme, Scheme::Spectral { symmetry: None, .. }),
        "`stochastic` is for the spectral scheme in the whole box: leave out `scheme` and `symmetry`"
    );
    let unstaggered = [
        ("`scalar`", attachments.scalar),
        ("`noise`", attachments.noise.is_some()),
        ("`drift = raw`", settings.drift == Drift::Raw),
    ];
    for (setting, is_given) in unstaggered {
        require!(
            !is_given || scheme != Scheme::Staggered,
            "{setting} cannot be used with `scheme = staggered`: leave out one of the two"
        );
    }
    if scheme.symmetry().is_none() {
        return Ok(());
    }
    require!(
        settings.models().next().is_none()
            && settings.forcing == Forcing::None
            && settings.rotation == [0.0; 3],
        "`symmetry` is for an unforced DNS: leave out `model`, `rotation` and any forcing"
    );
    let Attachments { scalar, tensor, body_force, closures, .. } = attachments;
    require!(
        !(*scalar || *tensor || *body_force) && closures.is_empty(),
        "`symmetry` is for a plain DNS: it cannot take a closure, a scalar or a body force"
    );
    require!(
        scheme.dealias() != Dealias::PhaseShift,
        "a shifted grid has no mirror planes: leave out `symmetry`, or use `dealias = 2/3`"
    );
    Ok(())
}

fn check_ranks(
    settings: &Settings,
    attachments: &Attachments,
    grid: Grid,
    ranks: &Ranks,
) -> Result<()> {
    ranks.require_planes(grid)?;
    let undistributed = [
        ("`scheme = wavelet`", settings.scheme == Scheme::Wavelet),
        ("`symmetry`", settings.scheme.symmetry().is_some()),
        ("`noise`", attachments.noise.is_some()),
        ("an external closure", !attachments.closures.is_empty()),
    ];
    undistributed.iter().filter(|it| it.1).try_for_each(|it| ranks.require_solo(it.0))
}
