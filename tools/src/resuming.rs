//! What the tools that do many runs need, in order to go on where they stopped.

use eddykit::io::Output;
use eddykit::{Error, Result};
use std::io::Write;
use std::path::Path;

/// The words of a command, each with a checksum of any file that it names. Work that was done
/// under another fingerprint, such as before a script was edited, must not be taken up.
pub fn fingerprint<'a>(words: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let with_checksums = words.into_iter().map(|word| {
        let names = word.split([' ', '=', '\'', '"']).chain([word]);
        let files = names.filter(|name| Path::new(name).is_file()).map(std::fs::read);
        let checksums = files.flatten().map(|bytes| format!(" #{:08x}", crc32fast::hash(&bytes)));
        checksums.fold(word.to_string(), |text, checksum| text + &checksum)
    });
    with_checksums.collect()
}

/// Gives an output all its `contents`, and its name.
pub fn write_whole(mut output: Output, path: &Path, contents: &[u8]) -> Result<()> {
    let written = output.write_all(contents);
    written.map_err(|error| Error::Run(format!("{}: writing failed ({error})", path.display())))?;
    output.commit()
}

/// Writes a file, whole or not at all.
pub fn write_file(path: &Path, contents: &[u8]) -> Result<()> {
    write_whole(Output::create(path)?, path, contents)
}
