//! Checksums of what a command depends on, so that resumed work is not mixed with other work.

use crate::opening::checksum;

/// The words of a command, each with a checksum of any file that it names.
pub fn with_checksums<'a>(words: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let extended = words.into_iter().map(|word| {
        let names = word.split([' ', '=', '\'', '"']).chain([word]);
        let checksums = names.filter_map(|name| checksum(name.as_ref()));
        checksums.fold(word.to_string(), |text, checksum| format!("{text} #{checksum}"))
    });
    extended.collect()
}
