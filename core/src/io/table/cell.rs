//! The number in a cell.

const MISSING: [&str; 9] = ["", "-", "–", "na", "n/a", "nan", "-nan", "null", "#n/a"];

/// What a cell holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cell {
    Missing,
    Number(f64),
    Text,
}

impl Cell {
    /// A number may have a decimal comma, Fortran's exponent `D`, or a typeset minus.
    pub fn parse(text: &str) -> Self {
        if Self::is_missing(text) {
            return Self::Missing;
        }
        let respelled = || text.replace(',', ".").replace(['d', 'D'], "e").replace(['−', '–'], "-");
        text.parse().or_else(|_| respelled().parse()).map_or(Self::Text, Self::Number)
    }

    pub fn is_missing(text: &str) -> bool {
        MISSING.iter().any(|mark| text.eq_ignore_ascii_case(mark))
    }

    pub fn is_number(text: &str) -> bool {
        matches!(Self::parse(text), Self::Number(_))
    }

    pub fn is_text(text: &str) -> bool {
        Self::parse(text) == Self::Text
    }
}

/// Whether the `mark` in a number such as `1,234` could be separating thousands.
pub(super) fn looks_grouped(text: &str, mark: char) -> bool {
    text.trim_start_matches(['+', '-']).split_once(mark).is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && rest.len() == 3
            && rest.bytes().all(|byte| byte.is_ascii_digit())
    })
}
