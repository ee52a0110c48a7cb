//! `les-score`: how far runs are from a reference.

mod likeness;

use clap::Parser;
use eddykit::io::{Table, TableWriter};
use eddykit::{Ranks, Result};
use eddykit_tools::flags::finite;
use eddykit_tools::scoring::{
    BuiltIn, Curves, Spectra, VORTEX_HISTORY, VORTEX_SPECTRA, relative_error,
};
use eddykit_tools::{Content, Files, require, say, warn_unused};
use likeness::Flow;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// Score runs against a reference: one row of CSV for each history
///
/// energy_error and dissipation_error are the relative L2 errors of E and −dE/dt over the times
/// that both cover, from t_start to t_end. spectrum_error is the rms of log10(E/E_ref) over the
/// chosen shells, at the times that both have. The default reference is the Taylor-Green vortex at
/// Re 1600, from a 512³ DNS.
#[derive(Parser)]
#[command(
    name = "les-score",
    after_help = "Examples:
  tg-init --n 16 | les-step --re 1600 --model wale --t-end 9 --history wale.csv -o u.npy
  les-score wale.csv --band 32
  spectrum u.npy -o spectra.csv
  les-score wale.csv --spectra spectra.csv --shells 2,7 --label WALE"
)]
struct Args {
    /// Histories of les-step, or any tables of t and E; none, or -, is standard input
    #[arg(value_name = "HISTORY")]
    histories: Vec<PathBuf>,
    /// File to write; - is standard output
    #[arg(short, long, value_name = "F", default_value = "-")]
    output: PathBuf,
    /// Name of each run, in order [default: its file's]
    #[arg(long, value_name = "TEXT")]
    label: Vec<String>,
    /// The spectra of each run, in order [default: a spectra.csv beside a history.csv]
    #[arg(long, value_name = "S.csv")]
    spectra: Vec<PathBuf>,
    /// Reference history
    #[arg(long, value_name = "TABLE")]
    reference: Option<PathBuf>,
    /// Its columns of t, E and −dE/dt, by name or by number from 1; - for one that it lacks
    #[arg(
        long,
        value_name = "T,E,EPS",
        value_delimiter = ',',
        requires = "reference",
        allow_hyphen_values = true
    )]
    columns: Vec<String>,
    /// Reference spectra, with columns t, k and energy
    #[arg(long, value_name = "TABLE")]
    reference_spectra: Option<PathBuf>,
    /// Also score against the part of the reference that an N³ grid holds (32, 64 or 128 by default)
    #[arg(long, value_name = "N")]
    band: Option<usize>,
    /// First and last shell of the spectrum error [default: 2 to the run's last complete one, 30 at most]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    shells: Vec<usize>,
    /// Score only this span of time
    #[arg(long, value_name = "FROM,TO", value_delimiter = ',', value_parser = finite, allow_hyphen_values = true)]
    window: Vec<f64>,
}

fn read(path: &Option<PathBuf>, (name, bytes): BuiltIn) -> Result<Table> {
    path.as_deref().map_or_else(|| Table::from_bytes(name, bytes), Table::read)
}

/// A run is named after its file, or after its folder if the file is a `history.csv`.
fn own_folder(history: &Path) -> Option<&Path> {
    history.parent().filter(|_| history.ends_with("history.csv"))
}

fn spectra_beside(history: &Path) -> Option<PathBuf> {
    own_folder(history).map(|folder| folder.join("spectra.csv")).filter(|path| path.exists())
}

