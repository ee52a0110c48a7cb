//! A table that has been read, and its columns by name or number.

use super::cell::{Cell, looks_grouped};
use super::parse::{LABEL, Row, parse};
use super::writer::unmarked;
use crate::base::curve::{Curve, traced};
use crate::base::error::{Error, Result, require};
use crate::base::memory;
use crate::io::byte_source;
use crate::io::messages::{excerpt, listing, within};
use std::io::Read;
use std::path::Path;

const MAX_BYTES: u64 = 256 << 20;
/// A bound on the memory that parsing takes for each byte of text.
const OVERHEAD: u64 = 128;

/// A table of numbers, whatever its separator, decimal mark and encoding.
#[derive(Clone, Debug)]
pub struct Table {
    name: String,
    header: Vec<String>,
    /// There is at least one, and each has a cell for every column.
    rows: Vec<Row>,
    /// Whether some number certainly has a decimal comma, and whether one has a decimal point.
    marks: [bool; 2],
}

/// The cells of one column.
#[doc(hidden)]
pub enum Column {
    Numbers(Vec<Option<f64>>),
    Texts(Vec<String>),
}

impl Table {
    /// Reads a file, or standard input for `-`.
    pub fn read(path: &Path) -> Result<Table> {
        let (name, file) = byte_source::open(path)?;
        Self::from_stream(&name, file)
    }

    /// Reads a table to the end of `file`, unless it is too large.
    #[doc(hidden)]
    pub fn from_stream(name: &str, file: impl Read) -> Result<Table> {
        let contents = || {
            let (limit, mut bytes) = (MAX_BYTES.min(memory::limit() / OVERHEAD), Vec::new());
            file.take(limit + 1).read_to_end(&mut bytes).map_err(byte_source::unreadable)?;
            require!(
                bytes.len() as u64 <= limit,
                "it is too large for a table, whose limit here is {}: keep fewer rows",
                memory::describe(limit)
            );
            parse(&bytes)
        };
        let (header, rows) = contents().map_err(|error| within(name, error))?;
        let marks = [',', '.'].map(|mark| {
            let mut cells = rows.iter().flat_map(|row| &row.cells);
            cells.any(|it| it.contains(mark) && !looks_grouped(it, mark) && Cell::is_number(it))
        });
        Ok(Self { name: name.into(), header, rows, marks })
    }

