//! Fields of a layered layout that are computed plane by plane, just before their transform along z.
//!
//! Nothing is transformed across layers, so such a field needs no slab, and never leaves the cache.

use crate::engine::kernel::modewise::ResolvedSources;
use crate::engine::kernel::pointwise::{Kernel, KernelCall, Line};
use crate::engine::real::Real;
use crate::engine::storage::mode_layout::ModeLayout;
use std::ops::Range;

/// The rows of a plane lie too far apart for the hardware to see them coming.
const ROWS_AHEAD: usize = 8;

pub(in crate::engine) struct LayeredField<'a, T> {
    /// Its place among the channels of the pass.
    pub channels: Range<usize>,
    pub sources: ResolvedSources<T>,
    pub kernel: Kernel<'a, T>,
}

impl<T: Real> LayeredField<'_, T> {
    /// Computes a chunk of a plane for all rows, and puts its component `i` in `line(i)`.
    ///
    /// # Safety
    /// The sources must have this `layout`, and each line must have room for a pack of each row.
    pub unsafe fn compute(
        &self,
        layout: &ModeLayout<T>,
        plane_and_chunk: [usize; 2],
        line: impl Fn(usize) -> Line<T>,
    ) {
        let job = &mut KernelCall::new(layout.rows().len());
        for source in self.sources.across_rows(layout, plane_and_chunk) {
            job.inputs.push(source);
            if source.stride > T::PACK {
                job.ahead.push(Line { start: source.at(ROWS_AHEAD), ..source });
            }
        }
        job.outputs.extend((0..self.channels.len()).map(line));
        // SAFETY: the caller's promise.
        unsafe { self.kernel.run(job) };
    }
}
