//! Where a path leads, however it is spelt or linked.

use super::messages::is_standard;
use super::npy::MAGIC;
use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Read};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

/// As many symbolic links in a row as Linux follows.
const MAX_LINKS: usize = 40;

/// How files of HDF5, netCDF and MATLAB start.
const FOREIGN: [&[u8]; 5] = [b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05", b"MATLAB "];

/// The kinds of file that hold arrays.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Arrays {
    /// A `.npy` file.
    Fields,
    /// A `.npz` file that is no checkpoint, or a file of HDF5, netCDF or MATLAB.
    Archive,
    /// A saved run.
    Checkpoint,
}

/// A file that exists or that an output would make.
#[derive(Clone, Debug)]
pub struct Location {
    /// The name that a finished output takes. Streams and devices have none.
    target: Option<PathBuf>,
    existing: Option<Metadata>,
}

impl Location {
    /// Where reading `path` leads.
    pub fn of_input(path: &Path) -> Self {
        Self::new(path, io::stdin().as_fd())
    }

    /// Where writing `path` leads.
    pub fn of_output(path: &Path) -> Self {
        Self::new(path, io::stdout().as_fd())
    }

    fn new(path: &Path, standard: BorrowedFd<'_>) -> Self {
        let existing = match is_standard(path) {
            true => standard.try_clone_to_owned().and_then(|file| File::from(file).metadata()),
            false => path.metadata(),
        };
        Self { target: regular_target(path).ok().flatten(), existing: existing.ok() }
    }

    /// Whether the two are one file.
    pub fn is(&self, other: &Self) -> bool {
        match (&self.existing, &other.existing) {
            (Some(a), Some(b)) => (a.dev(), a.ino()) == (b.dev(), b.ino()),
            _ => self.target.is_some() && self.target == other.target,
        }
    }

    /// Whether it is a regular file already.
    pub fn is_file(&self) -> bool {
        self.existing.as_ref().is_some_and(Metadata::is_file)
    }

    /// Whether it is a device that stores nothing, like `/dev/null` or a terminal.
    pub fn is_device(&self) -> bool {
        self.existing.as_ref().is_some_and(|file| file.file_type().is_char_device())
    }

    /// The regular file that an output replaces when it is finished. Others are written in place.
    pub fn target(&self) -> Option<&Path> {
        self.target.as_deref()
    }

    /// What an output would destroy here, if that is a file of arrays.
    pub fn holds(&self) -> Option<Arrays> {
        let mut start = Vec::new();
        File::open(self.target()?).ok()?.take(64).read_to_end(&mut start).ok()?;
        // The name of an archive's first entry starts at byte 30.
        match start.get(30..).filter(|_| start.starts_with(b"PK\x03\x04")) {
            Some(name) if name.starts_with(b"run.json") => Some(Arrays::Checkpoint),
            Some(_) => Some(Arrays::Archive),
            None if FOREIGN.iter().any(|magic| start.starts_with(magic)) => Some(Arrays::Archive),
            None => start.starts_with(MAGIC).then_some(Arrays::Fields),
        }
    }

    /// The file that holds an output until it is finished.
    pub fn partial(&self) -> Option<Self> {
        self.target().map(|target| Self::of_output(&partial_path(target)))
    }

    /// The sidecar of a file of fields.
    pub fn sidecar(&self) -> Option<Self> {
        self.target().map(|target| Self::of_output(&sidecar_path(target)))
    }

    /// The number of the disk that an output goes to, and its free bytes, if it says.
    pub fn disk(&self) -> Option<(u64, u64)> {
        let folder = File::open(self.target()?.parent()?).ok()?;
        Some((folder.metadata().ok()?.dev(), free_space(&folder)?))
    }
}

/// The temporary name of an output that will be `target`.
pub(super) fn partial_path(target: &Path) -> PathBuf {
    with_suffix(target, ".partial")
}

/// The sidecar's path for the file at `path`.
pub(super) fn sidecar_path(path: &Path) -> PathBuf {
    with_suffix(path, ".json")
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// The free bytes on the disk of `file`, if its file system says.
pub(super) fn free_space(file: &File) -> Option<u64> {
    let mut status = std::mem::MaybeUninit::<libc::statvfs>::uninit();
    // SAFETY: the descriptor is open, and `status` is read only after a call that filled it.
    let status = unsafe {
        let failed = libc::fstatvfs(file.as_raw_fd(), status.as_mut_ptr()) != 0;
        if failed { None } else { Some(status.assume_init()) }
    }?;
    let free = u128::from(status.f_bavail) * u128::from(status.f_frsize);
    u64::try_from(free).ok().filter(|_| status.f_blocks > 0)
}

/// The regular file that `path` leads to or would create; none if it must be written in place.
pub(super) fn regular_target(path: &Path) -> io::Result<Option<PathBuf>> {
    if is_standard(path) {
        return Ok(None);
    }
    match path.metadata() {
        Ok(existing) if existing.is_dir() => return Err(ErrorKind::IsADirectory.into()),
        Ok(existing) if !existing.is_file() => return Ok(None),
        Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
        _ if path.as_os_str().as_encoded_bytes().ends_with(b"/") => {
            return Err(ErrorKind::IsADirectory.into());
        }
        _ => {}
    }
    let mut path = std::path::absolute(path)?;
    for _ in 0..MAX_LINKS {
        let (folder, name) = path.parent().zip(path.file_name()).ok_or(ErrorKind::NotFound)?;
        let folder = folder.canonicalize()?;
        // /dev/stdout and its like stand for a descriptor, which a rename would cut off.
        if folder.starts_with("/proc") || folder.starts_with("/dev/fd") {
            return Ok(None);
        }
        match path.read_link() {
            Ok(link) => path = folder.join(link),
            Err(_) => return Ok(Some(folder.join(name))),
        }
    }
    Err(io::Error::other("too many symbolic links"))
}
