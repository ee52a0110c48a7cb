//! Moving one stored array's numbers to their places in a field.

use super::array_layout::{ArrayLayout, Series};
use super::byte_source::{ByteSource, FileWindow, unreadable};
use super::dtype::Dtype;
use super::npy::{ArrayHeader, tuple};
use super::options::{Axes, Components};
use crate::base::error::{Result, require};
use crate::base::memory;
use crate::base::ranks::Ranks;
use ndarray::{ArrayView4, ArrayViewMut4, Slice, indices};
use std::io::Read;
use std::ops::Range;

/// An array that needs converting passes through a buffer of this many numbers.
const BLOCK: usize = 1 << 19;

/// A stored array: whole fields, or one component of them.
pub(super) struct Part {
    /// Its name in an archive.
    pub entry: Option<String>,
    pub header: ArrayHeader,
    pub dtype: Dtype,
    /// Where its data starts in a source that can seek.
    pub start: u64,
    /// The length of its data.
    pub bytes: u64,
    /// The data, unless it is read straight from the reader's input.
    pub source: Option<ByteSource>,
}

impl Part {
    /// The array that `header` describes, if it fits in the `available` bytes.
    pub fn new(header: ArrayHeader, start: u64, available: Option<u64>) -> Result<Self> {
        let dtype = Dtype::parse(&header.descr)?;
        let bytes = header.shape.iter().fold(dtype.size as u64, |n, &m| n.saturating_mul(m as u64));
        let shape = tuple(&header.shape);
        require!(
            bytes < 1 << 62,
            "shape {shape} is too large for any memory, so the header is damaged: save it again"
        );
        if let Some(available) = available {
            require!(
                bytes <= available,
                "it is truncated: shape {shape} needs {} of file and memory, but the data ends \
                 after {available} bytes; check that its writer finished",
                memory::describe(bytes)
            );
        }
        Ok(Self { entry: None, header, dtype, start, bytes, source: None })
    }

    /// Whether the fields of a series alternate number by number.
    fn is_interleaved(&self, layout: &ArrayLayout) -> bool {
        layout.count > 1 && (layout.series == Series::Leading) == self.header.fortran_order
    }

    /// Takes an interleaved series into memory, since each of its fields spans all of it. A file
    /// that is too large for that, or is shared by ranks, is read again for each field instead.
    pub fn hold(
        &mut self,
        input: &mut ByteSource,
        layout: &ArrayLayout,
        parts: usize,
        ranks: &Ranks,
    ) -> Result<()> {
        if !self.is_interleaved(layout) {
            return Ok(());
        }
        let source = self.source.as_mut().unwrap_or(input);
        if source.window().is_some() && (ranks.count() > 1 || self.bytes > memory::limit() / 4) {
            return Ok(());
        }
        // All the parts of the batch are held at once.
        let total = self.bytes.saturating_mul(parts as u64);
        memory::check(total, "a series whose fields are interleaved")?;
        let mut bytes = memory::try_zeros(self.bytes as usize)?;
        source.go_to(self.start);
        source.read_exact(&mut bytes).map_err(unreadable)?;
        (self.source, self.start) = (Some(ByteSource::FileWindow(FileWindow::in_memory(bytes))), 0);
        Ok(())
    }

    /// Reads the x `planes` of field number `frame` into `values`, which is in C order.
    pub fn load(
        &mut self,
        input: &mut ByteSource,
        (layout, axes): (&ArrayLayout, Axes),
        frame: usize,
        planes: &Range<usize>,
        mut values: ArrayViewMut4<'_, f64>,
    ) -> Result<()> {
        let [nx, ny, nz] = axes.to_physical(layout.sizes);
        let whole = [layout.components, nx, ny, nz];
        let (first, stride) = match self.is_interleaved(layout) {
            true => (frame, layout.count),
            false => (frame * whole.iter().product::<usize>(), 1),
        };
        let (start, size) = (self.start, self.dtype.size);
        let offset = |number: usize| start + ((first + number * stride) * size) as u64;
        let order = self.storage_order(layout, axes);
        let source = self.source.as_mut().unwrap_or(input);

        let is_native = self.header.is_native_f64() && cfg!(target_endian = "little");
        if is_native && order == [0, 1, 2, 3] && stride == 1 {
            for (component, mut slab) in values.outer_iter_mut().enumerate() {
                source.go_to(offset((component * nx + planes.start) * ny * nz));
                let slab = bytemuck::cast_slice_mut(slab.as_slice_mut().expect("C order"));
                source.read_exact(slab).map_err(unreadable)?;
            }
            return Ok(());
        }

        let sizes = order.map(|axis| whole[axis]);
        let wanted = order.map(|axis| if axis == 1 { planes.clone() } else { 0..whole[axis] });
        let place = [0, 1, 2, 3].map(|axis| order.iter().position(|&a| a == axis).expect("all"));
        let (mut scratch, mut numbers) = (Vec::new(), Vec::new());
        for block in blocks(sizes, wanted, (BLOCK / stride).max(1)) {
            let shape = block.clone().map(|range| range.len());
            numbers.resize(shape.iter().product(), 0.0);
            source.go_to(offset((0..4).fold(0, |n, axis| n * sizes[axis] + block[axis].start)));
            let bytes = source.next(((numbers.len() - 1) * stride + 1) * size, &mut scratch)?;
            self.dtype.decode(bytes, stride, &mut numbers);

            let stored = ArrayView4::from_shape(shape, &numbers).expect("sized for it");
            let mut stored = stored.permuted_axes(place);
            let mut target = place.map(|axis| block[axis].clone());
            // A block may span all of x, of which this rank keeps its own planes.
            let x = target[1].start.max(planes.start)..target[1].end.min(planes.end);
            let shift = |by: usize| x.start - by..x.end - by;
            stored.slice_axis_inplace(ndarray::Axis(1), shift(target[1].start).into());
            target[1] = shift(planes.start);
            let mut target =
                values.slice_each_axis_mut(|axis| Slice::from(target[axis.axis.index()].clone()));
            target.assign(&stored);
        }
        Ok(())
    }

    /// The field's axes (0 for the component, then x, y, z) from the slowest stored to the fastest.
    fn storage_order(&self, layout: &ArrayLayout, axes: Axes) -> [usize; 4] {
        let [a, b, c] = axes.order().map(|axis| axis + 1);
        let mut order = match layout.position {
            Components::Last => [a, b, c, 0],
            _ => [0, a, b, c],
        };
        if self.header.fortran_order {
            order.reverse();
        }
        order
    }
}

/// Contiguous pieces of at most `budget` numbers, in order, that cover the `wanted` part of an
/// array in C order.
fn blocks(
    sizes: [usize; 4],
    wanted: [Range<usize>; 4],
    budget: usize,
) -> impl Iterator<Item = [Range<usize>; 4]> {
    let inside = |axis: usize| sizes[axis + 1..].iter().product::<usize>();
    let split = (0..3).find(|&axis| inside(axis) <= budget).unwrap_or(3);
    let run = budget / inside(split);
    let length = move |axis: usize| if axis == split { run } else { 1 };
    let counts: [usize; 4] = std::array::from_fn(|axis| match axis <= split {
        true => wanted[axis].len().div_ceil(length(axis)),
        false => 1,
    });
    indices(counts).into_iter().map(move |(a, b, c, d)| {
        std::array::from_fn(|axis| {
            let start = wanted[axis].start + [a, b, c, d][axis] * length(axis);
            match axis <= split {
                true => start..(start + length(axis)).min(wanted[axis].end),
                false => 0..sizes[axis],
            }
        })
    })
}
