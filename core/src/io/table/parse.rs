//! Finding a table's separator, its rows and its header. Lines above the header are titles.

use super::cell::Cell;
use crate::base::error::{Error, Result, require};
use crate::io::messages::excerpt;

/// In order of preference, where several suit. A space stands for any run of blanks.
const SEPARATORS: [u8; 4] = [b';', b'\t', b',', b' '];
/// The separator is judged on this many lines from the end, far from any title.
const SAMPLE: usize = 200;
/// The column that names runs, which may well be called 32 and 64.
pub(super) const LABEL: &str = "run";

#[derive(Clone, Debug)]
pub(super) struct Row {
    /// Counted from 1.
    pub line: usize,
    pub cells: Vec<String>,
}

impl Row {
    fn count(&self, test: fn(&str) -> bool) -> usize {
        self.cells.iter().filter(|cell| test(cell)).count()
    }

    fn has_number(&self) -> bool {
        self.count(Cell::is_number) > 0
    }

    fn is_mostly_numbers(&self) -> bool {
        self.count(Cell::is_number) >= self.count(Cell::is_text).max(1)
    }

    /// The number of cells up to the last that is not empty.
    fn filled(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }
}

/// The names of the columns, if they have any, and rows that all have one cell for each column.
pub(super) fn parse(bytes: &[u8]) -> Result<(Vec<String>, Vec<Row>)> {
    // A byte-order mark may say UTF-16. Other encodings differ from UTF-8 only in their letters.
    let text = encoding_rs::UTF_8.decode(bytes).0.replace("\r\n", "\n").replace('\r', "\n");
    require!(
        !text.contains('\0'),
        "it is binary data, not a text table: export it as CSV in UTF-8"
    );
    let lines: Vec<&str> = text.lines().collect();
    // In our own tables of runs, a label may start with anything.
    let is_of_runs = text.starts_with(&format!("{LABEL},"));
    let kept: Vec<_> = lines
        .iter()
        .map(|&it| if is_comment(it) && !(is_of_runs && it.contains(',')) { "" } else { it })
        .collect();
    let (separator, text) = (separator(&kept), kept.join("\n"));
    let mut above = rows(&text, separator);
    require!(
        text.matches('"').count().is_multiple_of(2)
            || above.iter().all(|row| row.count(|cell| cell.contains('\n')) == 0),
        "a cell opens a quote that is never closed: close it, or remove it"
    );
    let empty = "it is empty of numbers: give columns of numbers, separated by commas, semicolons, \
                 tabs or spaces";
    let (first, usual) = find_body(&above).ok_or_else(|| Error::Input(empty.into()))?;
    let mut body = above.split_off(first);

    // Separators may trail, so the last column is the last that has a value or a name.
    let least = body.iter().filter(|row| row.cells.len() == usual).map(Row::filled).max();
    let least = least.unwrap_or(usual);
    let comment = kept[..body[0].line - 1].iter().zip(&lines).rfind(|(kept, line)| kept != line);
    let names = above.iter().rfind(|row| !is_units(row));
    let candidates =
        names.map(|row| lines[row.line - 1]).into_iter().chain(comment.map(|it| *it.1));
    let mut ways = (names.into_iter().map(|row| row.cells[..row.filled()].to_vec()))
        .chain(candidates.flat_map(|line| namings(line, separator)));
    let header = ways.find(|names| (least..=usual).contains(&names.len())).unwrap_or_default();
    if let Some(row) = names.filter(|_| header.is_empty() && separator != b' ') {
        require!(
            row.filled() < 2,
            "line {}, {}, has {} names for {least} columns: name each column, write decimals with a \
             point, or start a title with #",
            row.line,
            excerpt(lines[row.line - 1].trim()),
            row.filled()
        );
    }

    // Files that were joined repeat their header, and notes may follow the last row.
    let width = header.len().max(least);
    body.retain(|row| names.is_none_or(|names| names.cells != row.cells));
    let has_labels =
        header.first().is_some_and(|name| name == LABEL) || Cell::is_text(&body[0].cells[0]);
    let is_note = |row: &Row| {
        !row.has_number() && if has_labels { row.cells.len() } else { row.filled() } < width
    };
    while body.len() > 1 && body.pop_if(|row| is_note(row)).is_some() {}
    for row in &mut body {
        require!(
            (row.filled()..=row.cells.len()).contains(&width),
            "line {}, {}, has {} cells where the table has {width} columns: give every row one cell \
             a column, with NA for a missing value, or start a remark with #",
            row.line,
            excerpt(lines[row.line - 1].trim()),
            row.cells.len().min(row.filled().max(width))
        );
        row.cells.truncate(width);
    }
    Ok((header, body))
}

