//! A closure that is another program, spoken to in `.npy` over two pipes.

use super::pipe::{Abandonable, POLL};
use crate::environment::{self, ClockFile};
use eddykit::io::{Components, Endpoint, Metadata, ReadOptions, Reader, Writer};
use eddykit::{ClosureKind, Error, Every, Field, Flow, Grid, OutsideClosure, Result, Settings};
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

/// How long a command may take to end by itself, and to finish an answer after a signal.
const GRACE: Duration = Duration::from_secs(1);

/// Whether the tool has been told to stop.
pub type IsStopped = Arc<dyn Fn() -> bool + Send + Sync>;

pub struct ClosureCommand {
    /// The flag that gave it, for messages.
    pub flag: &'static str,
    pub text: String,
    pub kind: ClosureKind,
    pub every: Every,
    pub timeout: Duration,
}

pub struct Child {
    command: ClosureCommand,
    process: Process,
    /// Dropping it closes the command's input, which tells it to end.
    writer: Option<Writer>,
    reader: Reader,
    clock: ClockFile,
    is_abandoned: Arc<AtomicBool>,
    is_stopped: IsStopped,
}

impl Child {
    pub fn spawn(
        command: ClosureCommand,
        grid: Grid,
        settings: &Settings,
        is_stopped: IsStopped,
    ) -> Result<Self> {
        let clock = ClockFile::create();
        let mut shell = Command::new("sh");
        // In a group of its own, all that it starts can be ended together.
        shell
            .args(["-c", &command.text])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .process_group(0);
        for (name, value) in environment::describe(grid, settings, &clock) {
            match value {
                Some(value) => shell.env(name, value),
                None => shell.env_remove(name),
            };
        }
        let mut process = shell
            .spawn()
            .map_err(|error| Error::Input(format!("cannot start {}: {error}", command.flag)))?;
        let is_abandoned = Arc::new(AtomicBool::new(false));
        let input = Abandonable::new(process.stdin.take().expect("piped"), is_abandoned.clone());
        let output = Abandonable::new(process.stdout.take().expect("piped"), is_abandoned.clone());
        let mut options = ReadOptions::default();
        (options.lengths, options.endpoint) = (Some(grid.lengths()), Endpoint::Keep);
        // A grid with as many points along z as the answer has components must not look ambiguous.
        let components = command.kind.answers()[0].components();
        options.components = Some(Components::First).filter(|_| grid.points()[2] == components);
        Ok(Self {
            process: Process(process),
            writer: Some(Writer::to_stream("its input", input)),
            reader: Reader::from_stream("its output", output, command.kind.answers(), &options),
            command,
            clock,
            is_abandoned,
            is_stopped,
        })
    }

    /// Writes and reads at once, and watches the clock, so that no command can block the run.
    fn exchange(&mut self, velocity: &Field) -> std::result::Result<Field, String> {
        let Self { command, process, writer, reader, is_abandoned, is_stopped, .. } = self;
        let timeout = command.timeout;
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
                    Err(_) if is_stopped() && started.elapsed() > GRACE => {
                        break "was stopped by a signal to les-step".into();
                    }
                    Err(_) if started.elapsed() > timeout => {
                        break format!(
                            "stalled for {timeout:?}: it must read each field whole and flush its answer, or else raise --closure-timeout"
                        );
                    }
                    Err(_) => {}
                }
            };
            process.kill();
            is_abandoned.store(true, Ordering::SeqCst);
            Err(fault)
        })
    }
}

impl OutsideClosure for Child {
    fn kind(&self) -> ClosureKind {
        self.command.kind
    }

    fn every(&self) -> Every {
        self.command.every
    }

    fn answer(&mut self, flow: &Flow) -> Result<Field> {
        self.clock.set(flow.moment())?;
        let answer = self.exchange(flow.velocity());
        answer.map_err(|fault| {
            Error::Run(format!("{} {:?} {fault}", self.command.flag, self.command.text))
        })
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.writer = None;
        self.process.wait(GRACE);
        self.process.kill();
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

    /// Ends the process and its group. What has left the group lives on, but is not waited for.
    fn kill(&mut self) {
        let _ = self.0.kill();
        // SAFETY: a plain system call, on the group that was made for this process.
        unsafe { libc::killpg(self.0.id() as libc::pid_t, libc::SIGKILL) };
    }
}
