//! The measures and the curves of any number of closures, and their two CSV files.

use super::outcome::Outcome;
use super::score::Score;
use super::stored;
use crate::base::curve::Curve;
use crate::base::error::{Error, Result};
use crate::io::Output;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::path::Path;

pub const SCORES: &str = "scores.csv";
pub const CURVES: &str = "curves.csv";
/// The measures of the control and the rivals on a user's flows.
pub const RIVALS: &str = "rivals.csv";
/// The outcomes so far, in a file that is removed when the bench ends.
pub const JOURNAL: &str = "unfinished.json";
/// The names under which the control's results, and the curves that they should follow, are kept.
pub const CONTROL: &str = "control";
pub const REFERENCE: &str = "reference";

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
}

impl Results {
    /// Those of the control and of the built-in models, which are part of the program.
    pub fn stored() -> Self {
        let (scores, points) = (parse(stored::BASELINES.1), parse(stored::BASELINE_CURVES.1));
        Self { scores: scores.expect("a stored table"), points: points.expect("a stored table") }
    }

    /// Adds the measures and the curves of one test, with its reference's curves unless they are there.
    pub fn add(&mut self, closure: &str, outcome: &Outcome) {
        self.scores.extend(outcome.scores.iter().map(|score| Score {
            note: outcome.failure.as_ref().unwrap_or(&score.note).clone(),
            ..Score::new(closure, &outcome.test, &score.measure, score.value)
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
        self.extend(Self { scores: Vec::new(), points: points.collect() });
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
    }

    /// Keeps what `is_kept` accepts, given its closure and its test.
    pub fn retain(&mut self, is_kept: impl Fn(&str, &str) -> bool) {
        self.scores.retain(|row| is_kept(&row.closure, &row.test));
        self.points.retain(|point| is_kept(&point.closure, &point.test));
    }

    pub fn rename(&mut self, old: &str, new: &str) {
        let scores = self.scores.iter_mut().map(|row| &mut row.closure);
        let names = scores.chain(self.points.iter_mut().map(|point| &mut point.closure));
        names.filter(|name| *name == old).for_each(|name| *name = new.into());
    }

    pub fn closures(&self) -> Vec<String> {
        distinct(self.scores.iter().map(|row| &row.closure))
    }

    pub fn tests(&self) -> Vec<String> {
        distinct(self.scores.iter().map(|row| &row.test))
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
    csv::Reader::from_reader(text).into_deserialize().collect()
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

pub fn write<T: Serialize>(path: &Path, header: &str, rows: &[T]) -> Result<()> {
    let mut table = csv::WriterBuilder::new()
        .has_headers(false)
        .from_writer(format!("{header}\n").into_bytes());
    rows.iter().for_each(|row| table.serialize(row).expect("writing to memory"));
    Output::create(path)?.commit_with(&table.into_inner().expect("writing to memory"))
}

pub fn write_curves(path: &Path, points: &[Point]) -> Result<()> {
    write(path, "closure,test,quantity,x,y", points)
}

/// Writes only the values of `scores`, without their ranks.
pub fn write_values(path: &Path, scores: &[Score]) -> Result<()> {
    let rows = scores.iter().map(|row| (&row.closure, &row.test, &row.measure, row.value));
    write(path, "closure,test,measure,value", &rows.collect::<Vec<_>>())
}
