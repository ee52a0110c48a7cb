//! Running the members, as many at once as there are cores.

use super::args::Args;
use super::member::Member;
use super::running::Running;
use crate::{Timed, say, session, warn};
use eddykit::flows::Perturbation;
use eddykit::{Error, Result};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Runs the members that are not done. After a failure or a signal, the others save themselves.
pub fn run(
    args: &Args,
    members: &[Member],
    start: &Timed,
    perturbation: Option<&Perturbation>,
) -> Result<()> {
    let (host, is_idle) = (session::host(), Arc::new(AtomicBool::new(false)));
    let is_signalled = Arc::new(AtomicBool::new(false));
    // The signals of a host's process are its own.
    for signal in [SIGINT, SIGTERM].into_iter().filter(|_| host.is_none()) {
        flag::register_conditional_default(signal, is_idle.clone())
            .and_then(|_| flag::register(signal, is_signalled.clone()))
            .map_err(|error| Error::Run(format!("cannot handle signals: {error}")))?;
    }
    let mut waiting: Vec<_> = members.iter().rev().filter(|member| !member.is_done()).collect();
    let cores = rayon::current_num_threads();
    let threads = (cores / waiting.len().max(1)).max(1);
    let (mut running, mut warned) = (Vec::<(&Member, Running)>::new(), HashSet::new());
    let mut work = || {
        while !waiting.is_empty() || !running.is_empty() {
            if is_signalled.load(Ordering::SeqCst) || host.iter().any(|host| host.is_stopped()) {
                return Err(Error::Run(
                    "stopped by a signal: give the same command to go on".into(),
                ));
            }
            if let Some(member) = waiting.pop_if(|_| running.len() < cores) {
                running.push((member, member.launch(args, start, perturbation, threads)?));
                continue;
            }
            let mut children = running.iter_mut().enumerate();
            let Some((place, outcome)) =
                children.find_map(|(place, (_, child))| Some((place, child.poll()?)))
            else {
                continue;
            };
            let warnings = running.swap_remove(place).0.conclude(outcome)?;
            warnings.into_iter().filter(|text| warned.insert(text.clone())).for_each(warn);
            let done = members.len() - waiting.len() - running.len();
            say(format_args!("{done} of {} members are done", members.len()));
        }
        Ok(())
    };
    let outcome = work();
    running.iter().for_each(|(_, child)| child.stop());
    for (_, mut child) in running {
        while child.poll().is_none() {}
    }
    is_idle.store(true, Ordering::SeqCst);
    outcome
}
