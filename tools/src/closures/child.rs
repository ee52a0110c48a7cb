//! A closure that is another program, which reads and writes `.npy` over two pipes.

use super::pipe::{Abandonable, POLL};
use super::shared::{GoOn, Outcome, SharedFile, Sharing};
use crate::environment::{self, ClockFile};
use crate::messages::doubt;
use crate::session;
use eddykit::io::{Components, Endpoint, Metadata, ReadOptions, Reader, Writer};
use eddykit::{ClosureKind, Error, Every, ExternalClosure, Field, Flow, Grid};
use eddykit::{Result, Settings, State};
use std::cell::RefCell;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

/// How long a command may take to end by itself, and to finish an answer after a signal.
const GRACE: Duration = Duration::from_secs(1);
/// Catches a command that forgets to flush its output. A command that shares memory has no limit.
const USUAL_TIMEOUT: Duration = Duration::from_secs(60);

pub const STATE_IS_LOST: &str = "the checkpoint holds a closure's state, which this closure cannot \
    take: give it as it was, with its methods get_state and set_state";

/// Whether the tool has been told to stop.
pub type IsStopped = Arc<dyn Fn() -> bool + Send + Sync>;

#[derive(Clone)]
pub struct ClosureCommand {
    /// The option that gave it, for messages.
    pub flag: &'static str,
    /// The command, or the name of a function.
    pub text: String,
    /// Its place among the host's functions, if it is one.
    pub function: Option<usize>,
    pub kind: ClosureKind,
    pub every: Every,
    pub timeout: Option<Duration>,
}

pub struct Child {
    command: ClosureCommand,
    process: Process,
    /// Dropping it closes the command's input, which tells it to end.
    writer: Option<Writer>,
    reader: Reader,
    /// The offer to share memory, until the command's first reply accepts or ignores it.
    offer: Option<Sharing>,
    sharing: RefCell<Option<Sharing>>,
    /// The state that the command begins with. It cannot give or take one before its first request.
    first_state: State,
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
        let (clock, memory) = (ClockFile::create(), SharedFile::create());
        let mut shell = Command::new("sh");
        // Its own process group lets us end it together with everything that it starts.
        shell
            .args(["-c", &command.text])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .process_group(0);
        let shared_file = memory.as_ref().map(SharedFile::path);
        for (name, value) in environment::describe(grid, settings, &clock, shared_file) {
            match value {
                Some(value) => shell.env(name, value),
                None => shell.env_remove(name),
            };
        }
        let mut process = shell
            .spawn()
            .map_err(|error| Error::Input(format!("cannot start {}: {error}", command.flag)))?;
        let is_abandoned = Arc::new(AtomicBool::new(false));
        let (input, output) = process.stdin.take().zip(process.stdout.take()).expect("piped");
        let offer = memory.and_then(|memory| Sharing::new(memory, &input, &output));
        let input = Abandonable::new(input, is_abandoned.clone());
        let output = Abandonable::new(output, is_abandoned.clone());
        let mut options = ReadOptions::default();
        (options.lengths, options.endpoint) = (Some(grid.lengths()), Endpoint::Keep);
        (options.geometry, options.may_slip) = (grid.geometry(), true);
        // A grid with as many points along z as the answer has components must not look ambiguous.
        let components = command.kind.answers()[0].components();
        options.components = Some(Components::First).filter(|_| grid.points()[2] == components);
        Ok(Self {
            process: Process(process),
            writer: Some(Writer::to_stream("its input", input).untagged()),
            reader: Reader::from_stream("its output", output, command.kind.answers(), &options),
            offer,
            sharing: RefCell::new(None),
            first_state: State::new(),
            command,
            clock,
            is_abandoned,
            is_stopped,
        })
    }

    fn ask(&mut self, flow: &Flow) -> Result<Field> {
        if self.sharing.get_mut().is_none() {
            let (answer, offer) = (self.exchange(flow.velocity()), self.offer.take());
            let answer = answer.map_err(|fault| self.failure(&fault))?;
            *self.sharing.get_mut() = offer.filter(|_| answer.is_none());
            self.shared(|sharing, go_on| sharing.greet(go_on))?;
            match std::mem::take(&mut self.first_state) {
                state if state.is_empty() => self.first_state = self.get_state()?,
                state => self.give_state(&state)?,
            }
            if let Some(answer) = answer {
                return Ok(answer);
            }
        }
        let answer = self.shared(|sharing, go_on| sharing.ask(flow, self.command.kind, go_on))?;
        Ok(answer.expect("the command chose to share"))
    }

    /// Has one talk with the command, if it shares memory.
    fn shared<R>(&self, talk: impl FnOnce(&mut Sharing, GoOn) -> Outcome<R>) -> Result<Option<R>> {
        let started = Instant::now();
        let go_on = || go_on(started, self.command.timeout, &self.is_stopped);
        let outcome = self.sharing.borrow_mut().as_mut().map(|sharing| talk(sharing, &go_on));
        outcome.transpose().map_err(|fault| self.failure(&fault))
    }

    fn give_state(&self, state: &State) -> Result<()> {
        match self.shared(|sharing, go_on| sharing.set_state(state, go_on))? {
            Some(true) => Ok(()),
            _ => doubt(STATE_IS_LOST),
        }
    }

    fn failure(&self, fault: &str) -> Error {
        Error::Run(format!("{} {:?} {fault}", self.command.flag, self.command.text))
    }

    /// Writes and reads at once, and watches the clock, so that no command can block the run.
    /// There is no answer if the command chooses to share memory instead.
    fn exchange(&mut self, velocity: &Field) -> Outcome<Option<Field>> {
        let Self { command, process, writer, reader, offer, is_abandoned, is_stopped, .. } = self;
        let timeout = command.timeout.or(Some(USUAL_TIMEOUT));
        let (writer, started) = (writer.as_mut().expect("open until dropped"), Instant::now());
        let is_shared = |offer: &Sharing| {
            let is_awaited = |_: &_| !is_abandoned.load(Ordering::SeqCst);
            std::iter::repeat_with(|| offer.choice()).take_while(is_awaited).flatten().next()
        };
        std::thread::scope(|scope| {
            let (sender, events) = mpsc::channel();
            let written = sender.clone();
            scope.spawn(move || {
                written.send(writer.write(velocity, &Metadata::default()).map(|()| None)).ok()
            });
            scope.spawn(move || {
                if offer.as_ref().and_then(is_shared) != Some(true) {
                    let frame = reader.read().and_then(|frame| frame.ok_or(Error::ClosedPipe));
                    sender.send(frame.map(|frame| Some(frame.field))).ok();
                }
            });
            let mut answer = None;
            let fault = loop {
                match events.recv_timeout(POLL) {
                    Ok(Ok(field)) => answer = answer.or(field),
                    Err(RecvTimeoutError::Disconnected) => return Ok(answer),
                    Ok(Err(error)) => break process.explain(&error),
                    Err(RecvTimeoutError::Timeout) => {
                        if let Err(fault) = go_on(started, timeout, is_stopped) {
                            break fault;
                        }
                    }
                }
            };
            process.kill();
            is_abandoned.store(true, Ordering::SeqCst);
            Err(fault)
        })
    }
}

