//! `spectrum`: energy by wavenumber.

use clap::{Parser, ValueEnum};
use eddykit::{Dealias, Degree, Kind, Ranks, Result, analysis, wavelet};
use eddykit_tools::flags::{Reading, Times, choice};
use eddykit_tools::{Content, Files, Inputs, RootTable, Taken, require};
use std::path::PathBuf;
use std::process::ExitCode;

/// Print the energy spectrum of each field, as CSV
///
/// Fourier shells have width dk = 2π/max(L) and are centred on 0, dk, 2dk, … out to the corner
/// mode, so that Σ energy·dk is the field's energy. A mode on an edge is in the inner shell.
#[derive(Parser)]
#[command(
    name = "spectrum",
    after_help = "Examples:
  tg-init --n 32 | les-step --re 400 --t-end 3 -o u.npy
  spectrum u.npy --transfer
  spectrum u.npy --basis wavelet"
)]
struct Args {
    /// Velocity or scalar files; none, or -, is standard input
    #[arg(value_name = "IN")]
    inputs: Vec<PathBuf>,
    /// File to write; - is standard output
    #[arg(short, long, value_name = "F", default_value = "-")]
    output: PathBuf,
    /// One row a Fourier shell, or one a wavelet level
    #[arg(long, default_value = "fourier")]
    basis: Basis,
    /// Degree of the wavelets [default: 3]
    #[arg(long, value_name = "P", value_parser = choice::<Degree>(Degree::NAMES))]
    degree: Option<Degree>,
    /// Add the nonlinear transfer into each shell, and the flux through its upper edge
    #[arg(long)]
    transfer: bool,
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
        "--transfer is by Fourier shell: leave out --basis"
    );
    require!(
        args.degree.is_none() || args.basis == Basis::Wavelet,
        "--degree is that of wavelets: add --basis wavelet"
    );
    Files::of_filter(&args.inputs, &args.output, Content::Table).check(ranks)?;
    let taken = match args.basis {
        Basis::Fourier if args.transfer => Taken::Solenoidal(Dealias::ThreeHalves),
        Basis::Fourier => Taken::Whole,
        Basis::Wavelet => Taken::Band,
    };
    let header = &["t", "k", "energy", "transfer", "flux"][..if args.transfer { 5 } else { 3 }];
    let mut table = RootTable::create(&args.output, header, ranks)?;
    let mut inputs = Inputs::new(&args.inputs, &[Kind::Vector, Kind::Scalar], &args.reading, ranks)
        .at(args.times);
    while let Some(input) = inputs.read()? {
        let spectrum = match args.basis {
            Basis::Fourier => analysis::spectrum(&input.field)?,
            Basis::Wavelet => {
                wavelet::spectrum(&input.field, args.degree.unwrap_or(Degree::Cubic))?
            }
        };
        let transfer = args.transfer.then(|| analysis::transfer(&input.field)).transpose()?;
        inputs.vet(&input, taken)?;
        let mut flux = 0.0;
        table.rows(spectrum.k.iter().zip(&spectrum.energy).enumerate().map(
            |(shell, (&k, &energy))| {
                let mut row = vec![Some(input.time), Some(k), Some(energy)];
                if let Some(transfer) = &transfer {
                    flux -= transfer[shell] * input.field.grid().shell_width();
                    row.extend([Some(transfer[shell]), Some(flux)]);
                }
                row
            },
        ))?;
    }
    inputs.warn_if_dt_unused();
    table.commit()
}

fn main() -> ExitCode {
    eddykit_tools::distributed_main(run)
}
