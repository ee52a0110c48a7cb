//! Turning the stored arrays of one field, or of one series, into checked fields.

use super::array_layout::{ArrayLayout, MATRIX, expectation};
use super::byte_source::ByteSource;
use super::checks;
use super::endpoint::Edges;
use super::messages::excerpt;
use super::options::{Components, Endpoint, ReadOptions};
use super::part::Part;
use super::sidecar::{Metadata, Record};
use super::tag::Tag;
use super::{periodicity, walls};
use crate::base::error::{Error, Result, require};
use crate::base::field::{Field, Kind};
use crate::base::grid::Grid;
use crate::base::memory;
use ndarray::{Array4, ArrayViewMut4, Axis, s};
use std::ops::Range;

/// A field as it was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Frame {
    /// The values and their grid.
    pub field: Field,
    /// What a tag or a valid sidecar says about them, and their round-off.
    pub metadata: Metadata,
}

/// One array, or the three components of a vector in an archive.
pub(super) struct Batch {
    pub parts: Vec<Part>,
    pub record: Option<Record>,
    /// How many fields have been read.
    pub done: usize,
    /// Warnings about those fields.
    pub warnings: Vec<String>,
}

/// How a batch is read.
pub(super) struct Plan {
    /// The layout of each part.
    pub layout: ArrayLayout,
    pub kind: Kind,
    pub grid: Grid,
    pub metadata: Metadata,
    /// Whether only the options say that it is a channel.
    adds_walls: bool,
}

impl Batch {
    /// Settles the kind and the grid from the headers, the sidecar and the options.
    pub fn plan(&self, kinds: &[Kind], options: &ReadOptions) -> Result<Plan> {
        let shape = &self.parts[0].header.shape;
        let recorded = self.record.as_ref().and_then(Record::kind);
        let named = (self.parts.len() > 1).then_some(Kind::Vector);
        let layout = match (named, recorded) {
            (Some(_), _) => ArrayLayout::resolve(shape, &[Kind::Scalar], Some(Components::None))?,
            (_, Some(kind)) if options.components.is_none() => {
                let wanted = expectation(kinds);
                let text = super::npy::tuple(shape);
                require!(kinds.contains(&kind), "shape {text} holds a {kind} field: give {wanted}");
                let place = if kind == Kind::Scalar { Components::None } else { Components::First };
                ArrayLayout::resolve(shape, &[kind], Some(place))?
            }
            _ => ArrayLayout::resolve(shape, kinds, options.components)?,
        };
        let axes = options.axes.unwrap_or_default();
        let own_tag = self.parts[0].header.tag;
        let known = own_tag.or(self.record.as_ref().map(|record| record.tag));
        let tag = known.unwrap_or(Tag { unchecked: true, ..Tag::default() });
        let adds_walls = tag.geometry.is_periodic() && !options.geometry.is_periodic();
        require!(
            tag.unchecked || own_tag.is_some() || !adds_walls,
            "its sidecar says that it is periodic, so it cannot be read as a channel with `walls`: \
             give a channel's field, or delete the sidecar if it is wrong"
        );
        let geometry = if adds_walls { options.geometry } else { tag.geometry };
        let mut points = axes.to_physical(layout.sizes);
        for &axis in geometry.periodic_axes() {
            points[axis] -= usize::from(options.endpoint == Endpoint::Drop);
        }
        let lacks_box = self.record.as_ref().is_some_and(Record::lacks_box);
        let recorded = tag.lengths.filter(|_| !lacks_box).map(|sides| axes.to_physical(sides));
        let lengths = options.lengths.or(recorded).unwrap_or(Grid::default_lengths(geometry));
        let grid = Grid::new(points, lengths).map_err(|error| {
            Error::Input(format!("{error} (the array has shape {})", super::npy::tuple(shape)))
        })?;
        let grid = grid.within(geometry)?;

        let epsilons = self.parts.iter().filter_map(|part| part.dtype.epsilon());
        let round_off = epsilons.fold(f64::EPSILON, f64::max);
        let Tag { time, viscosity, seed, eps_sgs, tau_w, dealias, unchecked, .. } = tag;
        let metadata = Metadata {
            time,
            viscosity,
            seed,
            eps_sgs,
            tau_w,
            dealias,
            command: self.record.as_ref().and_then(|it| it.command.clone()).unwrap_or_default(),
            round_off,
            is_tagged: own_tag.is_some(),
            is_unchecked: unchecked,
        };
        Ok(Plan { layout, kind: named.unwrap_or(layout.kind), grid, metadata, adds_walls })
    }