/// Fails if the wait that began at `started` has timed out, or the tool was told to stop.
fn go_on(started: Instant, timeout: Option<Duration>, is_stopped: &IsStopped) -> Outcome<()> {
    if is_stopped() && started.elapsed() > GRACE {
        return Err("was stopped by a signal to les-step".into());
    }
    match timeout {
        Some(timeout) if started.elapsed() > timeout => Err(format!(
            "stalled for {timeout:?}: it must read each field whole and flush its answer, or else raise `closure_timeout`"
        )),
        _ => Ok(()),
    }
}

impl ExternalClosure for Child {
    fn kind(&self) -> ClosureKind {
        self.command.kind
    }

    fn every(&self) -> Every {
        self.command.every
    }

    fn answer(&mut self, flow: &Flow) -> Result<Field> {
        let started = Instant::now();
        self.clock.set(flow.moment())?;
        let answer = self.ask(flow);
        session::with(|session| session.in_closures += started.elapsed());
        answer
    }

    fn get_state(&self) -> Result<State> {
        let state = self.shared(|sharing, go_on| sharing.get_state(go_on))?;
        Ok(state.unwrap_or_else(|| self.first_state.clone()))
    }

    fn set_state(&mut self, state: State) -> Result<()> {
        match self.sharing.get_mut() {
            None => self.first_state = state,
            // The run took the command to have no state until it first answered.
            Some(_) if state.is_empty() => self.give_state(&self.first_state)?,
            Some(_) => self.give_state(&state)?,
        }
        Ok(())
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        (self.writer, self.offer, *self.sharing.get_mut()) = (None, None, None);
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
