//! Point values on a grid: what files hold and what the tools exchange.

use super::choices::choice;
use super::error::{Error, Result, require};
use super::geometry::Geometry;
use super::grid::Grid;
use super::ranks::Ranks;
use crate::base::memory;
use ndarray::{Array4, ArrayView4, ArrayViewMut4};
use std::ops::Range;

choice! {
    /// What a field's components mean.
    Kind {
        /// One component.
        Scalar = "scalar",
        /// Components x, y, z.
        Vector = "vector",
        /// A symmetric tensor: xx, yy, zz, xy, xz, yz.
        Tensor = "tensor",
    }
}

impl Kind {
    /// Every kind, in the order in which a reader should prefer them.
    pub const ALL: [Self; 3] = [Self::Vector, Self::Tensor, Self::Scalar];

    /// The kind that has this many components.
    pub fn with_components(count: usize) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.components() == count)
    }

    /// The number of components.
    pub fn components(self) -> usize {
        match self {
            Self::Scalar => 1,
            Self::Vector => 3,
            Self::Tensor => 6,
        }
    }
}

/// A scalar, vector or symmetric tensor at the points of a grid, indexed `[component, x, y, z]`.
///
/// A field that is split over several [`Ranks`] holds only this rank's [planes](Self::planes).
#[derive(Clone, Debug)]
pub struct Field {
    kind: Kind,
    grid: Grid,
    ranks: Ranks,
    /// Always in C order.
    values: Array4<f64>,
    _held: memory::Held,
}

impl Field {
    /// A field from an array of shape `(1 | 3 | 6, nx, ny, nz)` in a box with sides `lengths`.
    pub fn new(values: Array4<f64>, lengths: [f64; 3]) -> Result<Self> {
        let (components, nx, ny, nz) = values.dim();
        let Some(kind) = Kind::with_components(components) else {
            let message = format!("a field has 1, 3 or 6 components, not {components}");
            return Err(Error::Input(message));
        };
        let grid = Grid::new([nx, ny, nz], lengths)?;
        let values = match values.is_standard_layout() {
            true => values,
            false => values.as_standard_layout().into_owned(),
        };
        Ok(Self {
            kind,
            grid,
            ranks: Ranks::solo(),
            _held: memory::Held::new(8 * values.len()),
            values,
        })
    }

    /// The same values, at the points of another geometry.
    pub fn within(mut self, geometry: Geometry) -> Result<Self> {
        self.grid = self.grid.within(geometry)?;
        Ok(self)
    }

    /// A field of zeros, unless it is too large for this machine.
    pub fn zeros(kind: Kind, grid: Grid) -> Result<Self> {
        Self::zeros_over(kind, grid, &Ranks::solo())
    }

    /// This rank's planes of a field of zeros.
    pub(crate) fn zeros_over(kind: Kind, grid: Grid, ranks: &Ranks) -> Result<Self> {
        let [nx, ny, nz] = grid.points();
        ranks.require_planes(grid)?;
        let bytes = 8 * kind.components() * nx.div_ceil(ranks.count()) * ny * nz;
        ranks.agree(memory::Held::check(bytes, &format!("a {grid} {kind} field")))?;
        let shape = [kind.components(), ranks.share(nx).len(), ny, nz];
        let values = Array4::from_shape_vec(shape, memory::try_zeros(shape.iter().product())?);
        let values = values.expect("that many");
        Ok(Self { kind, grid, ranks: ranks.clone(), values, _held: memory::Held::new(bytes) })
    }

    /// Whether this is a scalar, a vector or a tensor.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The grid of the whole field.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// The x indices of the planes held here: all of them, unless the field is split over ranks.
    pub fn planes(&self) -> Range<usize> {
        self.ranks.share(self.grid.points()[0])
    }

    /// The values, indexed `[component, x, y, z]`.
    pub fn values(&self) -> ArrayView4<'_, f64> {
        self.values.view()
    }

    /// The values, to change.
    pub fn values_mut(&mut self) -> ArrayViewMut4<'_, f64> {
        self.values.view_mut()
    }

    /// The values of one component.
    pub(crate) fn component(&self, component: usize) -> &[f64] {
        let len = self.values.len() / self.kind.components();
        &self.as_slice()[component * len..][..len]
    }

    /// The values of each component, to change.
    pub(crate) fn components_mut(&mut self) -> std::slice::ChunksMut<'_, f64> {
        let len = self.values.len() / self.kind.components();
        self.as_slice_mut().chunks_mut(len)
    }

    /// A field of zeros on the same grid and ranks.
    pub(crate) fn zeros_like(&self, kind: Kind) -> Result<Self> {
        Self::zeros_over(kind, self.grid, &self.ranks)
    }

    /// Refuses work that needs `factor` times this field's memory, if that is too much.
    pub(crate) fn check_memory(&self, factor: f64, work: &str) -> Result<()> {
        let bytes = factor * 8.0 * self.values.len() as f64;
        self.ranks.agree(memory::check(bytes as u64, &format!("{work} on a {} grid", self.grid)))
    }

    pub(crate) fn ranks(&self) -> &Ranks {
        &self.ranks
    }

    pub(crate) fn as_slice(&self) -> &[f64] {
        self.values.as_slice().expect("C order")
    }

    pub(crate) fn as_slice_mut(&mut self) -> &mut [f64] {
        self.values.as_slice_mut().expect("C order")
    }

    /// Refuses a field of another kind; `role` says what it was meant to be.
    pub(crate) fn expect(&self, kind: Kind, role: &str) -> Result<()> {
        require!(self.kind == kind, "{role} must be a {kind} field, not a {} field", self.kind);
        Ok(())
    }

    /// Refuses a field that cannot be combined with `other` point by point.
    pub(crate) fn expect_beside(&self, other: &Self, role: &str) -> Result<()> {
        require!(
            self.grid.geometry() == other.grid.geometry(),
            "{role} and the field beside it are not both periodic, nor both a channel: give `walls` \
             if both are a channel"
        );
        self.expect_within(other.grid, &other.ranks, role)
    }

    /// Refuses a field on other points than `grid`'s, or split over other ranks.
    pub(crate) fn expect_within(&self, grid: Grid, ranks: &Ranks, role: &str) -> Result<()> {
        self.expect_on(grid, role)?;
        require!(
            self.ranks.count() == ranks.count(),
            "{role} is split over other ranks than the field beside it: use the same ranks"
        );
        Ok(())
    }

    /// Refuses a field on other points than `grid`'s.
    pub(crate) fn expect_on(&self, grid: Grid, role: &str) -> Result<()> {
        require!(
            self.grid.points() == grid.points(),
            "{role} is on a {} grid, not on the {grid} grid in use: resample it with field-filter `n`",
            self.grid
        );
        Ok(())
    }
}
