//! The measures and the curves of any number of closures, and their CSV files.

use super::built_in::built_in;
use super::identity::Identity;
use super::measure::{Measure, Score};
use super::outcome::Outcome;
use crate::base::curve::Curve;
use crate::base::error::{Error, Result};
use crate::io::{Output, as_text, unmarked};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::path::Path;
use std::sync::LazyLock;

pub const SCORES: &str = "scores.csv";
pub const CURVES: &str = "curves.csv";
pub const JUDGED: &str = "judged.csv";
/// The measures of the control and the rivals on a user's flows.
pub const RIVALS: &str = "rivals.csv";
/// The outcomes so far, in a file that is removed when the bench ends.
pub const JOURNAL: &str = "unfinished.json";
/// The names under which the control's results, and the curves that they should follow, are kept.
pub const CONTROL: &str = "control";
pub const REFERENCE: &str = "reference";
/// What the label of a calibrated closure ends with.
pub const CALIBRATED: &str = "-calibrated";

/// A row of `curves.csv`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Point {
    pub closure: String,
    pub test: String,
    pub quantity: String,
    pub x: f64,
    pub y: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Results {
    pub scores: Vec<Score>,
    pub points: Vec<Point>,
    pub identities: Vec<Identity>,
}

impl Results {
    /// Those of the control and of the built-in models, which are part of the program.
    pub fn stored() -> &'static Self {
        static STORED: LazyLock<Results> = LazyLock::new(|| Results {
            scores: parse(built_in!("baselines.csv").1).expect("a stored table"),
            points: parse(built_in!("baseline-curves.csv").1).expect("a stored table"),
            identities: Vec::new(),
        });
        &STORED
    }

    /// Adds the measures and the curves of one test, with its reference's curves unless they are there.
    pub fn add(&mut self, closure: &str, outcome: &Outcome) {
        self.scores.extend(outcome.scores.iter().map(|score| Score {
            note: outcome.failure.as_ref().unwrap_or(&score.note).clone(),
            ..Score::new(closure, &outcome.test, score.measure, score.value)
        }));
        let points = outcome.lines.iter().flat_map(|line| {
            let finite = line.points.iter().filter(|point| point.1.is_finite());
            finite.map(|&(x, y)| Point {
                closure: if line.is_reference { REFERENCE } else { closure }.into(),
                test: outcome.test.clone(),
                quantity: line.quantity.clone(),
                x,
                y,
            })
        });
        self.extend(Self { points: points.collect(), ..Self::default() });
    }

    /// Adds the measures and the curves of `other` that are not there yet.
    pub fn extend(&mut self, mut other: Self) {
        let key = |point: &Point| [&point.closure, &point.test, &point.quantity].map(String::clone);
        let known: std::collections::HashSet<_> = self.points.iter().map(key).collect();
        self.points.extend(other.points.into_iter().filter(|point| !known.contains(&key(point))));
        let is_known = |row: &Score| {
            self.scores.iter().any(|own| own.closure == row.closure && own.is_same_measure(row))
        };
        other.scores.retain(|row| !is_known(row));
        self.scores.extend(other.scores);
        self.identities.extend(other.identities);
    }

    /// Keeps what `is_kept` accepts, given its closure and its test.
    pub fn retain(&mut self, is_kept: impl Fn(&str, &str) -> bool) {
        self.scores.retain(|row| is_kept(&row.closure, &row.test));
        self.points.retain(|point| is_kept(&point.closure, &point.test));
    }

    pub fn rename(&mut self, old: &str, new: &str) {
        let scores = self.scores.iter_mut().map(|row| &mut row.closure);
        let names = scores.chain(self.points.iter_mut().map(|point| &mut point.closure));
        let names = names.chain(self.identities.iter_mut().map(|it| &mut it.closure));
        names.filter(|name| *name == old).for_each(|name| *name = new.into());
    }

    pub fn closures(&self) -> Vec<String> {
        distinct(self.scores.iter().map(|row| &row.closure))
    }

    pub fn tests(&self) -> Vec<String> {
        distinct(self.scores.iter().map(|row| &row.test))
    }

    pub fn find(&self, closure: &str, test: &str, measure: Measure) -> Option<&Score> {
        let mut rows = self.scores.iter();
        rows.find(|row| row.measure == measure && row.test == test && row.closure == closure)
    }

    pub fn value(&self, closure: &str, test: &str, measure: Measure) -> Option<f64> {
        self.find(closure, test, measure)?.value
    }

    pub fn curve(&self, closure: &str, test: &str, quantity: &str) -> Curve {
        let points = self.points.iter().filter(|point| {
            point.closure == closure && point.test == test && point.quantity == quantity
        });
        points.map(|point| (point.x, point.y)).collect()
    }
}

/// Each name once, in the order of first appearance.
pub fn distinct<'a>(names: impl IntoIterator<Item = &'a String>) -> Vec<String> {
    let mut seen = std::collections::HashSet::new();
    names.into_iter().filter(|name| seen.insert(*name)).cloned().collect()
}

fn parse<T: DeserializeOwned>(text: &[u8]) -> csv::Result<Vec<T>> {
    let (mut reader, mut rows) = (csv::Reader::from_reader(text), Vec::new());
    let header = reader.headers()?.clone();
    for record in reader.records() {
        let record = record?;
        let cells: Vec<_> = record.iter().map(unmarked).collect();
        if crate::upgrade::is_measure_of_today(&cells) {
            rows.push(csv::StringRecord::from(cells).deserialize(Some(&header))?);
        }
    }
    Ok(rows)
}

/// The rows of a table that the bench wrote. A missing file has none.
pub fn read<T: DeserializeOwned>(path: &Path) -> Result<Vec<T>> {
    let rows = match std::fs::read(path) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(Vec::new()),
        Err(error) => Err(error.into()),
        Ok(text) => parse(&text),
    };
    rows.map_err(|error| {
        Error::Input(format!("cannot read {} ({error}): run that bench again", path.display()))
    })
}

/// A label or a flow's name is the user's text, and is marked so where a spreadsheet would run it.
pub fn write<T: Serialize>(path: &Path, header: &str, rows: &[T]) -> Result<()> {
    let writer = || csv::WriterBuilder::new().has_headers(false).from_writer(Vec::new());
    let (mut plain, mut marked) = (writer(), writer());
    rows.iter().for_each(|row| plain.serialize(row).expect("writing to memory"));
    let plain = plain.into_inner().expect("writing to memory");
    marked.write_record(header.split(',')).expect("writing to memory");
    for record in csv::ReaderBuilder::new().has_headers(false).from_reader(&*plain).records() {
        marked.write_record(record.expect("just written").iter().map(as_text)).expect("in memory");
    }
    Output::create(path)?.commit_with(&marked.into_inner().expect("writing to memory"))
}

pub fn write_curves(path: &Path, points: &[Point]) -> Result<()> {
    write(path, "closure,test,quantity,x,y", points)
}

/// Writes only the values of `scores`, without their ranks.
pub fn write_values(path: &Path, scores: &[Score]) -> Result<()> {
    let rows = scores.iter().map(|row| (&row.closure, &row.test, row.measure, row.value));
    write(path, "closure,test,measure,value", &rows.collect::<Vec<_>>())
}