    /// Reads the next field. This is collective.
    pub fn read(
        &mut self,
        input: &mut ByteSource,
        plan: Plan,
        options: &ReadOptions,
    ) -> Result<Frame> {
        let Plan { layout, kind, grid, mut metadata, adds_walls } = plan;
        let ranks = &options.ranks;
        let mut field = Field::zeros_over(kind, grid, ranks)?;
        let points @ [nx, ny, nz] = options.axes.unwrap_or_default().to_physical(layout.sizes);
        let components = layout.components * self.parts.len();
        let mut planes = field.planes();
        let kept = planes.len();
        // The last rank also takes the plane that is to be dropped.
        if planes.end == grid.points()[0] {
            planes.end = nx;
        }
        // Read straight into the field, unless the file has extra end points or a full matrix.
        let mut staging = None;
        if points != grid.points() || components == MATRIX {
            let shape = [components, planes.len(), ny, nz];
            let bytes = 8 * (shape.iter().product::<usize>() + field.as_slice().len());
            ranks
                .agree(memory::check(bytes as u64, &format!("converting a {grid} {kind} field")))?;
            staging = Some(Array4::zeros(shape));
        }
        let mut values = staging.as_mut().map_or_else(|| field.values_mut(), |all| all.view_mut());
        let loaded = self.load(input, &layout, options, &planes, values.view_mut());
        let peak = ranks.max(ranks.agree(loaded)?);

        // Evaluating a formula at both ends of the period costs more than one rounding.
        let tolerance = peak * (metadata.round_off + (1024.0 * metadata.round_off).min(1e-5));
        let (first_plane, periodic) = (planes.start, grid.geometry().periodic_axes());
        let edges =
            Edges { values: values.view(), first_plane, points, periodic, peak, tolerance, ranks };
        // Any program may write a tag, and forget the walls.
        let is_tested =
            (metadata.is_unchecked || metadata.is_tagged) && options.endpoint != Endpoint::Keep;
        if is_tested && kind == Kind::Vector && !options.insist && !options.may_slip {
            if adds_walls {
                walls::expect_no_slip(&edges)?;
            } else if grid.geometry().is_periodic() && options.endpoint == Endpoint::Refuse {
                walls::expect_none(&edges)?;
            }
        }
        match options.endpoint {
            Endpoint::Refuse if metadata.is_unchecked => edges.expect_open()?,
            Endpoint::Drop => edges.expect_closed()?,
            _ => {}
        }
        metadata.is_unchecked &= options.endpoint == Endpoint::Refuse && !options.insist;
        if metadata.is_unchecked && !options.is_pointwise {
            periodicity::expect_periodic(&edges)?;
            metadata.is_unchecked = false;
        }
        if let Some(staging) = staging {
            let [_, ny, nz] = grid.points();
            let stored = staging.slice(s![.., ..kept, ..ny, ..nz]);
            match components {
                MATRIX => ranks.agree(checks::symmetrise(stored, tolerance, field.values_mut()))?,
                _ => field.values_mut().assign(&stored),
            }
        }
        if peak > 0.0 && self.parts.iter().any(|part| part.dtype.epsilon().is_none()) {
            metadata.round_off = metadata.round_off.max(1.0 / peak.max(1.0));
        }
        self.done += 1;
        Ok(Frame { field, metadata })
    }

    /// Fills `values` with the next field's x `planes`, and gives their largest magnitude.
    fn load(
        &mut self,
        input: &mut ByteSource,
        layout: &ArrayLayout,
        options: &ReadOptions,
        planes: &Range<usize>,
        mut values: ArrayViewMut4<'_, f64>,
    ) -> Result<f64> {
        let axes = options.axes.unwrap_or_default();
        let (_, held, ny, nz) = values.dim();
        let (siblings, mut peak) = (self.parts.len(), 0.0);
        let targets = values.axis_chunks_iter_mut(Axis(0), layout.components);
        for (part, mut target) in self.parts.iter_mut().zip(targets) {
            if self.done == 0 {
                part.hold(input, layout, siblings, &options.ranks)?;
            }
            part.load(input, (layout, axes), self.done, planes, target.view_mut())?;
            let numbers = target.as_slice().expect("C order");
            let not_finite = |at: usize| {
                let point = [planes.start + at / (ny * nz) % held, at / nz % ny, at % nz];
                let mut component = at / (held * ny * nz);
                if layout.components == MATRIX && part.header.fortran_order {
                    component = component % 3 * 3 + component / 3;
                }
                let index = layout.index(self.done, component, point, axes);
                let entry = part.entry.as_ref().map(|name| format!(" of {}", excerpt(name)));
                Error::Input(format!(
                    "the value at index {index:?}{} is {}: a field must be finite, so repair it",
                    entry.unwrap_or_default(),
                    numbers[at]
                ))
            };
            peak = checks::peak(numbers).map_err(not_finite)?.max(peak);
        }
        Ok(peak)
    }
}
