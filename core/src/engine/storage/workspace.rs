//! The scratch memory of transforms, which all those of one layout share.

use super::buffer::ThreadScratch;
use super::slabs::Slabs;
use crate::engine::real::Real;
use std::sync::Mutex;

pub(in crate::engine) struct Workspace<T> {
    pub slabs: Slabs<T>,
    pub scratch: ThreadScratch<T>,
}

/// Usually one workspace serves every pass in turn. A pass that starts while the results of
/// another are still held gets a second one, at the cost of its memory.
pub(super) struct Workspaces<T>(Mutex<Vec<Workspace<T>>>);

/// A workspace that goes back to its [`Workspaces`] when it is dropped.
pub(in crate::engine) struct LentWorkspace<'a, T> {
    workspace: Option<Workspace<T>>,
    home: &'a Workspaces<T>,
}

impl<T: Real> Workspaces<T> {
    pub fn new() -> Self {
        Self(Mutex::default())
    }

    pub fn lend(&self) -> LentWorkspace<'_, T> {
        let idle = self.0.lock().ok().and_then(|mut idle| idle.pop());
        let new = || Workspace { slabs: Slabs::new(), scratch: ThreadScratch::new() };
        LentWorkspace { workspace: Some(idle.unwrap_or_else(new)), home: self }
    }
}

impl<T> LentWorkspace<'_, T> {
    pub fn get(&mut self) -> &mut Workspace<T> {
        self.workspace.as_mut().expect("lent until dropped")
    }
}

impl<T> Drop for LentWorkspace<'_, T> {
    fn drop(&mut self) {
        if let Ok(mut idle) = self.home.0.lock() {
            idle.extend(self.workspace.take());
        }
    }
}
