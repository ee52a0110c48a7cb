//! `spectrum`: energy by wavenumber.

use crate::closures::{Applied, Commands, Models};
use crate::flags::{Reading, Scales, TimeMean, Times, Viscosity, positive};
use crate::{Content, Files, Inputs, Place, RootTable, Series, Taken, Tool, require, warn_unused};
use clap::{Parser, ValueEnum};
use eddykit::analysis::Statistic;
use eddykit::{Dealias, Degree, Kind, Ranks, Result, Settings};

/// Print the energy spectrum of each field, as CSV
///
/// Fourier shells have width dk = 2π/max(L) and are centred on 0, dk, 2dk, … out to the corner
/// mode, so that Σ energy·dk is the field's energy. A mode on an edge is in the inner shell.
///
/// With --transfer and a closure there are two more columns: subgrid_transfer, the rate at which
/// the closure changes each shell, and effective_viscosity, the viscosity that would do the same.
/// The exact subgrid_transfer is the transfer of a DNS, less that of the DNS cut to the grid.
///
/// The wavelet spectrum has a row for each level. A level of spacing h covers π/2h < k < π/h, and
/// stands at k = 3π/4h. It is scaled to agree with the Fourier spectrum where that goes as k^(−5/3).
/// A field with empty corner modes, such as hit-init makes, reads a quarter low at the finest level.
///
/// A channel has a spectrum along x and one along z for each plane, in the columns y, axis and k.
/// Σ energy·dk is the energy about that plane's mean, and uu, vv and ww sum to its three variances.
#[derive(Parser)]
#[command(
    name = "spectrum",
    after_help = "Examples:
  tg-init --n 32 | les-step --re 400 --t-end 3 -o u.npy
  spectrum u.npy --transfer
  spectrum u.npy --transfer --model dyn-smag
  spectrum u.npy --compensated
  spectrum u.npy --basis wavelet"
)]
struct Args {
    /// Velocity or scalar files; none, or -, is standard input
    #[arg(value_name = "IN")]
    inputs: Vec<Place>,
    /// File to write; - is standard output
    #[arg(short, long, value_name = "F", default_value = "-")]
    output: Place,
    /// One row a Fourier shell, or one a wavelet level
    #[arg(long, default_value = "fourier")]
    basis: Basis,
    /// Add the nonlinear transfer into each shell, and the flux through its upper edge
    #[arg(long)]
    transfer: bool,
    /// Add k_eta and compensated: kη and E k^(5/3) ε^(−2/3), where η = (ν³/ε)^(1/4)
    #[arg(long)]
    compensated: bool,
    /// The ε of --compensated, which in an LES is more than the field shows [default: its eps_s, plus the eps_sgs of its run]
    #[arg(long, value_name = "EPS", value_parser = positive, requires = "compensated")]
    dissipation: Option<f64>,
    #[command(flatten)]
    viscosity: Viscosity,
    #[command(flatten)]
    mean: TimeMean,
    #[command(flatten)]
    models: Models,
    #[command(flatten)]
    commands: Commands,
    #[command(flatten)]
    scales: Scales,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    times: Times,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Basis {
    Fourier,
    Wavelet,
}

fn run(args: Args, ranks: &Ranks) -> Result<()> {
    require!(
        !args.transfer || args.basis == Basis::Fourier,
        "`transfer` is by Fourier shell: leave out `basis`"
    );
    args.commands.check()?;
    let mut settings = Settings::default();
    args.models.apply(&mut settings)?;
    let has_closure = args.models.are_named() || !args.commands.kinds().is_empty();
    require!(args.transfer || !has_closure, "a closure adds to the transfer: give `transfer` too");
    if !has_closure {
        require!(
            args.scales.degree.is_none() || args.basis == Basis::Wavelet,
            "`degree` is that of wavelets: add `basis = wavelet`"
        );
        warn_unused(&["dealias", "test_filter", "filter_width"], "without a closure");
    }
    Files::of_filter(&args.inputs, &args.output, Content::Table).check(ranks)?;
    let taken = match args.basis {
        Basis::Fourier if args.transfer => {
            Taken::SolenoidalFor("the transfer", Dealias::ThreeHalves)
        }
        Basis::Fourier => Taken::Whole,
        Basis::Wavelet => Taken::BandFor("the wavelets"),
    };
    if !args.compensated && !has_closure {
        warn_unused(&["re", "nu"], "without `compensated` or a closure");
    }
    let statistic = Statistic::Spectrum {
        wavelet: (args.basis == Basis::Wavelet)
            .then(|| args.scales.degree.unwrap_or(Degree::Cubic)),
        has_transfer: args.transfer,
        has_closure,
        is_compensated: args.compensated,
        dissipation: args.dissipation,
    };
    let table = RootTable::create(&args.output, &[], ranks)?;
    let mut inputs = Inputs::new(&args.inputs, &[Kind::Vector, Kind::Scalar], &args.reading, ranks)
        .at(args.times)
        .since(args.mean.from)
        .tabulated()
        .in_order(settings.needs().has_memory);
    if args.compensated || has_closure {
        inputs = inputs.with(&args.viscosity);
    }
    if has_closure {
        inputs = inputs.combined();
    }
    let mut table = Series::new(table, statistic, args.mean.time_mean, &mut inputs)?;
    let nu = args.viscosity.given();
    let mut closure = Applied::new(&args.models, &args.commands, &args.scales, nu, args.times.dt);
    while let Some(input) = inputs.read()? {
        inputs.check_divergence(&input, taken)?;
        let subgrid =
            has_closure.then(|| closure.at(&input)?.transfer(&input.field)).transpose()?;
        table.add(&input, nu, &subgrid.map_or(Vec::new(), |it| vec![it.rate, it.viscosity]))?;
    }
    if !has_closure {
        inputs.warn_if_dt_unused();
    }
    table.commit()
}

pub fn tool() -> Tool {
    Tool::distributed(run)
}
