//! `--variance-cmd`: a closure that is another program, spoken to in `.npy` over two pipes.

use crate::interrupt::Interrupt;
use eddykit::io::{Components, Endpoint, Metadata, ReadOptions, Reader, Writer};
use eddykit::{Error, Field, Grid, Kind, Result, Settings, VarianceModel};
use eddykit_tools::environment;
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_millis(20);
/// How long a command may take to end by itself, and to finish an answer after a signal.
const GRACE: Duration = Duration::from_secs(1);

pub struct Child {
    command: String,
    process: Process,
    /// Dropping it closes the command's input, which tells it to end.
    writer: Option<Writer>,
    reader: Reader,
    timeout: Duration,
    interrupt: Interrupt,
}

impl Child {
    pub fn spawn(
        command: &str,
        grid: Grid,
        settings: &Settings,
        timeout: Duration,
        interrupt: Interrupt,
    ) -> Result<Self> {
        let mut shell = Command::new("sh");
        // In a group of its own, all that it starts can be ended together.
        shell.args(["-c", command]).stdin(Stdio::piped()).stdout(Stdio::piped()).process_group(0);
        for (name, value) in environment::describe(grid, settings) {
            match value {
                Some(value) => shell.env(name, value),
                None => shell.env_remove(name),
            };
        }
        let mut process = shell
            .spawn()
            .map_err(|error| Error::Input(format!("cannot start --variance-cmd: {error}")))?;
        let (input, output) =
            (process.stdin.take().expect("piped"), process.stdout.take().expect("piped"));
        widen_pipe(&input);
        widen_pipe(&output);
        let mut options = ReadOptions::default();
        (options.lengths, options.endpoint) = (Some(grid.lengths()), Endpoint::Keep);
        options.components = Some(Components::First).filter(|_| grid.points()[2] == 6);
        Ok(Self {
            command: command.into(),
            process: Process(process),
            writer: Some(Writer::to_stream("its input", input)),
            reader: Reader::from_stream(
                "its output",
                output,
                &[Kind::Tensor, Kind::Scalar],
                &options,
            ),
            timeout,
            interrupt,
        })
    }

    /// Writes and reads at once, and watches the clock, so that no command can block the run.
    fn exchange(&mut self, velocity: &Field) -> std::result::Result<Field, String> {
        let Self { process, writer, reader, timeout, interrupt, .. } = self;
        let (writer, started) = (writer.as_mut().expect("open until dropped"), Instant::now());
        std::thread::scope(|scope| {
            let (sender, events) = mpsc::channel();
            let written = sender.clone();
            scope.spawn(move || {
                written.send(writer.write(velocity, &Metadata::default()).map(|()| None)).ok()
            });
            scope.spawn(move || {
                let frame = reader.read().and_then(|frame| frame.ok_or(Error::ClosedPipe));
                sender.send(frame.map(|frame| Some(frame.field))).ok()
            });
            let mut answer = None;
            let fault = loop {
                match events.recv_timeout(POLL) {
                    Ok(Ok(field)) => answer = answer.or(field),
                    Err(RecvTimeoutError::Disconnected) => {
                        return Ok(answer.expect("both ends succeeded"));
                    }
                    Ok(Err(error)) => break process.explain(&error),
                    Err(_) if interrupt.is_signalled() && started.elapsed() > GRACE => {
                        break "was stopped by a signal to les-step".into();
                    }
                    Err(_) if started.elapsed() > *timeout => {
                        break format!(
                            "stalled for {timeout:?}: it must read each field whole and flush its answer, or else raise --variance-timeout"
                        );
                    }
                    Err(_) => {}
                }
            };
            process.kill_group();
            Err(fault)
        })
    }
}

impl VarianceModel for Child {
    fn variance(&mut self, velocity: &Field) -> Result<Field> {
        self.exchange(velocity)
            .map_err(|fault| Error::Run(format!("--variance-cmd {:?} {fault}", self.command)))
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.writer = None;
        self.process.wait(GRACE);
        self.process.kill_group();
        let _ = self.process.0.wait();
    }
}

struct Process(std::process::Child);

impl Process {
    fn wait(&mut self, limit: Duration) -> Option<ExitStatus> {
        let started = Instant::now();
        loop {
            match self.0.try_wait() {
                Ok(None) if started.elapsed() < limit => {
                    std::thread::sleep(Duration::from_millis(1))
                }
                status => return status.ok().flatten(),
            }
        }
    }

    fn explain(&mut self, error: &Error) -> String {
        let advice = "it must answer every field with one .npy array on standard output, and print messages on standard error";
        match (self.wait(GRACE / 4), error) {
            (Some(status), Error::ClosedPipe) => {
                format!("ended with {status} before it answered: {advice}")
            }
            (Some(status), _) => format!("ended with {status} ({error}): {advice}"),
            (None, _) => format!("gave no usable answer ({error}): {advice}"),
        }
    }

    fn kill_group(&self) {
        // SAFETY: a plain system call, on the group that was made for this process.
        unsafe { libc::killpg(self.0.id() as libc::pid_t, libc::SIGKILL) };
    }
}

/// A field then crosses in a few pieces, not in hundreds. It does not matter if this fails.
fn widen_pipe(_pipe: &impl AsRawFd) {
    #[cfg(target_os = "linux")]
    // SAFETY: a plain system call, on a descriptor that is open.
    unsafe {
        libc::fcntl(_pipe.as_raw_fd(), libc::F_SETPIPE_SZ, 1 << 20)
    };
}
