//! The faster protocol that a closure's command may choose: fields cross in shared memory, and the
//! pipes carry only short lines. `docs/formats.md` specifies it.

use super::{exchange, pipe};
use eddykit::{ClosureKind, Field, Flow};
use memmap2::MmapMut;
use std::fs::File;
use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::os::fd::{AsFd, AsRawFd};

const LONGEST_LINE: u64 = 80;

type Outcome<T> = Result<T, String>;

/// An empty file in memory. A command accepts it by making it longer, and decides what goes where.
pub struct SharedFile {
    file: File,
    mapped: Option<MmapMut>,
}

impl SharedFile {
    #[cfg(target_os = "linux")]
    pub fn create() -> Option<Self> {
        use std::os::fd::FromRawFd;
        let flags = libc::MFD_CLOEXEC | libc::MFD_ALLOW_SEALING;
        // SAFETY: plain system calls, and nothing else owns the new descriptor.
        let file = unsafe {
            // Old C libraries lack the function of this name.
            let descriptor =
                libc::syscall(libc::SYS_memfd_create, c"eddykit".as_ptr(), flags) as i32;
            let file = (descriptor >= 0).then(|| File::from_raw_fd(descriptor))?;
            (libc::fcntl(descriptor, libc::F_ADD_SEALS, libc::F_SEAL_SHRINK) == 0)
                .then_some(file)?
        };
        Some(Self { file, mapped: None })
    }

    #[cfg(not(target_os = "linux"))]
    pub fn create() -> Option<Self> {
        None
    }

    /// The name under which another process opens it.
    pub fn path(&self) -> String {
        format!("/proc/{}/fd/{}", std::process::id(), self.file.as_raw_fd())
    }

    fn values(&mut self, offset: usize, count: usize) -> Outcome<&mut [f64]> {
        let end = offset.saturating_add(8 * count);
        if self.mapped.as_ref().is_none_or(|mapped| mapped.len() < end) {
            // SAFETY: the seal keeps the file from shrinking, and any bytes are a valid f64.
            let mapped = unsafe { MmapMut::map_mut(&self.file) };
            self.mapped = Some(mapped.map_err(|error| format!("cannot share memory: {error}"))?);
        }
        let bytes = self.mapped.as_mut().and_then(|mapped| mapped.get_mut(offset..end));
        bytes.and_then(|bytes| bytemuck::try_cast_slice_mut(bytes).ok()).ok_or_else(|| {
            format!("named the offset {offset}: give a multiple of 8, with room for the field")
        })
    }
}

/// A command's pipes, and the file that it was offered.
pub struct Sharing {
    memory: SharedFile,
    input: File,
    output: BufReader<File>,
}

impl Sharing {
    /// Both pipes must be non-blocking.
    pub fn new(memory: SharedFile, input: impl AsFd, output: impl AsFd) -> Option<Self> {
        let [input, output] = [input.as_fd(), output.as_fd()].map(|end| end.try_clone_to_owned());
        Some(Self {
            memory,
            input: input.ok()?.into(),
            output: BufReader::new(output.ok()?.into()),
        })
    }

    /// Waits a little for the command's first byte, and then says whether it has chosen to share.
    pub fn choice(&self) -> Option<bool> {
        let has_grown = || self.memory.file.metadata().is_ok_and(|file| file.len() > 0);
        pipe::wait(self.output.get_ref(), libc::POLLIN).then(has_grown)
    }

    /// Gets the answer for one flow. `go_on` is called while the command is silent, and may end the wait.
    pub fn ask(
        &mut self,
        flow: &Flow,
        kind: ClosureKind,
        go_on: impl Fn() -> Outcome<()>,
    ) -> Outcome<Field> {
        let grid = flow.velocity().grid();
        let points = grid.count();
        self.tell(&exchange::request(flow, kind))?;
        loop {
            let line = self.listen(&go_on)?;
            let mut words = line.split_whitespace();
            let request = words.next().unwrap_or_default();
            let numbers: Vec<usize> = words.map_while(|word| word.parse().ok()).collect();
            match (request, &numbers[..], exchange::length(flow, request)) {
                ("share", [], _) => continue,
                (name, &[offset], Some(length)) => {
                    exchange::fill(flow, name, self.memory.values(offset, length)?);
                }
                ("answer", &[offset, components @ (1 | 3 | 6)], _) => {
                    let values = self.memory.values(offset, components * points)?;
                    return exchange::assemble(&values.chunks(points).collect::<Vec<_>>(), grid);
                }
                _ => return Err(format!("said {line:?}: print messages on standard error")),
            }
            self.tell(&"ready")?;
        }
    }

    fn tell(&mut self, line: &impl std::fmt::Display) -> Outcome<()> {
        let written = self.input.write_all(format!("{line}\n").as_bytes());
        written.map_err(|_| "ended before it answered".into())
    }

    fn listen(&mut self, go_on: impl Fn() -> Outcome<()>) -> Outcome<String> {
        let mut line = Vec::new();
        loop {
            match (&mut self.output).take(LONGEST_LINE).read_until(b'\n', &mut line) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => go_on()?,
                Ok(0) | Err(_) => return Err("ended before it answered".into()),
                Ok(_) => return Ok(String::from_utf8_lossy(&line).trim().into()),
            }
            pipe::wait(self.output.get_ref(), libc::POLLIN);
        }
    }
}
