//! Fields at the points, with a periodic copy of one more point on every side. A kernel can read
//! their neighbours.

use super::buffer::{Address, Buffer};
use super::mode_layout::ModeLayout;
use crate::base::ranks::Ranks;
use crate::engine::real::Real;

/// This rank's planes, `[x][component][y][z]`. A row starts after a pack of padding.
pub(crate) struct PaddedField<T> {
    points: [usize; 3],
    components: usize,
    ranks: Ranks,
    data: Buffer<T>,
}

/// Where one component's points lie, or those of its neighbours on one side.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Points<T> {
    pub first: Address<T>,
    pub plane_len: usize,
    pub row_len: usize,
}

/// The sum of these steps, each of which is a length and an axis.
pub(crate) fn step(parts: &[(isize, usize)]) -> [isize; 3] {
    std::array::from_fn(|axis| parts.iter().filter(|it| it.1 == axis).map(|it| it.0).sum())
}

impl<T: Real> PaddedField<T> {
    pub fn zeros(layout: &ModeLayout<T>, components: usize) -> Self {
        let (points, ranks) = (layout.grid.points(), layout.ranks.clone());
        let mut field = Self { points, components, ranks, data: Buffer::zeros(0) };
        field.data = Buffer::zeros((field.planes() + 2) * field.plane_len() + 2 * T::PACK);
        field
    }

    fn planes(&self) -> usize {
        self.ranks.share(self.points[0]).len()
    }

    fn row_len(&self) -> usize {
        self.points[2].next_multiple_of(T::PACK) + T::PACK
    }

    fn plane_len(&self) -> usize {
        self.components * (self.points[1] + 2) * self.row_len()
    }

    /// The points that lie a `step` from those of a component. It is at most one along each axis.
    pub(in crate::engine) fn points_at(&self, component: usize, step: [isize; 3]) -> Points<T> {
        self.points_from(Address::of(&self.data), component, step)
    }

    /// Each component's points, to write, for a grid of this size.
    pub(in crate::engine) fn points_mut(&mut self, size: [usize; 3]) -> Vec<Points<T>> {
        assert!(self.is_on(size), "a field on another grid");
        let start = self.data.address();
        (0..self.components).map(|component| self.points_from(start, component, [0; 3])).collect()
    }

    pub(in crate::engine) fn is_on(&self, size: [usize; 3]) -> bool {
        self.points == size
    }

    fn points_from(&self, start: Address<T>, component: usize, step: [isize; 3]) -> Points<T> {
        assert!(component < self.components && step.iter().all(|length| length.abs() <= 1));
        let ([x, y, z], plane_len, row_len) =
            (step.map(|it| (it + 1) as usize), self.plane_len(), self.row_len());
        let row = component * (self.points[1] + 2) + y;
        Points {
            first: Address(start.at(x * plane_len + row * row_len + T::PACK + z - 1)),
            plane_len,
            row_len,
        }
    }

    /// Copies the planes on either side of this rank's. This is collective.
    pub(in crate::engine) fn wrap_planes(&mut self) {
        let (len, planes, ranks) = (self.plane_len(), self.planes(), &self.ranks);
        // The last row's padding reaches into the next plane.
        let data = &mut self.data[T::PACK / 2..][..(planes + 2) * len];
        if ranks.count() == 1 {
            data.copy_within(len..2 * len, (planes + 1) * len);
            return data.copy_within(planes * len..(planes + 1) * len, 0);
        }
        let [before, after] = [ranks.count() - 1, 1].map(|it| (ranks.index() + it) % ranks.count());
        let (lower, rest) =
            bytemuck::cast_slice_mut::<T, u8>(data).split_at_mut(len * size_of::<T>());
        let (own, upper) = rest.split_at_mut(planes * lower.len());
        let sends = vec![(before, &own[..lower.len()]), (after, &own[own.len() - lower.len()..])];
        ranks.exchange(sends, vec![(after, upper), (before, lower)]);
    }
}

impl<T: Real> Points<T> {
    pub fn at(&self, plane: usize, z: usize) -> *mut T {
        self.first.at(plane * self.plane_len + z)
    }

    /// Fills the padding of one plane along y and z.
    ///
    /// # Safety
    /// These must be the points of a [`PaddedField`] of this size, and the plane this thread's alone.
    pub unsafe fn wrap(&self, plane: usize, [_, ny, nz]: [usize; 3]) {
        let row = |y: usize| self.at(plane, y * self.row_len);
        // SAFETY: the caller's promise.
        unsafe {
            for row in (0..ny).map(row) {
                (*row.sub(1), *row.add(nz)) = (*row.add(nz - 1), *row);
            }
            row(ny).sub(1).copy_from_nonoverlapping(row(0).sub(1), nz + 2);
            row(0).sub(self.row_len + 1).copy_from_nonoverlapping(row(ny - 1).sub(1), nz + 2);
        }
    }
}
