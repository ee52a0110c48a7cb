//! Flags that several tools have. One idea has one name everywhere.

use crate::messages::warn_unused;
use crate::opening::create_writer;
use crate::place::Place;
use crate::session::is_typed;
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use eddykit::io::{Axes, Components, Endpoint, Metadata, ReadOptions, Writer};
use eddykit::{
    Dealias, Degree, Error, Grid, Precision, Ranks, Result, Scheme, Settings, TestFilter, require,
};
use std::str::FromStr;
use std::time::Duration;

/// Parses one of the library's enums, and lists its `names` in the help.
pub fn choice<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = Error> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse())
}

/// Parses `A` or `A,B,C`.
pub fn triple<T: FromStr + Copy>(text: &str) -> std::result::Result<[T; 3], String> {
    let parts: Option<Vec<T>> = text.split(',').map(|part| part.trim().parse().ok()).collect();
    match parts.as_deref() {
        Some(&[all]) => Ok([all; 3]),
        Some(&[x, y, z]) => Ok([x, y, z]),
        _ => Err("give one number, or three separated by commas".into()),
    }
}

fn number(text: &str, is_fit: fn(f64) -> bool, remedy: &str) -> std::result::Result<f64, String> {
    text.parse().ok().filter(|&it: &f64| it.is_finite() && is_fit(it)).ok_or_else(|| remedy.into())
}

/// Parses any number but an infinite one or NaN.
pub fn finite(text: &str) -> std::result::Result<f64, String> {
    number(text, |_| true, "give a finite number")
}

/// Parses a finite number above zero.
pub fn positive(text: &str) -> std::result::Result<f64, String> {
    number(text, |it| it > 0.0, "give a finite number above zero")
}

/// Parses a finite number that is zero or more.
pub fn not_negative(text: &str) -> std::result::Result<f64, String> {
    number(text, |it| it >= 0.0, "give a finite number that is not negative")
}

/// Parses seconds, or a number followed by s, m or h.
pub fn duration(text: &str) -> std::result::Result<Duration, String> {
    let mut units = [("s", 1.0), ("m", 60.0), ("h", 3600.0), ("", 1.0)].into_iter();
    let seconds =
        units.find_map(|(unit, size)| Some(text.strip_suffix(unit)?.parse::<f64>().ok()? * size));
    let duration = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or_else(|| "give a time such as 90, 90s, 5m or 2h".into())
}

/// Sets `setting` if its flag was given.
pub fn overlay<T>(setting: &mut T, flag: Option<T>) {
    if let Some(value) = flag {
        *setting = value;
    }
}

/// The same for the kept modes, which not every scheme can change.
pub fn overlay_dealias(settings: &mut Settings, rule: Option<Dealias>) -> Result<()> {
    settings.scheme = settings.scheme.keeping(rule.unwrap_or(settings.scheme.dealias()))?;
    Ok(())
}

/// The grid of a field that a tool makes.
#[derive(Args)]
pub struct NewGrid {
    /// Points along each axis
    #[arg(long, value_name = "N|NX,NY,NZ", value_parser = triple::<usize>)]
    pub n: Option<[usize; 3]>,
    /// Side lengths of the box [default: 2π]
    #[arg(long = "box", value_name = "L|LX,LY,LZ", value_parser = triple::<f64>)]
    pub lengths: Option<[f64; 3]>,
}

impl NewGrid {
    pub fn grid(&self) -> Result<Grid> {
        let points = self
            .n
            .ok_or_else(|| Error::Input("give the size of the grid, such as `n = 64`".into()))?;
        Grid::new(points, self.lengths.unwrap_or(Grid::DEFAULT_LENGTHS))
    }
}

/// The flag of every tool that refuses anything on a guess. [`crate::doubt`] obeys it.
#[derive(Args, Clone)]
pub struct Insisting {
    /// Go on although the tool suspects that the result will be wrong
    #[arg(long, help_heading = "General")]
    pub insist: bool,
}

/// How to read fields.
#[derive(Args, Clone)]
#[command(next_help_heading = "Reading fields")]
pub struct Reading {
    /// Side lengths of the box [default: the sidecar's, or 2π, or 2π,2,π with walls]
    #[arg(long = "box", value_name = "L|LX,LY,LZ", value_parser = triple::<f64>)]
    pub lengths: Option<[f64; 3]>,
    /// The array is a channel, with walls at both ends of y and Gauss-Legendre points between them [default: as the sidecar says]
    #[arg(long)]
    pub walls: bool,
    /// Which direction each spatial axis of the array is, such as zyx [default: xyz]
    #[arg(long, value_name = "ORDER")]
    pub axes: Option<Axes>,
    /// Where the component axis is, if the shape leaves it open
    #[arg(long, value_name = "WHERE", value_parser = choice::<Components>(Components::NAMES))]
    components: Option<Components>,
    /// Drop the last point of each periodic axis, which repeats the first
    #[arg(long)]
    drop_endpoint: bool,
    /// Keep a last point that only looks like a repeat of the first
    #[arg(long, conflicts_with = "drop_endpoint")]
    keep_endpoint: bool,
    #[command(flatten)]
    pub insisting: Insisting,
}

impl Reading {
    pub fn options(&self, ranks: &Ranks) -> ReadOptions {
        let mut options = ReadOptions::default();
        (options.lengths, options.axes, options.ranks) = (self.lengths, self.axes, ranks.clone());
        options.components = self.components;
        options.geometry = self.walls.into();
        options.insist = self.insisting.insist;
        overlay(&mut options.endpoint, self.drop_endpoint.then_some(Endpoint::Drop));
        overlay(&mut options.endpoint, self.keep_endpoint.then_some(Endpoint::Keep));
        options
    }
}