    /// The file's name in messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.rows[0].cells.len()
    }

    /// The names of the columns; empty if there are none.
    pub fn header(&self) -> &[String] {
        &self.header
    }

    /// The column with the first of `names` that any has, ignoring case, spaces, `_`, quotes and a
    /// trailing unit in `()` or `[]`.
    pub fn find(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| self.matches(name).first().copied())
    }

    /// Refuses the history or the spectra of a channel, where `what` needs those of a box.
    #[doc(hidden)]
    pub fn require_periodic(&self, what: &str) -> Result<()> {
        let has = |names: &[&str; 2]| names.iter().all(|name| self.find(&[name]).is_some());
        require!(
            ![["bulk", "re_tau"], ["y", "axis"]].iter().any(has),
            "{} comes from a channel with walls, and {what} is for a periodic box: give the table of \
             a periodic flow",
            self.name()
        );
        Ok(())
    }

    /// The numbers in column `index`, counted from 0, with `None` where one is missing.
    pub fn column(&self, index: usize) -> Result<Vec<Option<f64>>> {
        self.numbers(index, false)
    }

    /// Every column, as text if it names runs or is mostly text. A number may be infinite.
    #[doc(hidden)]
    pub fn columns(&self) -> Result<Vec<Column>> {
        let column = |index: usize| {
            let cells = || self.rows.iter().map(move |row| row.cells[index].as_str());
            let count = |test: fn(&str) -> bool| cells().filter(|cell| test(cell)).count();
            let is_label = self.header.get(index).is_some_and(|name| name == LABEL);
            match is_label || count(Cell::is_text) > count(Cell::is_number) {
                true => Ok(Column::Texts(cells().map(|cell| unmarked(cell).into()).collect())),
                false => self.numbers(index, true).map(Column::Numbers),
            }
        };
        (0..self.width()).map(column).collect()
    }

    fn numbers(&self, index: usize, allows_infinity: bool) -> Result<Vec<Option<f64>>> {
        let (name, number) = (&self.name, index.saturating_add(1));
        require!(index < self.width(), "{name}: there is no column {number}: {}", self.choices());
        let [has_comma, has_point] = self.marks;
        let is_ambiguous = |text: &str| {
            (looks_grouped(text, ',') && (has_point || !has_comma))
                || (looks_grouped(text, '.') && has_comma)
        };
        let value = |Row { line, cells }: &Row| {
            let text = &cells[index];
            let problem = match Cell::parse(text) {
                Cell::Missing => return Ok(None),
                Cell::Number(_) if is_ambiguous(text) => {
                    "could have a decimal mark or a thousands separator: \
                     write numbers with a decimal point and no grouping"
                }
                Cell::Number(value) if value.is_finite() || allows_infinity => {
                    return Ok(Some(value));
                }
                Cell::Number(_) => "is not finite: correct it, or leave the cell empty",
                Cell::Text => {
                    "is not a number: write it without units or thousands separators, \
                     or choose another column"
                }
            };
            let text = excerpt(text);
            Err(Error::Input(format!("{name}: line {line}, column {number}: {text} {problem}")))
        };
        self.rows.iter().map(value).collect()
    }

    /// The values in the column `y`, each with its line and its place in the columns `keys`. A value
    /// whose place is missing is refused.
    pub(crate) fn placed<const N: usize>(
        &self,
        keys: [usize; N],
        y: usize,
    ) -> Result<Vec<(usize, [f64; N], f64)>> {
        let columns = keys.iter().map(|&key| self.column(key)).collect::<Result<Vec<_>>>()?;
        let mut rows = Vec::new();
        for (row, (value, Row { line, .. })) in
            self.column(y)?.into_iter().zip(&self.rows).enumerate()
        {
            let (Some(value), mut place) = (value, [0.0; N]) else { continue };
            for ((place, column), key) in place.iter_mut().zip(&columns).zip(keys) {
                *place = column[row].ok_or_else(|| {
                    Error::Input(format!(
                        "{}: line {line} has a value in column {} but none in column {}: fill that \
                         in, or remove the line",
                        self.name,
                        y + 1,
                        key + 1
                    ))
                })?;
            }
            rows.push((*line, place, value));
        }
        Ok(rows)
    }

    /// The column `y` as a function of the column `x`, with `x` increasing.
    #[doc(hidden)]
    pub fn curve(&self, x: usize, y: usize) -> Result<Curve> {
        let rows = self.placed([x], y)?.into_iter().map(|(line, [x], y)| (line, x, y));
        traced(rows.collect()).map_err(|error| within(&self.name, error))
    }

    /// The index of the column that a user chose by its name or by its number, counted from 1.
    pub fn select(&self, choice: &str) -> Result<usize> {
        let (name, text) = (&self.name, excerpt(choice));
        match (&self.matches(choice)[..], choice.trim().parse::<usize>()) {
            (&[index], _) => Ok(index),
            (_, Ok(number)) if (1..=self.width()).contains(&number) => Ok(number - 1),
            ([], _) => {
                Err(Error::Input(format!("{name}: there is no column {text}: {}", self.choices())))
            }
            _ => Err(Error::Input(format!("{name}: several columns are {text}: give a number"))),
        }
    }

    /// The columns called `name`. Units are compared only if some of those columns match them.
    fn matches(&self, name: &str) -> Vec<usize> {
        let under = |key: fn(&str) -> String| -> Vec<usize> {
            let wanted = key(name);
            let is_match =
                |&index: &usize| !wanted.is_empty() && key(&self.header[index]) == wanted;
            (0..self.header.len()).filter(is_match).collect()
        };
        let exact = under(plain);
        if exact.is_empty() { under(without_unit) } else { exact }
    }

    fn choices(&self) -> String {
        let numbers = format!("choose a number from 1 to {}", self.width());
        match self.header.is_empty() {
            true => numbers,
            false => format!("{numbers} or one of {}", listing(self.header.iter().map(|s| &**s))),
        }
    }
}

fn plain(name: &str) -> String {
    name.to_lowercase().replace(|c: char| c.is_whitespace() || "_\"'“”‘’".contains(c), "")
}

fn without_unit(name: &str) -> String {
    let name = plain(name);
    let opening = name.find(['(', '[']).filter(|&at| at > 0 && name.ends_with([')', ']']));
    name[..opening.unwrap_or(name.len())].into()
}