/// A row that starts with a spreadsheet's error, such as `#N/A` or `#REF!`, is no comment.
fn is_comment(line: &str) -> bool {
    let line = line.trim_start();
    let word = line.split([',', ';', '\t', ' ']).next().unwrap_or_default().to_uppercase();
    line.starts_with(['#', '%', '!']) && word != "#N/A" && !word[1..].ends_with(['!', '?'])
}

/// The rows that are neither empty nor a rule.
fn rows(text: &str, separator: u8) -> Vec<Row> {
    let text = if separator == b' ' { text.replace('\t', " ") } else { text.into() } + "\n";
    let mut csv = csv::ReaderBuilder::new();
    csv.delimiter(separator).has_headers(false).flexible(true).trim(csv::Trim::All);
    let (mut reader, mut record) = (csv.from_reader(text.as_bytes()), csv::StringRecord::new());
    let mut rows = Vec::new();
    while reader.read_record(&mut record).expect("text in memory, and rows of any length") {
        let cells = record.iter().filter(|cell| separator != b' ' || !cell.is_empty());
        let line = reader.position().line() as usize - 1;
        let row = Row { line, cells: cells.map(String::from).collect() };
        if record.as_slice().contains(char::is_alphanumeric)
            && row.count(Cell::is_missing) < row.cells.len()
        {
            rows.push(row);
        }
    }
    rows
}

/// A comma, if the first line is plain names between commas. Otherwise the separator that leaves the
/// most digits inside numbers, then the most numbers, and then the most rows of one length.
fn separator(lines: &[&str]) -> u8 {
    let filled: Vec<_> = lines.iter().copied().filter(|line| !line.is_empty()).collect();
    let is_name = |name: &str| Cell::is_text(name) && !name.contains([' ', '\t', ';']);
    if filled.first().is_some_and(|line| line.contains(',') && line.split(',').all(is_name)) {
        return b',';
    }
    let sample = filled[filled.len().saturating_sub(SAMPLE)..].join("\n");
    let score = |&separator: &u8| {
        let mut rows = rows(&sample, separator);
        rows.retain(Row::is_mostly_numbers);
        let numbers =
            || rows.iter().flat_map(|row| &row.cells).filter(|cell| Cell::is_number(cell));
        let digits = numbers().flat_map(|cell| cell.bytes()).filter(u8::is_ascii_digit).count();
        let alike = rows.windows(2).filter(|pair| pair[0].cells.len() == pair[1].cells.len());
        (digits, numbers().count(), alike.count(), separator == b',' && digits == 0)
    };
    SEPARATORS.into_iter().rev().max_by_key(score).expect("not empty")
}

/// The index of the first row of data, and the usual number of cells in such a row.
fn find_body(rows: &[Row]) -> Option<(usize, usize)> {
    let middle = |test: fn(&Row) -> bool| {
        let mut fitting: Vec<_> = rows.iter().filter(|row| test(row)).collect();
        fitting.sort_by_key(|row| row.cells.len());
        fitting.get(fitting.len() / 2).copied()
    };
    let model = middle(Row::is_mostly_numbers).or(middle(Row::has_number))?;
    let (usual, key) = (model.cells.len(), model.cells.iter().position(|it| Cell::is_number(it))?);
    let is_data = |&index: &usize| {
        let (row, before) = (&rows[index], index.checked_sub(1).map(|it| &rows[it]));
        let names = before.filter(|it| !it.has_number() && it.filled() == usual);
        let is_bare_label = key > 0 && row.cells.len() == usual && row.filled() == 1;
        // A first row with a typing error must be reported, not taken for a header or a title.
        let fits =
            || !Cell::is_text(&row.cells[key]) || (names.is_some() && row.is_mostly_numbers());
        row.has_number() && (row.count(Cell::is_text) == 0 || (row.cells.len() == usual && fits()))
            || names.is_some_and(|it| it.cells[0] == LABEL || is_bare_label) && !is_units(row)
    };
    Some(((0..rows.len()).find(is_data)?, usual))
}

/// A row of units has them all in brackets, or has a dash for a column with no unit.
fn is_units(row: &Row) -> bool {
    let is_unit = |cell: &str| cell.starts_with(['(', '[']) || Cell::is_missing(cell);
    row.count(is_unit) == row.cells.len() || row.cells.iter().any(|cell| cell == "-")
}

/// Other ways to split a line or a comment into names. Names that hold spaces need a wider gap.
fn namings(line: &str, separator: u8) -> Vec<Vec<String>> {
    let line = line.trim().trim_start_matches(['#', '%', '!']);
    let split = |gap: &&str| {
        let words = line.split(gap).map(str::trim);
        words
            .filter(|word| !word.is_empty() && !word.starts_with(['(', '[']))
            .map(String::from)
            .collect()
    };
    let gaps: &[&str] = match separator {
        b',' => &[","],
        b';' => &[";"],
        _ => &["\t", ",", " - ", "  ", " "],
    };
    gaps.iter().map(split).collect()
}
