//! `les-score`: how far runs are from a reference.

use crate::flags::{Insisting, finite};
use crate::{Content, Files, Place, RootTable, Tool, read_table, require, say, tell, warn_unused};
use clap::Parser;
use eddykit::bench::scoring::Reference;
use eddykit::io::Table;
use eddykit::{Ranks, Result};
use std::path::Path;

/// Score runs against a reference: one row of CSV for each history
///
/// energy_error and dissipation_error are the relative L2 errors of E and −dE/dt over the times
/// that both cover, from t_start to t_end. spectrum_error is the rms of log10(E/E_ref) over the
/// chosen shells, at the times that both have. The default reference is the Taylor-Green vortex at
/// Re 1600, from a 512³ DNS.
///
/// An LES cannot have the modes that its grid lacks. So E and −dE/dt are compared with the part of the
/// reference that the run's grid holds, if the reference has that part. The default one has it for
/// 32³, 64³ and 128³, and les-step --bands writes it for your own.
///
/// Any table with a time and an energy or a dissipation will do as a run or a reference. Three or
/// more columns without names are t, E and −dE/dt. Without a dissipation, −dE/dt comes from
/// differences. Curves are straight between their points, and peak is the largest −dE/dt. A table of
/// spectra does not hold its grid, which is taken for a cube: give --shells for any other.
#[derive(Parser)]
#[command(
    name = "les-score",
    after_help = "Examples:
  tg-init --n 16 | les-step --re 1600 --model wale --t-end 9 --history wale.csv -o u.npy
  les-score wale.csv --whole
  spectrum u.npy -o spectra.csv
  les-score wale.csv --spectra spectra.csv --shells 2,7 --label WALE"
)]
struct Args {
    /// Histories of les-step, or any tables of t and E; none, or -, is standard input
    #[arg(value_name = "HISTORY")]
    histories: Vec<Place>,
    /// File to write; - is standard output
    #[arg(short, long, value_name = "F", default_value = "-")]
    output: Place,
    /// Name of each run, in order [default: its file's]
    #[arg(long, value_name = "TEXT")]
    label: Vec<String>,
    /// The spectra of each run, in order [default: a spectra.csv beside a history.csv]
    #[arg(long, value_name = "S.csv")]
    spectra: Vec<Place>,
    /// Reference history
    #[arg(long, value_name = "TABLE")]
    reference: Option<Place>,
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
    reference_spectra: Option<Place>,
    /// Compare with the whole reference, although the run's grid cannot hold it
    #[arg(long)]
    whole: bool,
    /// As --whole, and add the columns band_* for the part of the reference that an N³ grid holds
    #[arg(long, value_name = "N")]
    band: Option<usize>,
    /// First and last shell of the spectrum error [default: 2 to the last complete one of a cubic grid, 30 at most]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    shells: Vec<usize>,
    /// Score only this span of time
    #[arg(long, value_name = "FROM,TO", value_delimiter = ',', value_parser = finite, allow_hyphen_values = true)]
    window: Vec<f64>,
    #[command(flatten)]
    insisting: Insisting,
}

fn read(path: Option<&Place>) -> Result<Option<Table>> {
    path.map(read_table).transpose()
}

/// A run is named after its file, or after its folder if the file is a `history.csv`.
fn own_folder(history: &Place) -> Option<&Path> {
    history.path()?.parent().filter(|_| history.name().ends_with("history.csv"))
}

fn spectra_beside(history: &Place) -> Option<Place> {
    let path = own_folder(history)?.join("spectra.csv");
    path.exists().then(|| Place::from(&path))
}

fn run(mut args: Args) -> Result<()> {
    if args.histories.is_empty() {
        args.histories.push("-".into());
    }
    for (flag, count) in [("`label`", args.label.len()), ("`spectra`", args.spectra.len())] {
        require!(
            count == 0 || count == args.histories.len(),
            "give {flag} once for each history, or not at all"
        );
    }
    require!(
        args.shells.is_empty() || matches!(args.shells[..], [a, b] if 1 <= a && a <= b),
        "`shells` takes the first and the last, such as 2,30"
    );
    require!(
        args.window.is_empty() || matches!(args.window[..], [a, b] if a < b),
        "`window` takes two times, such as 4,9"
    );
    let beside: Vec<_> = args.histories.iter().map(spectra_beside).collect();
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
    let [history, spectra] = [&args.reference, &args.reference_spectra].map(|it| read(it.as_ref()));
    let mut reference = Reference::new(history?, &args.columns, args.band, spectra?, tell)?;
    reference.is_whole |= args.whole;
    reference.window = args.window[..].try_into().unwrap_or(reference.window);
    reference.shells = args.shells.first().map(|&first| first..=args.shells[1]);
    let has_spectra = reference.spectra_name().is_some();
    require!(
        has_spectra || args.spectra.is_empty(),
        "`spectra` with your own `reference` needs `reference_spectra`"
    );

    let mut output = RootTable::create(
        &args.output,
        &[vec!["run"], reference.columns()].concat(),
        &Ranks::solo(),
    )?;
    let mut scored_shells = Vec::new();
    for (index, path) in args.histories.iter().enumerate() {
        let spectra = args.spectra.get(index).or(beside[index].as_ref()).filter(|_| has_spectra);
        let (row, shells) = reference.score(&read_table(path)?, read(spectra)?.as_ref(), tell)?;
        scored_shells.extend(shells);
        let name = own_folder(path)
            .and_then(Path::file_name)
            .or(path.name().file_stem())
            .unwrap_or_default()
            .to_string_lossy();
        output.row(Some(args.label.get(index).map_or(&name, String::as_str)), &row)?;
    }
    output.commit()?;

    let mut used = Vec::from_iter(reference.history_name.clone());
    scored_shells.dedup();
    match reference.spectra_name().filter(|_| !scored_shells.is_empty()) {
        Some(name) => used.push(format!("{name} on shells {}", scored_shells.join(", then "))),
        None => warn_unused(
            &["shells", "reference_spectra"],
            "unless a run and the reference both have spectra",
        ),
    }
    if !used.is_empty() {
        say(format_args!("scored against {}", used.join(", and ")));
    }
    Ok(())
}

pub fn tool() -> Tool {
    Tool::new(run)
}
