//! A member's `les-step` at work: a process of its own, or a job in the host's process.

use crate::commands::les_step;
use crate::hosted::host::Event;
use crate::hosted::job::Job;
use crate::messages::with_flags;
use crate::{REPORTS, session};
use eddykit::{Error, Result};
use serde_json::Value;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

/// What a process reports, as lines of JSON.
const REPORT_FILE: &str = "reports.jsonl";

pub enum Running {
    Process { child: Child, reports: PathBuf },
    Job { job: Job, log: File, reports: Vec<Value> },
}

/// The warnings of a run that has ended, or its error.
pub type Outcome = Result<Vec<String>>;

/// The `les-step` beside this tool, or else the one on the PATH.
fn program() -> PathBuf {
    let beside = std::env::current_exe().ok().map(|own| own.with_file_name("les-step"));
    beside.filter(|path| path.is_file()).unwrap_or("les-step".into())
}

/// Has the kernel stop the command if this process is killed, so that it saves itself and ends.
#[cfg(target_os = "linux")]
fn tie_to_this_process(command: &mut Command) {
    use std::os::unix::process::{CommandExt, parent_id};
    let parent = std::process::id();
    let tie = move || {
        // SAFETY: a plain system call.
        unsafe { libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGTERM) };
        if parent_id() == parent { Ok(()) } else { Err(io::ErrorKind::Interrupted.into()) }
    };
    // SAFETY: `tie` only makes system calls, and allocates nothing.
    unsafe { command.pre_exec(tie) };
}

fn texts(reports: &[Value], kind: &str) -> Vec<String> {
    let of_kind = reports.iter().filter(|report| report["report"] == kind);
    of_kind.filter_map(|report| Some(report["text"].as_str()?.into())).collect()
}

impl Running {
    /// The run's messages go to `log`, which lies in its `folder`.
    pub fn start(arguments: Vec<OsString>, folder: &Path, log: File) -> Result<Self> {
        if let Some(host) = session::host() {
            let job = Job::with_options(les_step::tool(), arguments, host.provided)?;
            return Ok(Self::Job { job, log, reports: Vec::new() });
        }
        let spawn = || -> io::Result<Self> {
            let reports = std::path::absolute(folder.join(REPORT_FILE))?;
            fs::write(&reports, "")?;
            let mut command = Command::new(program());
            command.args(arguments).env(REPORTS, &reports).stdin(Stdio::null()).stderr(log);
            #[cfg(target_os = "linux")]
            tie_to_this_process(&mut command);
            Ok(Self::Process { child: command.spawn()?, reports })
        };
        spawn().map_err(|error| {
            Error::Input(format!("cannot start les-step ({error}): install it beside les-ensemble"))
        })
    }

    /// Waits a little for the run to end.
    pub fn poll(&mut self) -> Option<Outcome> {
        match self {
            Self::Process { child, reports: path } => {
                let Some(status) = child.try_wait().ok().flatten() else {
                    std::thread::sleep(Duration::from_millis(2));
                    return None;
                };
                let lines = fs::read_to_string(&path).unwrap_or_default();
                let _ = fs::remove_file(path);
                let reports: Vec<Value> = lines.lines().flat_map(serde_json::from_str).collect();
                let cause = texts(&reports, "error").pop();
                let cause = cause.unwrap_or(format!("{status}; see its log.txt"));
                Some(match status.code() {
                    Some(0) => Ok(texts(&reports, "warning")),
                    Some(2) => Err(Error::Input(cause)),
                    _ => Err(Error::Run(cause)),
                })
            }
            Self::Job { job, log, reports } => loop {
                match job.next_event()? {
                    Event::Done(outcome) => {
                        return Some(outcome.map(|()| texts(reports, "warning")));
                    }
                    Event::Report(report) => {
                        if let Some(text) = report["text"].as_str() {
                            let _ = writeln!(log, "les-step: {}", with_flags(text));
                            reports.push(report);
                        }
                    }
                    _ => {}
                }
            },
        }
    }

    /// Tells the run to save itself and to end.
    pub fn stop(&self) {
        match self {
            Self::Process { child, .. } => {
                // SAFETY: a plain system call, on a child that has not been waited for.
                unsafe { libc::kill(child.id() as libc::pid_t, libc::SIGTERM) };
            }
            Self::Job { job, .. } => job.stop(),
        }
    }
}
