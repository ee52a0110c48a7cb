//! Where a writer's bytes go: to one output, or from every rank into one file.

use super::messages::is_standard;
use super::output::{Output, output_name, regular_target, write_failure};
use super::sidecar;
use crate::base::error::{Error, Result, require};
use crate::base::ranks::Ranks;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;

enum Target {
    /// The sink's own output, in order.
    Output,
    Stream(Box<dyn Write + Send>),
    /// The root's temporary file, at any offset.
    Shared(File),
}

/// The destination of fields and, for a regular file, of their sidecar.
pub(super) struct Destination {
    pub name: String,
    pub has_sidecar: bool,
    target: Target,
    /// These two are on the root only.
    output: Option<Output>,
    sidecar: Option<Output>,
}

impl Destination {
    pub fn stream(name: String, stream: Box<dyn Write + Send>) -> Self {
        Self {
            name,
            has_sidecar: false,
            target: Target::Stream(stream),
            output: None,
            sidecar: None,
        }
    }

    /// This is collective.
    pub fn create(path: &Path, ranks: &Ranks) -> Result<Self> {
        let name = output_name(path);
        if ranks.count() > 1 && path.canonicalize().is_ok_and(|path| path == Path::new("/dev/null"))
        {
            return Ok(Self::stream(name, Box::new(io::sink())));
        }
        let opened = ranks.is_root().then(|| open(path, &name, ranks)).transpose();
        let (output, sidecar) = ranks.agree(opened)?.unzip();
        let staged = output.as_ref().and_then(Output::staged);
        let partial = staged.map(|staged| staged.partial.clone().into_os_string());
        let partial: Option<OsString> = ranks.broadcast(0, partial);
        let target = match &partial {
            Some(partial) if ranks.count() > 1 => {
                let file = File::options().write(true).open(partial).map_err(|error| {
                    Error::Input(format!(
                        "{name}: a rank cannot write there ({error}): \
                         choose a folder that all ranks share"
                    ))
                });
                Target::Shared(ranks.agree(file)?)
            }
            _ => Target::Output,
        };
        Ok(Self {
            name,
            has_sidecar: partial.is_some(),
            target,
            output,
            sidecar: sidecar.flatten(),
        })
    }

    pub fn free_space(&self) -> Option<u64> {
        self.output.as_ref()?.free_space()
    }

    /// Writes `bytes` at `offset`, which is the end so far unless ranks share the file.
    pub fn put(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        let outcome = match &mut self.target {
            Target::Output => self.output.iter_mut().try_for_each(|output| output.write_all(bytes)),
            Target::Stream(stream) => stream.write_all(bytes),
            Target::Shared(file) => file.write_all_at(bytes, offset),
        };
        outcome.map_err(|error| write_failure(&self.name, error))
    }

    pub fn flush(&mut self) -> Result<()> {
        let outcome = match &mut self.target {
            Target::Stream(stream) => stream.flush(),
            _ => self.output.iter_mut().try_for_each(Output::flush),
        };
        outcome.map_err(|error| write_failure(&self.name, error))
    }

    /// Renames the file, then its sidecar with the given text. This is collective.
    pub fn commit(mut self, json: &str, ranks: &Ranks) -> Result<()> {
        ranks.agree(self.prepare(json))?;
        ranks.agree([self.output, self.sidecar].into_iter().flatten().try_for_each(Output::commit))
    }

    /// Does all that a full disk could stop while the old file and sidecar are still in place.
    fn prepare(&mut self, json: &str) -> Result<()> {
        if let Target::Shared(file) = &self.target {
            file.sync_all().map_err(|error| write_failure(&self.name, error))?;
        }
        if let Some(sidecar) = &mut self.sidecar {
            sidecar.write_all(json.as_bytes()).map_err(|error| sidecar.failure(error))?;
            sidecar.sync()?;
        }
        Ok(())
    }
}

/// The output at `path`, and its sidecar's if it is a regular file.
fn open(path: &Path, name: &str, ranks: &Ranks) -> Result<(Output, Option<Output>)> {
    require!(
        ranks.count() == 1 || !(is_standard(path) || matches!(regular_target(path), Ok(None))),
        "{name}: several ranks cannot share a stream: name a regular file with -o"
    );
    let output = Output::create(path)?;
    output.refuse_terminal()?;
    let sidecar = output.staged().map(|staged| Output::create(&sidecar::path_for(&staged.target)));
    Ok((output, sidecar.transpose()?))
}
