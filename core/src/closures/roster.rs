//! A run's closures in their order, with the names of their columns and of their saved arrays.

use super::interface::{Moment, Stateful};
use super::registry::Model;
use crate::base::error::Result;
use crate::base::saved_state::SavedState;
use crate::operators::discretisation::Discretisation;

/// What the names of an external closure's arrays start with in a checkpoint.
pub(crate) const EXTERNAL_PREFIX: &str = "outside";

/// Where a closure came from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    BuiltIn(Model),
    FixedTensor,
    /// The drift of a noise that carries the velocity.
    Noise,
    External,
}

impl Origin {
    /// Closures are summed in this order, so that round-off does not depend on the order of set-up.
    fn rank(self) -> usize {
        match self {
            Self::BuiltIn(_) => 0,
            Self::FixedTensor => 1,
            Self::Noise => 2,
            Self::External => 3,
        }
    }
}

struct Entry<C: ?Sized> {
    origin: Origin,
    /// What its arrays' names start with in a checkpoint.
    prefix: String,
    closure: Box<C>,
}

/// `C` is what a solver takes a closure to be.
pub(crate) struct Roster<C: ?Sized>(Vec<Entry<C>>);

impl<C: ?Sized> Roster<C> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns the closure's place.
    pub fn add(&mut self, origin: Origin, closure: Box<C>) -> usize {
        let peers = self.0.iter().filter(|other| other.origin.rank() == origin.rank()).count();
        let prefix = match origin {
            Origin::BuiltIn(model) if peers > 0 => format!("{model}_"),
            Origin::External => format!("{EXTERNAL_PREFIX}{peers}_"),
            _ => String::new(),
        };
        let place = self.0.partition_point(|entry| entry.origin.rank() <= origin.rank());
        self.0.insert(place, Entry { origin, prefix, closure });
        place
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &C> {
        self.0.iter().map(|entry| &*entry.closure)
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut C> {
        self.0.iter_mut().map(|entry| &mut *entry.closure)
    }
}

impl<T, C: Stateful<T> + ?Sized> Stateful<T> for Roster<C> {
    /// A name that is taken gets its model's name in front.
    fn columns(&self) -> Vec<(String, f64)> {
        let mut columns: Vec<(String, f64)> = Vec::new();
        for Entry { prefix, closure, .. } in &self.0 {
            for (name, value) in closure.columns() {
                let is_taken = columns.iter().any(|column| column.0 == name);
                columns.push((format!("{}{name}", if is_taken { prefix } else { "" }), value));
            }
        }
        columns
    }

    fn advance(&mut self, space: &Discretisation<T>, moment: Moment) {
        self.iter_mut().for_each(|closure| closure.advance(space, moment));
    }

    fn undo(&mut self) {
        self.iter_mut().for_each(C::undo);
    }

    fn save(&self, space: &Discretisation<T>, state: &mut SavedState) {
        for entry in &self.0 {
            state.within(&entry.prefix, |own| entry.closure.save(space, own));
        }
    }

    fn restore(&mut self, space: &Discretisation<T>, state: &mut SavedState) -> Result<()> {
        self.restore_from(0, space, state)
    }
}

impl<C: ?Sized> Roster<C> {
    /// Restores the closures from the one at `first` on.
    pub fn restore_from<T>(
        &mut self,
        first: usize,
        space: &Discretisation<T>,
        state: &mut SavedState,
    ) -> Result<()>
    where
        C: Stateful<T>,
    {
        let mut entries = self.0[first..].iter_mut();
        entries.try_for_each(|it| state.within(&it.prefix, |own| it.closure.restore(space, own)))
    }
}
