//! The file that a run is saved to, which no other run may write meanwhile.

use crate::Place;
use crate::opening::receiver;
use eddykit::io::{Location, Output};
use eddykit::{Error, Ranks, Result, Simulation};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// Checks that an output can be written, and locks it against other runs until the result is dropped.
pub fn reserve(place: impl Into<Place>, ranks: &Ranks) -> Result<Option<Output>> {
    let place = &place.into();
    let path = place.name();
    // Opening a named pipe just to try it would end its reader.
    let is_file = receiver(place).is_none() && (!path.exists() || path.is_file() || path.is_dir());
    ranks.agree((ranks.is_root() && is_file).then(|| Output::create(path)).transpose())
}

pub struct RestartFile<'a> {
    pub path: &'a Path,
    /// A host may change its working folder while the run waits.
    absolute: PathBuf,
    ranks: &'a Ranks,
    reserved: Option<Output>,
    /// Locks out other runs during a save, when `reserved` is released.
    _lock: Option<Output>,
}

impl<'a> RestartFile<'a> {
    pub fn claim(path: &'a Path, ranks: &'a Ranks) -> Result<Self> {
        let location = Location::of_output(path);
        let lock = location.target().filter(|_| ranks.is_root()).map(|target| {
            let mut name = target.as_os_str().to_owned();
            name.push(".lock");
            Output::create(name.as_ref()).map_err(|error| {
                Error::Input(format!("cannot claim the checkpoint {}: {error}", path.display()))
            })
        });
        let _lock = ranks.agree(lock.transpose())?;
        let absolute = std::path::absolute(path).unwrap_or_else(|_| path.into());
        Ok(Self { path, absolute, ranks, reserved: reserve(path, ranks)?, _lock })
    }

    pub fn save(
        &mut self,
        simulation: &Simulation,
        notes: &BTreeMap<String, String>,
    ) -> Result<()> {
        self.reserved = None;
        let has_moved = std::path::absolute(self.path).ok().as_ref() != Some(&self.absolute);
        let path = if has_moved { &self.absolute } else { self.path };
        let saved = simulation.save(path, notes);
        // Whatever stops this will also stop the next save, and be reported then.
        self.reserved = reserve(path, self.ranks).ok().flatten();
        saved
    }
}
