//! From the bytes of a table to its lines.

use crate::base::error::{Result, require};
use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// A row may start with one of these, and must not be lost as a comment.
const SPREADSHEET_ERRORS: [&str; 7] =
    ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"];

/// The text, with plain line ends and minus signs.
pub(super) fn decode(bytes: &[u8]) -> Result<String> {
    // In UTF-16 every other byte of a digit is zero.
    let zeros = |first| bytes.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let guess = match (zeros(0), zeros(1)) {
        (even, odd) if odd > bytes.len() / 4 && odd > 2 * even => UTF_16LE,
        (even, odd) if even > bytes.len() / 4 && even > 2 * odd => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    // A byte-order mark overrides the guess.
    let text = guess.decode(bytes).0;
    let text = text.trim_end_matches(['\0', '\u{1a}']);
    require!(
        !text.contains('\0'),
        "it is binary data, not a text table in UTF-8 or UTF-16: export it as CSV"
    );
    let text = text.replace("\r\n", "\n").replace('\r', "\n").replace('\u{2212}', "-");
    Ok(text.replace(['\u{feff}', '\u{200b}'], ""))
}

/// A line that is neither empty nor a rule.
pub(super) struct TextLine<'a> {
    /// Counted from 1.
    pub number: usize,
    /// Without the mark, if it is a comment.
    pub text: &'a str,
    pub is_comment: bool,
}

/// The lines of `text`, less the empty ones and the rules.
pub(super) fn lines(text: &str) -> Vec<TextLine<'_>> {
    let is_unbalanced = |line: &str| line.matches('"').count() % 2 == 1;
    let (mut lines, mut start) = (Vec::new(), 0);
    // In our own tables of runs a whole row is never a comment, whatever its label starts with.
    let commas = |line: &str| line.matches(',').count();
    let of_runs = text.split('\n').next().filter(|names| names.starts_with("run,")).map(commas);
    let comment = |line| comment(line).filter(|_| Some(commas(line)) != of_runs);
    let mut raw = text.split('\n').zip(1..).peekable();
    while let Some((mut line, number)) = raw.next() {
        // Spreadsheets keep a line break inside a quoted name.
        if is_unbalanced(line)
            && comment(line).is_none()
            && let Some((rest, _)) = raw.next_if(|(next, _)| is_unbalanced(next))
        {
            line = &text[start..start + line.len() + 1 + rest.len()];
        }
        start += line.len() + 1;
        let (text, is_comment) = comment(line).map_or((without_remark(line), false), |c| (c, true));
        if text.contains(char::is_alphanumeric) {
            lines.push(TextLine { number, text, is_comment });
        }
    }
    lines
}

fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let is_comment = line.starts_with(['#', '%', '!']) || line.starts_with("//");
    let starts_with =
        |mark: &&str| line.get(..mark.len()).is_some_and(|s| s.eq_ignore_ascii_case(mark));
    (is_comment && !SPREADSHEET_ERRORS.iter().any(starts_with))
        .then(|| line.trim_start_matches(['#', '%', '!', '/']))
}

/// A row of numbers without the comment that may end it.
fn without_remark(line: &str) -> &str {
    let is_row = line.trim_start().starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c));
    let starts = [" # ", "\t# ", " ! ", " // "].into_iter().filter_map(|mark| line.find(mark));
    starts.min().filter(|_| is_row && !line.contains('"')).map_or(line, |start| &line[..start])
}
