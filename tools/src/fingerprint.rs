//! Checksums of what a command depends on, so that resumed work is not mixed with other work.

use crate::opening::checksum;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

/// The words of a command, each with a checksum of any file that it names.
pub fn with_checksums<'a>(words: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let extended = words.into_iter().map(|word| {
        let names = word.split([' ', '=', '\'', '"']).chain([word]);
        let checksums = names.filter_map(|name| checksum(name.as_ref()));
        checksums.fold(word.to_string(), |text, checksum| format!("{text} #{checksum}"))
    });
    extended.collect()
}

/// A checksum of each executable that the words of a shell command name, by a path or on the PATH.
pub fn executables<'a>(words: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let is_separator = |c: char| c.is_whitespace() || "='\"`|&;()<>".contains(c);
    let names = words.into_iter().flat_map(|word| word.split(is_separator));
    names.filter_map(|name| checksum(&find_executable(name)?)).collect()
}

/// The file that a shell would run for `name`.
pub fn find_executable(name: &str) -> Option<PathBuf> {
    let folders = if name.contains('/') { ".".into() } else { std::env::var_os("PATH")? };
    std::env::split_paths(&folders).map(|folder| folder.join(name)).find(|path| {
        path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
    })
}
