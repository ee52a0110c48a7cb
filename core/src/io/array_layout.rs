//! What the axes of an array mean.

use super::npy::tuple;
use super::options::{Axes, Components};
use crate::base::error::{Error, Result, require};
use crate::base::field::Kind;
use crate::base::grid::Grid;

/// The components of a tensor that is stored as a whole 3×3 matrix.
pub(super) const MATRIX: usize = 9;

/// Where an array has the axis that counts its fields.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Series {
    None,
    Leading,
    Trailing,
}

/// One way to read a shape.
#[derive(Clone, Copy, Debug)]
pub(super) struct ArrayLayout {
    pub kind: Kind,
    /// How many components are stored: the kind's, or [`MATRIX`].
    pub components: usize,
    pub position: Components,
    pub series: Series,
    /// The number of fields.
    pub count: usize,
    /// The sizes of the spatial axes, in the array's order.
    pub sizes: [usize; 3],
}

impl ArrayLayout {
    /// The reading of `shape` as one of `kinds`, unless there is none or more than one.
    pub fn resolve(shape: &[usize], kinds: &[Kind], choice: Option<Components>) -> Result<Self> {
        let text = tuple(shape);
        require!(!shape.contains(&0), "the array of shape {text} is empty: save a field");
        let mut all: Vec<Self> = Kind::ALL.iter().flat_map(|&kind| readings(shape, kind)).collect();
        // A grid that is too small is kept only as a last resort, to be refused for its size.
        prefer(&mut all, Self::is_large_enough);
        // Time comes last only on request, but the possibility makes (3, n, n, n, 3) ambiguous.
        all.retain(|layout| {
            layout.series != Series::Trailing
                || layout.count == layout.components
                || choice == Some(Components::First)
        });
        let mut fits = all.clone();
        fits.retain(|layout| kinds.contains(&layout.kind));
        prefer(&mut fits, |layout| Some(layout.position) == choice);
        prefer(&mut fits, Self::is_plain);
        let best = kinds.iter().find(|&&kind| fits.iter().any(|layout| layout.kind == kind));
        fits.retain(|layout| Some(&layout.kind) == best);
        prefer(&mut fits, |layout| layout.series != Series::Trailing || choice.is_none());

        let wanted = expectation(kinds);
        let other = all.iter().find(|layout| layout.is_plain() && layout.is_large_enough());
        let other = other.map(|layout| layout.kind);
        let Some(&layout) = fits.first() else {
            let what = other.map_or("not a usable field".into(), |kind| format!("a {kind} field"));
            return Err(Error::Input(format!("an array of shape {text} is {what}: give {wanted}")));
        };
        if let Some(other) = other.filter(|_| !layout.is_plain()) {
            require!(
                choice == Some(layout.position),
                "an array of shape {text} is a {other} field: give {wanted}, \
                 or pass `components = none` if it is a series of {} scalars",
                layout.count
            );
        }
        require!(
            fits.iter().all(|rival| rival.position == layout.position),
            "shape {text} can be read two ways, with the {}'s components first or last: \
             choose with `components = first` or `components = last`",
            layout.kind
        );
        Ok(layout)
    }

    fn is_large_enough(&self) -> bool {
        self.sizes.iter().all(|&n| n >= Grid::MIN_POINTS)
    }

    /// Whether this is a single field with its kind's own components.
    fn is_plain(&self) -> bool {
        self.series == Series::None && self.components != MATRIX
    }

    /// The array's index of a component at the point `[x, y, z]` of field number `frame`.
    pub fn index(&self, frame: usize, component: usize, at: [usize; 3], axes: Axes) -> Vec<usize> {
        let point = axes.order().map(|axis| at[axis]).to_vec();
        let component = match self.components {
            MATRIX => vec![component / 3, component % 3],
            _ => vec![component],
        };
        let mut index = match self.position {
            Components::First => [component, point].concat(),
            Components::Last => [point, component].concat(),
            Components::None => point,
        };
        match self.series {
            Series::None => {}
            Series::Leading => index.insert(0, frame),
            Series::Trailing => index.push(frame),
        }
        index
    }
}

/// Keeps the layouts that pass `test`, if any does.
fn prefer(layouts: &mut Vec<ArrayLayout>, test: impl Fn(&ArrayLayout) -> bool) {
    if layouts.iter().any(&test) {
        layouts.retain(test);
    }
}

/// Every way in which `shape` could hold fields of `kind`.
fn readings(shape: &[usize], kind: Kind) -> Vec<ArrayLayout> {
    let component_axes: &[&[usize]] = match kind {
        Kind::Scalar => &[&[], &[1]],
        Kind::Vector => &[&[3]],
        Kind::Tensor => &[&[6], &[3, 3]],
    };
    let mut splits = vec![(Series::None, 1, shape)];
    splits.extend(shape.split_first().map(|(&count, rest)| (Series::Leading, count, rest)));
    splits.extend(shape.split_last().map(|(&count, rest)| (Series::Trailing, count, rest)));
    let mut layouts = Vec::new();
    for (series, count, field) in splits {
        for &axes in component_axes {
            let places = match axes {
                [] => vec![(Components::None, Some(field))],
                _ => vec![
                    (Components::First, field.strip_prefix(axes)),
                    (Components::Last, field.strip_suffix(axes)),
                ],
            };
            for (position, sizes) in places {
                if let Some(&[a, b, c]) = sizes
                    && (series != Series::Trailing || position == Components::First)
                {
                    let (components, sizes) = (axes.iter().product(), [a, b, c]);
                    layouts.push(ArrayLayout { kind, components, position, series, count, sizes });
                }
            }
        }
    }
    layouts
}

/// The usual shapes of `kinds`, for a message.
pub(super) fn expectation(kinds: &[Kind]) -> String {
    let describe = |kind: &Kind| match kind.components() {
        1 => format!("a {kind} of shape (nx, ny, nz)"),
        count => format!("a {kind} of shape ({count}, nx, ny, nz)"),
    };
    kinds.iter().map(describe).collect::<Vec<_>>().join(" or ")
}
