//! Finding a table's separator, its header and its rows.

use super::cell::{Cell, split};
use super::text::{TextLine, lines};
use crate::base::error::{Error, Result, require};
use crate::io::messages::excerpt;
use std::collections::BTreeMap;

/// In order of preference, where several split the lines equally well.
const SEPARATORS: [char; 5] = [';', '\t', ',', '|', ' '];
/// The separator is judged on this many lines from the end, far from any title.
const SAMPLE: usize = 200;

/// The column that names runs, which may well be called 32 and 64.
pub(super) const LABEL: &str = "run";

/// The text of a table, cut into its cells.
pub(super) struct Cells {
    pub header: Vec<String>,
    pub width: usize,
    /// Each row's line number, and its `width` cells.
    pub rows: Vec<(usize, Vec<String>)>,
}

struct Row<'a> {
    line: &'a TextLine<'a>,
    cells: Vec<String>,
}

impl Row<'_> {
    fn has_number(&self) -> bool {
        self.cells.iter().any(|cell| Cell::is_number(cell))
    }

    /// Whether it could be a row of `model`'s table that has its labels and none of its numbers.
    fn is_blank_beside(&self, model: &Self) -> bool {
        let mut pairs = self.cells.iter().zip(&model.cells).skip(1);
        self.cells.len() == model.cells.len()
            && pairs.all(|(own, other)| Cell::is_text(other) || Cell::parse(own) == Cell::Missing)
    }
}

pub(super) fn parse(text: &str) -> Result<Cells> {
    let mut lines = lines(text);
    let declared = lines.first().and_then(declared_separator);
    if declared.is_some() {
        lines.remove(0);
    }
    let separator = declared.unwrap_or_else(|| best_separator(&lines));
    let table = arrange(&lines, separator);
    // Runs of tabs may only be lining up the columns.
    match table {
        Err(error) if separator == '\t' => arrange(&lines, ' ').map_err(|_| error),
        table => table,
    }
}

/// The separator in a spreadsheet's `sep=;` line.
fn declared_separator(line: &TextLine<'_>) -> Option<char> {
    let text = line.text.trim_matches('"');
    let rest = text.get(..4).filter(|start| start.eq_ignore_ascii_case("sep=")).map(|_| &text[4..]);
    rest?.chars().next()
}

