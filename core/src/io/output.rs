//! Files that appear whole or not at all.

use super::location::{free_space, partial_path, regular_target};
use super::messages::{is_standard, printable};
use crate::base::error::{Error, Result, require};
use crate::base::memory;
use std::ffi::CString;
use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, ErrorKind, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

/// The temporary files that this process is writing.
static UNFINISHED: Mutex<Vec<CString>> = Mutex::new(Vec::new());

/// A buffered output that takes its name only when it is [committed](Self::commit).
///
/// Until then a regular file is `NAME.partial`, which is removed if the output is dropped. Standard
/// output, devices and named pipes are written in place.
#[derive(Debug)]
pub struct Output {
    name: String,
    file: BufWriter<File>,
    staged: Option<Staged>,
}

/// The two names of a regular file. They are absolute, since the working directory may change.
#[derive(Debug)]
pub(super) struct Staged {
    partial: PathBuf,
    pub target: PathBuf,
}

impl Staged {
    fn new(partial: PathBuf, target: PathBuf) -> Self {
        let name = CString::new(partial.as_os_str().as_encoded_bytes());
        UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner).extend(name);
        Self { partial, target }
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        let mut names = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
        names.retain(|name| name.as_bytes() != self.partial.as_os_str().as_encoded_bytes());
    }
}

/// Removes every temporary file without allocating, for a process that must end at once.
pub fn discard_unfinished() {
    for name in UNFINISHED.try_lock().iter().flat_map(|names| names.iter()) {
        // SAFETY: a plain system call, on a string that ends in a zero.
        unsafe { libc::unlink(name.as_ptr()) };
    }
}

/// Makes a folder for outputs, unless it exists.
pub fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).map_err(|error| {
        Error::Input(format!("cannot make the folder {}: {error}; choose another", path.display()))
    })
}

impl Output {
    /// Starts writing to `path`, or to standard output for `-`. An unwritable path fails now.
    pub fn create(path: &Path) -> Result<Output> {
        let name = output_name(path);
        let (file, staged) = open(path).map_err(|error| {
            let remedy = match error.kind() {
                ErrorKind::NotFound => "create its folder first",
                ErrorKind::IsADirectory => "name a file in it",
                ErrorKind::WouldBlock => "wait for that to finish, or choose another path",
                _ => "choose a path that you can write",
            };
            Error::Input(format!("{name}: cannot write there ({error}): {remedy}"))
        })?;
        Ok(Self { name, file: BufWriter::with_capacity(1 << 16, file), staged })
    }

    /// Puts everything on the disk and gives the file its name.
    pub fn commit(mut self) -> Result<()> {
        self.sync()?;
        if let Some(Staged { partial, target }) = &self.staged {
            fs::rename(partial, target).map_err(|error| self.failure(error))?;
            // The file is in place, and not every file system can sync a folder.
            let _ = target.parent().map(|folder| File::open(folder)?.sync_all());
        }
        self.staged = None;
        Ok(())
    }

    /// Writes all of `contents`, and commits.
    #[doc(hidden)]
    pub fn commit_with(mut self, contents: &[u8]) -> Result<()> {
        self.write_all(contents).map_err(|error| self.failure(error))?;
        self.commit()
    }

    /// The temporary name of a regular file, for a library that must open the file itself.
    #[doc(hidden)]
    pub fn partial(&self) -> Option<&Path> {
        self.staged.as_ref().map(|staged| staged.partial.as_path())
    }

    /// The error for a write that failed.
    pub(crate) fn failure(&self, error: io::Error) -> Error {
        write_failure(&self.name, error)
    }

    pub(super) fn sync(&mut self) -> Result<()> {
        self.file.flush().map_err(|error| self.failure(error))?;
        if self.staged.is_some() {
            self.file.get_ref().sync_all().map_err(|error| self.failure(error))?;
        }
        Ok(())
    }

    pub(super) fn staged(&self) -> Option<&Staged> {
        self.staged.as_ref()
    }

    pub(super) fn refuse_terminal(&self) -> Result<()> {
        require!(
            !self.file.get_ref().is_terminal(),
            "{} is a terminal, and the output is binary: name a file with -o, or pipe it on",
            self.name
        );
        Ok(())
    }

    /// The bytes that a regular file can still grow by, if the file system says.
    pub(super) fn free_space(&self) -> Option<u64> {
        self.staged.as_ref()?;
        free_space(self.file.get_ref())
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        // The lock is still held, so no other writer can be using this name.
        if let Some(staged) = &self.staged {
            let _ = fs::remove_file(&staged.partial);
        }
    }
}

pub(super) fn output_name(path: &Path) -> String {
    if is_standard(path) { "standard output".into() } else { printable(&path.to_string_lossy()) }
}

pub(super) fn write_failure(name: &str, error: io::Error) -> Error {
    match error.kind() {
        ErrorKind::BrokenPipe => Error::ClosedPipe,
        ErrorKind::OutOfMemory => Error::Input(memory::EXHAUSTED.into()),
        _ => {
            Error::Run(format!("{name}: writing failed ({error}): free space, or write elsewhere"))
        }
    }
}

fn open(path: &Path) -> io::Result<(File, Option<Staged>)> {
    if is_standard(path) {
        // Not `Stdout`, whose buffer searches binary data for line ends.
        return Ok((io::stdout().as_fd().try_clone_to_owned()?.into(), None));
    }
    let Some(target) = regular_target(path)? else {
        return Ok((File::options().append(true).open(path)?, None));
    };
    // A rename would replace even a file that is protected from writing.
    let permissions = match File::options().write(true).open(&target) {
        Ok(existing) => Some(existing.metadata()?.permissions()),
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        Err(error) => return Err(error),
    };
    let partial = partial_path(&target);
    let file = claim(&partial)?;
    if let Some(permissions) = permissions {
        // Some file systems have no permissions to set.
        let _ = file.set_permissions(permissions);
    }
    Ok((file, Some(Staged::new(partial, target))))
}

/// Opens, locks and empties a temporary file, which a killed process may have left behind.
fn claim(partial: &Path) -> io::Result<File> {
    let busy = || io::Error::new(ErrorKind::WouldBlock, "it is already being written");
    let mut options = File::options();
    options.write(true).create(true).custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK);
    let file = options.open(partial)?;
    // Any other error means a file system without locks, as on some clusters.
    if let Err(TryLockError::WouldBlock) = file.try_lock() {
        return Err(busy());
    }
    // Between the opening and the lock, another writer may have committed this very file.
    let held = file.metadata()?;
    if !partial.metadata().is_ok_and(|named| (named.dev(), named.ino()) == (held.dev(), held.ino()))
    {
        return Err(busy());
    }
    file.set_len(0)?;
    Ok(file)
}