fn run(mut args: Args) -> Result<()> {
    if args.histories.is_empty() {
        args.histories.push("-".into());
    }
    for (flag, count) in [("--label", args.label.len()), ("--spectra", args.spectra.len())] {
        require!(
            count == 0 || count == args.histories.len(),
            "give {flag} once for each history, or not at all"
        );
    }
    require!(
        args.shells.is_empty() || matches!(args.shells[..], [a, b] if 1 <= a && a <= b),
        "--shells takes the first and the last, such as 2,30"
    );
    require!(
        args.window.is_empty() || matches!(args.window[..], [a, b] if a < b),
        "--window takes two times, such as 4,9"
    );
    let beside: Vec<_> = args.histories.iter().map(|path| spectra_beside(path)).collect();
    Files::default()
        .main_inputs(&args.histories, Content::Table)
        .inputs("the spectra", args.spectra.iter().chain(beside.iter().flatten()), Content::Table)
        .inputs(
            "the reference",
            args.reference.iter().chain(&args.reference_spectra),
            Content::Table,
        )
        .main_output(&args.output, Content::Table)
        .check(&Ranks::solo())?;
    let window = args.window[..].try_into().unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);

    // The built-in tables stand in only if the user gives neither of the two.
    let has_history = args.reference.is_some() || args.reference_spectra.is_none();
    let table = has_history.then(|| read(&args.reference, VORTEX_HISTORY)).transpose()?;
    let reference = table
        .as_ref()
        .map(|table| Curves::read(table, &args.columns))
        .transpose()?
        .unwrap_or_default();
    require!(
        has_history || args.band.is_none(),
        "--band with your own --reference-spectra needs --reference"
    );
    let band =
        table.as_ref().zip(args.band).map(|(table, n)| Curves::band(table, n)).transpose()?;
    let has_spectra = args.reference.is_none() || args.reference_spectra.is_some();
    let reference_spectra = has_spectra
        .then(|| Spectra::read(&read(&args.reference_spectra, VORTEX_SPECTRA)?))
        .transpose()?;
    require!(
        has_spectra || args.spectra.is_empty(),
        "--spectra with your own --reference needs --reference-spectra"
    );

    let mut header = vec![
        "run",
        "energy_error",
        "dissipation_error",
        "spectrum_error",
        "peak",
        "peak_time",
        "t_start",
        "t_end",
    ];
    header.extend(band.iter().flat_map(|_| ["band_energy_error", "band_dissipation_error"]));
    let mut output = TableWriter::create(&args.output, &header)?;
    let reference_flow = table.as_ref().map(Flow::read).unwrap_or_default();
    let mut scored_shells = Vec::new();
    for (index, path) in args.histories.iter().enumerate() {
        let history = Table::read(path)?;
        let curves = Curves::read(&history, &[])?;
        let span = curves.overlap(&reference, window)?;
        let errors = |reference: &Curves| {
            [
                relative_error(&curves.energy, &reference.energy, span),
                relative_error(&curves.dissipation, &reference.dissipation, span),
            ]
        };
        let spectra = args.spectra.get(index).or(beside[index].as_ref());
        let spectrum_error = reference_spectra.as_ref().zip(spectra).map(|(reference, path)| {
            let spectra = Spectra::read(&Table::read(path)?)?;
            let shells = match args.shells[..] {
                [first, last] => first..=last,
                _ => spectra.default_shells(),
            };
            scored_shells.push(format!("{} to {}", shells.start(), shells.end()));
            spectra.error(reference, shells, window).inspect(|_| spectra.compare_box(reference))
        });
        let peak = curves.peak(span);

        let mut row = errors(&reference).to_vec();
        row.extend([
            spectrum_error.transpose()?,
            peak.map(|peak| peak.1),
            peak.map(|peak| peak.0),
            Some(span[0]),
            Some(span[1]),
        ]);
        row.extend(band.iter().flat_map(errors));
        let name = own_folder(path)
            .and_then(Path::file_name)
            .or(path.file_stem())
            .unwrap_or_default()
            .to_string_lossy();
        likeness::compare((&curves, &Flow::read(&history)), (&reference, &reference_flow));
        output.row(Some(args.label.get(index).map_or(&name, String::as_str)), &row)?;
    }
    output.commit()?;

    let mut used: Vec<_> = table.iter().map(|table| table.name().to_string()).collect();
    scored_shells.dedup();
    match reference_spectra.filter(|_| !scored_shells.is_empty()) {
        Some(spectra) => {
            used.push(format!("{} on shells {}", spectra.name, scored_shells.join(", then ")))
        }
        None => warn_unused(
            &["--shells", "--reference-spectra"],
            "unless a run and the reference both have spectra",
        ),
    }
    if !used.is_empty() {
        say(format_args!("scored against {}", used.join(", and ")));
    }
    Ok(())
}

fn main() -> ExitCode {
    eddykit_tools::main(run)
}
