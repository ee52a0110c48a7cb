//! Splitting a line into cells, and the number in a cell.

const MISSING: [&str; 12] =
    ["", "-", "--", "---", "–", "—", "na", "n/a", "nan", "-nan", "null", "#n/a"];

/// What a cell holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cell {
    Missing,
    Number(f64),
    Text,
}

impl Cell {
    pub fn parse(text: &str) -> Self {
        if MISSING.iter().any(|mark| text.eq_ignore_ascii_case(mark)) {
            return Self::Missing;
        }
        let respelled =
            || text.replace(',', ".").replace(['d', 'D'], "e").replace('–', "-").parse();
        text.parse().or_else(|_| respelled()).map_or(Self::Text, Self::Number)
    }

    pub fn is_number(text: &str) -> bool {
        matches!(Self::parse(text), Self::Number(_))
    }

    pub fn is_text(text: &str) -> bool {
        Self::parse(text) == Self::Text
    }
}

/// The decimal marks that some cells certainly use.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Marks {
    comma: bool,
    point: bool,
}

impl Marks {
    /// The marks in `cells`, if they show any.
    pub fn of<'a>(cells: impl Iterator<Item = &'a String>) -> Option<Self> {
        let mut marks = Self::default();
        for text in cells {
            for (seen, mark) in [(&mut marks.comma, ','), (&mut marks.point, '.')] {
                *seen = *seen
                    || (text.contains(mark) && !looks_grouped(text, mark) && Cell::is_number(text));
            }
        }
        (marks.comma || marks.point).then_some(marks)
    }

    /// Whether the mark in a number such as `1,234` could be separating thousands.
    pub fn is_ambiguous(self, text: &str) -> bool {
        (looks_grouped(text, ',') && (self.point || !self.comma))
            || (looks_grouped(text, '.') && self.comma)
    }
}

fn looks_grouped(text: &str, mark: char) -> bool {
    text.trim_start_matches(['+', '-']).split_once(mark).is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && rest.len() == 3
            && rest.bytes().all(|byte| byte.is_ascii_digit())
    })
}

/// The trimmed, unquoted cells of `line`. A space as `separator` means any run of blanks.
///
/// A CSV parser would not do: it has no such runs, and sees no quote after a padding space.
pub(super) fn split(line: &str, separator: char) -> Vec<String> {
    let (mut cells, mut start, mut is_quoted) = (Vec::new(), 0, false);
    let mut push = |text: &str| {
        let text = text.trim();
        match text.strip_prefix('"').and_then(|text| text.strip_suffix('"')) {
            Some(inner) => cells.push(inner.trim().replace("\"\"", "\"")),
            None if text.is_empty() && separator == ' ' => {}
            None => cells.push(text.to_owned()),
        }
    };
    // A lone quote is a mark for inches or seconds.
    let has_quotes = line.matches('"').count().is_multiple_of(2);
    for (at, c) in line.char_indices() {
        is_quoted ^= has_quotes && c == '"';
        if !is_quoted && (c == separator || (separator == ' ' && c == '\t')) {
            push(&line[start..at]);
            start = at + c.len_utf8();
        }
    }
    push(&line[start..]);
    cells
}