/// The separator that leaves the most digits inside numbers, and then the most numbers.
fn best_separator(lines: &[TextLine<'_>]) -> char {
    let score = |&separator: &char| {
        let (mut in_rows, mut anywhere, mut count) = (0, 0, 0);
        for line in lines.iter().rev().filter(|line| !line.is_comment).take(SAMPLE) {
            let cells = split(line.text, separator);
            let numbers: Vec<_> = cells.iter().filter(|cell| Cell::is_number(cell)).collect();
            let digits = numbers.iter().flat_map(|cell| cell.bytes()).filter(u8::is_ascii_digit);
            let digits = digits.count();
            // The numbers in a title count for less than those in a row.
            if numbers.len() >= cells.iter().filter(|cell| Cell::is_text(cell)).count() {
                in_rows += digits;
                count += numbers.len();
            }
            anywhere += digits;
        }
        (in_rows, count, anywhere)
    };
    let best = SEPARATORS.into_iter().rev().max_by_key(score).expect("not empty");
    // Under names with no space among them, the spaces belong to labels, whatever numbers those hold.
    let names =
        lines.first().map(|line| line.text.trim()).filter(|text| !text.contains([' ', '\t']));
    let splits_all = |&separator: &char| {
        let count = names.map_or(0, |names| split(names, separator).len());
        count > 1
            && lines.iter().take(SAMPLE).all(|line| split(line.text, separator).len() == count)
    };
    SEPARATORS.into_iter().filter(|_| best == ' ').find(splits_all).unwrap_or(best)
}

fn arrange(lines: &[TextLine<'_>], separator: char) -> Result<Cells> {
    let rows = lines.iter().filter(|line| !line.is_comment);
    let mut rows: Vec<Row> =
        rows.map(|line| Row { line, cells: split(line.text, separator) }).collect();
    rows.retain(|row| row.cells.iter().any(|cell| Cell::parse(cell) != Cell::Missing));
    let (usual, first) = find_body(&rows).ok_or_else(|| {
        Error::Input(
            "it is empty of numbers: give columns of numbers, \
             separated by commas, semicolons, tabs or spaces"
                .into(),
        )
    })?;
    let mut body = rows.split_off(first);
    let mut above = rows;
    // A run may have no score at all. Only in a table of labels is such a row not a remark.
    let model = Row { line: body[0].line, cells: body[0].cells.clone() };
    let has_labels = body.iter().any(|row| row.has_number() && Cell::is_text(&row.cells[0]))
        || above.iter().any(|row| row.cells[0] == LABEL);
    let is_blank = |row: &Row| has_labels && row.is_blank_beside(&model);
    let names = above.iter().rposition(|row| !is_blank(row));
    if let Some(names) = names.filter(|&index| filled(&above[index].cells) == usual) {
        body.splice(..0, above.split_off(names + 1));
    }
    // Files that were joined repeat their header, and notes may follow the last row.
    body.retain(|row| above.iter().rev().take(4).all(|title| title.cells != row.cells));
    let is_note = |row: &Row| !row.has_number() && filled(&row.cells) != usual && !is_blank(row);
    while body.pop_if(|row| is_note(row)).is_some() {}

    // Separators may trail, so the last column is the last that has a value or a name.
    let typical = body.iter().filter(|row| row.cells.len() == usual);
    let least = typical.map(|row| filled(&row.cells)).max().unwrap_or(usual);
    let start = body.first().map_or(0, |row| row.line.number);
    let header = find_header(
        &lines[..lines.partition_point(|line| line.number < start)],
        separator,
        least..=usual,
    )?;
    let width = header.len().max(least);
    for Row { line, cells } in &mut body {
        require!(
            (filled(cells)..=cells.len()).contains(&width),
            "line {}, {}, has {} cells where the table has {width} columns: give every row one \
             cell a column, with NA for a missing value, or start a remark with #",
            line.number,
            excerpt(line.text.trim()),
            if cells.len() < width { cells.len() } else { filled(cells) }
        );
        cells.truncate(width);
    }
    let rows = body.into_iter().map(|row| (row.line.number, row.cells)).collect();
    Ok(Cells { header, width, rows })
}

/// The number of cells up to the last that is not empty.
fn filled(cells: &[String]) -> usize {
    cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

/// The usual number of cells in a row of data, and the index of the first such row.
fn find_body(rows: &[Row<'_>]) -> Option<(usize, usize)> {
    // For each length, how many rows have it; a tie goes to the one seen last.
    let mut lengths = BTreeMap::new();
    for (index, row) in rows.iter().enumerate().filter(|(_, row)| row.has_number()) {
        let tally = lengths.entry(row.cells.len()).or_insert((0, 0));
        *tally = (tally.0 + 1, index);
    }
    let (usual, _) = lengths.into_iter().max_by_key(|&(_, tally)| tally)?;
    let typical = || rows.iter().filter(|row| row.cells.len() == usual && row.has_number());
    let is_numeric = |&column: &usize| {
        let count =
            |test: fn(&str) -> bool| typical().filter(|row| test(&row.cells[column])).count();
        count(Cell::is_number) >= count(Cell::is_text).max(1)
    };
    let numeric: Vec<usize> = (0..usual).filter(is_numeric).collect();
    let is_data = |index: usize| {
        let cells = &rows[index].cells;
        let own = || numeric.iter().map_while(|&column| cells.get(column));
        let is_under_header = index
            .checked_sub(1)
            .is_some_and(|above| !rows[above].has_number() && filled(&rows[above].cells) == usual);
        // A first row with a typing error must be reported, not taken for a header or a title.
        let is_mostly_numbers =
            || 2 * own().filter(|cell| Cell::is_number(cell)).count() >= numeric.len();
        own().any(|cell| Cell::is_number(cell))
            && (!own().any(|cell| Cell::is_text(cell))
                || cells.len() == usual
                    && (own().take(1).all(|cell| Cell::is_number(cell))
                        || is_under_header && is_mostly_numbers()))
    };
    Some((usual, (0..rows.len()).find(|&index| is_data(index))?))
}

/// The names in the last line above the data, or else in the last comment, if their count fits.
fn find_header(
    above: &[TextLine<'_>],
    separator: char,
    widths: std::ops::RangeInclusive<usize>,
) -> Result<Vec<String>> {
    let is_unit =
        |cell: &String| cell.starts_with(['(', '[']) || Cell::parse(cell) == Cell::Missing;
    let upwards = |is_comment: bool| {
        let lines = above.iter().rev().filter(move |line| line.is_comment == is_comment);
        lines.filter(|line| !split(line.text, separator).iter().all(is_unit))
    };
    let last = |is_comment: bool| upwards(is_comment).next();
    // A row of units without brackets is recognised by a dash, which marks a column with no unit.
    let has_dash =
        |line: &&TextLine<'_>| split(line.text, separator).iter().any(|cell| cell == "-");
    let units = last(false).filter(has_dash);
    let above_units = units.and_then(|_| upwards(false).nth(1).or(last(true)));
    let fitting = |line: &TextLine<'_>| {
        let mut ways = namings(line, separator).into_iter();
        ways.find(|names| widths.contains(&names.len()) && names.iter().any(|n| Cell::is_text(n)))
    };
    if let Some(names) =
        [above_units, last(false), last(true)].into_iter().flatten().find_map(fitting)
    {
        return Ok(names);
    }
    if let Some(line) = last(false).filter(|_| separator != ' ') {
        let names = filled(&split(line.text, separator));
        require!(
            names < 2,
            "line {}, {}, has {names} names for {} columns: name each column, \
             write decimals with a point, or start a title with #",
            line.number,
            excerpt(line.text.trim()),
            widths.start()
        );
    }
    Ok(Vec::new())
}

/// The ways to split a line into names, the likeliest first.
fn namings(line: &TextLine<'_>, separator: char) -> Vec<Vec<String>> {
    let cells = |text: &str, separator: char| {
        let mut names = split(text, separator);
        names.truncate(filled(&names));
        if separator == ' ' { attach_units(names) } else { names }
    };
    if !line.is_comment && !matches!(separator, ' ' | '\t') {
        return vec![cells(line.text, separator)];
    }
    let mut ways = Vec::new();
    // A comment may lead up to the names, as in "columns: t E".
    let after_colon =
        line.text.split_once(": ").map(|(_, names)| names).filter(|_| line.is_comment);
    for text in after_colon.into_iter().chain([line.text]) {
        let text = &text.replace('\u{a0}', " ").replace(['–', '—'], "-");
        // Names that hold spaces can be split only at a wider gap or a dash.
        let between = |gap: &str| {
            let names = text.split(gap).map(str::trim).filter(|name| !name.is_empty());
            names.map(String::from).collect()
        };
        ways.extend(
            [separator, '\t', ';', ',', '|']
                .into_iter()
                .filter(|&c| c != ' ')
                .map(|c| cells(text, c)),
        );
        ways.extend([between(" - "), between("  "), cells(text, ' ')]);
    }
    ways
}

/// Joins each word in brackets, such as `[m s-1]`, to the name before it.
fn attach_units(words: Vec<String>) -> Vec<String> {
    let (mut names, mut depth) = (Vec::<String>::new(), 0);
    for word in words {
        let is_unit = depth > 0 || word.starts_with(['(', '[']);
        depth += word.matches(['(', '[']).count();
        depth = depth.saturating_sub(word.matches([')', ']']).count());
        match names.last_mut() {
            Some(name) if is_unit => name.extend([" ", &word]),
            _ => names.push(word),
        }
    }
    names
}
