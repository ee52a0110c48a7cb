//! The faster protocol that a closure's command may choose: fields cross in shared memory, and the
//! pipes carry only short lines. `docs/formats.md` specifies it.

use super::{exchange, pipe};
use eddykit::ndarray::ArrayD;
use eddykit::{ClosureKind, Field, Flow, State};
use memmap2::MmapMut;
use serde_json::json;
use std::fs::File;
use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::os::fd::{AsFd, AsRawFd};

/// A line may list the arrays of a state.
const LONGEST_LINE: u64 = 1 << 20;

pub type Outcome<T> = Result<T, String>;
/// It is called while the command is silent, and may end the wait.
pub type GoOn<'a> = &'a dyn Fn() -> Outcome<()>;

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
        let end = offset.saturating_add(count.saturating_mul(8));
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
    has_state: bool,
}

impl Sharing {
    /// Both pipes must be non-blocking.
    pub fn new(memory: SharedFile, input: impl AsFd, output: impl AsFd) -> Option<Self> {
        let [input, output] = [input.as_fd(), output.as_fd()].map(|end| end.try_clone_to_owned());
        Some(Self {
            memory,
            input: input.ok()?.into(),
            output: BufReader::new(output.ok()?.into()),
            has_state: false,
        })
    }

    /// Waits a little for the command's first byte, and then says whether it has chosen to share.
    pub fn choice(&self) -> Option<bool> {
        let has_grown = || self.memory.file.metadata().is_ok_and(|file| file.len() > 0);
        pipe::wait(self.output.get_ref(), libc::POLLIN).then(has_grown)
    }

    /// Reads the line with which the command accepts the offer.
    pub fn greet(&mut self, go_on: GoOn) -> Outcome<()> {
        let line = self.listen(go_on)?;
        self.has_state = line == "share state";
        if self.has_state || line == "share" { Ok(()) } else { Err(unexpected(&line)) }
    }

    pub fn get_state(&mut self, go_on: GoOn) -> Outcome<State> {
        if !self.has_state {
            return Ok(State::new());
        }
        self.tell(&json!({ "get_state": true }))?;
        let line = self.listen(go_on)?;
        let arrays: Vec<(String, usize, Vec<usize>)> =
            serde_json::from_str(&line).map_err(|_| unexpected(&line))?;
        let read = |(name, offset, shape): (String, usize, Vec<usize>)| {
            let count = shape.iter().fold(1, |count: usize, &n| count.saturating_mul(n));
            let values = ArrayD::from_shape_vec(shape, self.memory.values(offset, count)?.to_vec());
            Ok((name, values.map_err(|_| unexpected(&line))?))
        };
        arrays.into_iter().map(read).collect()
    }

    /// Returns whether the command can take a state.
    pub fn set_state(&mut self, state: &State, go_on: GoOn) -> Outcome<bool> {
        if !self.has_state {
            return Ok(false);
        }
        let shapes: Vec<_> = state.iter().map(|(name, array)| (name, array.shape())).collect();
        self.tell(&json!({ "set_state": shapes }))?;
        let line = self.listen(go_on)?;
        let offsets: Vec<usize> = serde_json::from_str(&line).map_err(|_| unexpected(&line))?;
        for (array, offset) in state.values().zip(offsets) {
            let target = self.memory.values(offset, array.len())?;
            target.iter_mut().zip(array).for_each(|(to, from)| *to = *from);
        }
        self.tell(&"ready").map(|()| true)
    }

    /// Gets the answer for one flow.
    pub fn ask(&mut self, flow: &Flow, kind: ClosureKind, go_on: GoOn) -> Outcome<Field> {
        let grid = flow.velocity().grid();
        let points = grid.count();
        self.tell(&exchange::request(flow, kind))?;
        loop {
            let line = self.listen(go_on)?;
            let mut words = line.split_whitespace();
            let request = words.next().unwrap_or_default();
            let numbers: Vec<usize> = words.map_while(|word| word.parse().ok()).collect();
            match (request, &numbers[..], exchange::length(flow, request)) {
                (name, &[offset], Some(length)) => {
                    exchange::fill(flow, name, self.memory.values(offset, length)?);
                }
                ("answer", &[offset, components @ (1 | 3 | 6)], _) => {
                    let values = self.memory.values(offset, components * points)?;
                    return exchange::assemble(&values.chunks(points).collect::<Vec<_>>(), grid);
                }
                _ => return Err(unexpected(&line)),
            }
            self.tell(&"ready")?;
        }
    }

    fn tell(&mut self, line: &impl std::fmt::Display) -> Outcome<()> {
        let written = self.input.write_all(format!("{line}\n").as_bytes());
        written.map_err(|_| "ended before it answered".into())
    }

    fn listen(&mut self, go_on: GoOn) -> Outcome<String> {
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

fn unexpected(line: &str) -> String {
    let start: String = line.chars().take(80).collect();
    format!("said {start:?}: print messages on standard error")
}