/// The times of fields that have no sidecar and no tag.
#[derive(Args, Clone, Copy, Default)]
#[command(next_help_heading = "Reading fields")]
pub struct Times {
    /// Time of the first field [default: the sidecar's, or 0]
    #[arg(long, value_name = "T", value_parser = finite)]
    pub t0: Option<f64>,
    /// Time from one field to the next [default: by the sidecars]
    #[arg(long, value_name = "D", value_parser = positive)]
    pub dt: Option<f64>,
}

#[derive(Args)]
pub struct TimeMean {
    /// Give the mean over the fields' times, by the trapezoidal rule
    #[arg(long)]
    pub time_mean: bool,
    /// Leave the fields before this time out of that mean
    #[arg(long, value_name = "T", value_parser = finite, requires = "time_mean")]
    pub from: Option<f64>,
}

#[derive(Args)]
pub struct Viscosity {
    /// Reynolds number: the viscosity is 1/R
    #[arg(long, value_name = "R", value_parser = positive, conflicts_with = "nu")]
    re: Option<f64>,
    /// Kinematic viscosity [default: the sidecar's]
    #[arg(long, value_name = "V", value_parser = not_negative)]
    nu: Option<f64>,
}

impl Viscosity {
    pub fn given(&self) -> Option<f64> {
        self.nu.or(self.re.map(f64::recip))
    }
}

/// The flags of every tool that writes fields. [`crate::metadata`] and [`create_writer`] obey them.
#[derive(Args)]
pub struct Tagging {
    /// Keep each field's time, viscosity and box out of its header in a pipe, for a reader that refuses such a tag, as ndarray-npy, npyz, xtensor and NPZ.jl do
    #[arg(long, overrides_with = "tag")]
    no_tag: bool,
    /// Tag a field in a pipe even if it has no viscosity, t = 0 and the usual box; later tools then do the same
    #[arg(long)]
    tag: bool,
}

/// Where a tool's fields go.
#[derive(Args)]
pub struct FieldOutput {
    /// File to write; - is standard output
    #[arg(short, long, value_name = "F", default_value = "-")]
    pub output: Place,
    /// Real type of the file
    #[arg(long, value_parser = choice::<Precision>(Precision::NAMES), default_value = "f64")]
    pub precision: Precision,
    #[command(flatten)]
    tagging: Tagging,
}

impl FieldOutput {
    pub fn create(&self, ranks: &Ranks) -> Result<Writer> {
        create_writer(&self.output, self.precision, ranks)
    }
}

/// The kept modes and the test filter.
#[derive(Args)]
pub struct Scales {
    /// Kept modes: 3/2 keeps 2|m| < n, 2/3 keeps 3|m| < n, and phase-shift the sphere |m| < 0.47 n [default: 3/2 for a run, and else that of the field's run]
    #[arg(long, value_name = "RULE", value_parser = choice::<Dealias>(Dealias::NAMES))]
    dealias: Option<Dealias>,
    /// Filter of the dynamic procedures and opt-ss [default: the scheme's own]
    #[arg(long, value_name = "FILTER", value_parser = choice::<TestFilter>(TestFilter::NAMES))]
    test_filter: Option<TestFilter>,
    /// Degree of the wavelets [default: 3]
    #[arg(long, value_name = "P", value_parser = choice::<Degree>(Degree::NAMES))]
    pub degree: Option<Degree>,
    /// The closures' Δ, in grid spacings [default: 1, or 1.5 with --dealias 2/3, or 1.06 with phase-shift]
    #[arg(long, value_name = "W", value_parser = positive)]
    filter_width: Option<f64>,
}

impl Scales {
    /// Warns of a test filter or a filter width that none of the built-in models would use.
    pub fn warn_if_unused(&self, settings: &Settings) {
        // The dynamic procedures give the same closure for any Δ, and report it in other units.
        let is_dynamic = settings.needs().test_filter;
        if !settings.needs().filter_width {
            let when = if is_dynamic {
                "on the flow here, since a fitted constant makes up for it"
            } else {
                "here: no model uses Δ"
            };
            warn_unused(&["filter_width"], when);
        }
        if !is_dynamic {
            warn_unused(
                &["test_filter"],
                "here: only dyn-smag, opt-ss and `gain = dynamic` use it",
            );
        }
    }

    /// The rule for measuring a field, which by default is that of the run that made it.
    pub fn rule(&self, field: &Metadata) -> Option<Dealias> {
        self.dealias.or(field.dealias)
    }

    /// Refuses a degree that no wavelet would use.
    pub fn apply(&self, settings: &mut Settings) -> Result<()> {
        settings.insist = is_typed("insist");
        overlay_dealias(settings, self.dealias)?;
        overlay(&mut settings.degree, self.degree);
        overlay(&mut settings.filter_width, self.filter_width.map(Some));
        overlay(&mut settings.test_filter, self.test_filter.map(Some));
        let has_wavelets = settings.scheme == Scheme::Wavelet
            || settings.resolved_test_filter() == TestFilter::Wavelet;
        require!(
            self.degree.is_none() || has_wavelets,
            "`degree` is that of wavelets: add `test_filter = wavelet`, or les-step's `scheme = wavelet`"
        );
        Ok(())
    }
}
