//! The `main` of every executable: it starts threads and ranks, and sets the exit status.

use crate::hosted::workers::cannot_start;
use crate::messages::{introduce, print, print_message, warn};
use crate::tool::{Request, Tool, one_line};
use eddykit::{Error, Ranks, Result};
use std::ffi::OsString;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

/// Runs a tool as this process, with its command line.
pub fn main(tool: Tool) -> ExitCode {
    main_with(tool, std::env::args_os().collect())
}

/// The same with these `words`, of which the first is the tool's name.
pub fn main_with(tool: Tool, words: Vec<OsString>) -> ExitCode {
    let name = tool.name().to_string();
    // Past `ulimit -f` a write then fails, as on a full disk, and the other outputs can be saved.
    let _ =
        signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::new(AtomicBool::new(false)));
    let work = |ranks: Ranks| {
        introduce(&name, ranks.is_root());
        let status = report(run(tool, words, &ranks));
        // mpirun ends the job when the first rank fails, so all wait until the message is out.
        ranks.any(false);
        status
    };
    match launched_rank() {
        None => work(Ranks::solo()),
        #[cfg(feature = "mpi")]
        Some(_) => {
            // Open MPI's single-copy transfer costs a system call a message, and ours are many
            // and short. A value that the user has set is kept.
            const SINGLE_COPY: &str = "OMPI_MCA_btl_vader_single_copy_mechanism";
            if std::env::var_os(SINGLE_COPY).is_none() {
                // SAFETY: no other thread has been started yet.
                unsafe { std::env::set_var(SINGLE_COPY, "none") };
            }
            Ranks::with_mpi(work).unwrap_or(ExitCode::FAILURE)
        }
        #[cfg(not(feature = "mpi"))]
        Some(rank) => refuse_mpirun(&name, rank),
    }
}

fn number_in(variable: &&str) -> Option<usize> {
    std::env::var(variable).ok()?.parse().ok()
}

/// How many copies of the tool a launcher started, if several that are meant to work together.
fn launched_copies() -> Option<usize> {
    let size =
        ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"].iter().find_map(number_in);
    size.filter(|&size| size > 1 && std::env::var_os("EDDYKIT_NO_MPI").is_none())
}

/// This process's rank among them, if the launcher also connected them.
fn launched_rank() -> Option<usize> {
    launched_copies()
        .and(["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"].iter().find_map(number_in))
}

fn warn_of_environment(ranks: &Ranks) {
    if let Some(copies) = launched_copies().filter(|_| ranks.count() == 1) {
        warn(format_args!(
            "this is one of {copies} tasks that MPI does not connect, so each does the whole job: use \
             srun --mpi=pmix and a build with --features mpi, or set EDDYKIT_NO_MPI=1 if that is meant"
        ));
    }
    const MEMORY: &str = "EDDYKIT_MEMORY_MIB";
    if std::env::var_os(MEMORY).is_some_and(|text| !text.is_empty()) && number_in(&MEMORY).is_none()
    {
        warn(format_args!("{MEMORY} has no effect unless it is a whole number of MiB"));
    }
}

#[cfg_attr(feature = "mpi", expect(dead_code))]
fn refuse_mpirun(name: &str, rank: usize) -> ExitCode {
    introduce(name, rank == 0);
    if rank > 0 {
        // Leaves the first rank time to print its message.
        std::thread::sleep(Duration::from_secs(2));
    }
    let message = "this build has no MPI, so every rank would do the whole job: build with \
                   --features mpi, or set EDDYKIT_NO_MPI=1 if the copies are meant to be independent";
    report(Err(Error::Input(message.into())))
}

fn report(outcome: Result<()>) -> ExitCode {
    match outcome {
        Ok(()) | Err(Error::ClosedPipe) => ExitCode::SUCCESS,
        Err(error) => {
            print_message("error", &error);
            ExitCode::from(if matches!(error, Error::Input(_)) { 2 } else { 1 })
        }
    }
}

fn run(tool: Tool, words: Vec<OsString>, ranks: &Ranks) -> Result<()> {
    let task = match tool.parse(words, one_line)? {
        Request::Text(text) => return print(&text, ranks),
        Request::Work(task) => task,
    };
    warn_of_environment(ranks);
    // With this thread in the pool, starting a parallel loop costs no hand-over.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(task.threads(ranks));
    pool.use_current_thread().build_global().map_err(cannot_start)?;
    task.run(ranks)
}
