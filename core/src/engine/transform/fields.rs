//! Transforms between the modes of a run and a [`Field`], which users hold.

use super::planes::Transform;
use super::results::KernelResults;
use crate::base::field::{Field, Kind};
use crate::engine::real::Real;
use crate::engine::storage::buffer::{Address, Fold, Totals};
use crate::engine::storage::grid_field::{narrow, widen};
use crate::engine::storage::parity::Parity;
use crate::engine::storage::spectral_field::SpectralField;

impl Kind {
    pub(crate) fn parities(self) -> &'static [Parity] {
        match self {
            Self::Scalar => Parity::SCALAR,
            Self::Vector => Parity::VECTOR,
            Self::Tensor => Parity::SYMMETRIC,
        }
    }
}

/// These take one component at a time, so that they need only one slab.
impl<T: Real> Transform<T> {
    /// The modes of a field.
    pub fn analyse(&self, field: &Field) -> SpectralField<T> {
        let modes = SpectralField::zeros(&self.layout, field.kind().parities());
        for (component, target) in modes.addresses().enumerate() {
            self.analyse_component(field, component).store_components(&[target]);
        }
        modes
    }

    /// Starts the transform of one component of a field to modes.
    pub fn analyse_component(&self, field: &Field, component: usize) -> KernelResults<'_, T> {
        let parity = field.kind().parities()[component];
        let [_, ny, nz] = self.points;
        let values = &field.component(component)[..self.own_len(field)];
        let (pass, _) = self.pass().through_planes(&[parity], Fold::SUMS, false, &|block| {
            // SAFETY: a block's line holds `ny` packs, and is this thread's own.
            let line = unsafe { std::slice::from_raw_parts_mut(block.line(0), ny * T::PACK) };
            let rows = values[block.plane * ny * nz..].chunks(nz);
            for (pack, row) in line.chunks_mut(T::PACK).zip(rows) {
                narrow(&row[block.z..nz.min(block.z + T::PACK)], pack);
            }
            Totals::default()
        });
        KernelResults::new(pass, 0.0)
    }

    /// Fills `field` with the values of `modes`.
    pub fn synthesise(&self, modes: &SpectralField<T>, field: &mut Field) {
        let [_, ny, nz] = self.points;
        let len = self.own_len(field);
        let components = self.layout.components(modes).zip(modes.parities());
        for ((source, &parity), values) in components.zip(field.as_slice_mut().chunks_mut(len)) {
            let values = Address(values.as_mut_ptr());
            let pass = self.pass().with_components(&[source], &[parity]);
            pass.through_planes(&[], Fold::SUMS, false, &|block| {
                // SAFETY: a block's line holds `ny` packs; it and its plane are this thread's own.
                let (line, plane) = unsafe {
                    let plane =
                        std::slice::from_raw_parts_mut(values.at(block.plane * ny * nz), ny * nz);
                    (std::slice::from_raw_parts(block.line(0), ny * T::PACK), plane)
                };
                for (pack, row) in line.chunks(T::PACK).zip(plane.chunks_mut(nz)) {
                    widen(pack, &mut row[block.z..]);
                }
                Totals::default()
            });
        }
    }

    /// The mean square of the difference between `modes` and `field`.
    pub fn mismatch(&self, modes: &SpectralField<T>, field: &Field) -> f64 {
        let [_, ny, nz] = self.points;
        let components = self.layout.components(modes).zip(modes.parities());
        let sums = components.zip(field.as_slice().chunks(self.own_len(field))).map(
            |((source, &parity), values)| {
                let pass = self.pass().with_components(&[source], &[parity]);
                let (_, totals) = pass.through_planes(&[], Fold::SUMS, true, &|block| {
                    // SAFETY: a block's line holds `ny` packs, and is this thread's own.
                    let line = unsafe { std::slice::from_raw_parts(block.line(0), ny * T::PACK) };
                    let rows = line.chunks(T::PACK).zip(values[block.plane * ny * nz..].chunks(nz));
                    let pairs = rows.flat_map(|(pack, row)| pack.iter().zip(&row[block.z..]));
                    [pairs.map(|(a, b)| (a.widen() - b).powi(2)).sum(), 0.0, 0.0, 0.0]
                });
                totals[0]
            },
        );
        sums.sum::<f64>() / field.grid().count() as f64
    }

    /// The values in this rank's part of one component.
    fn own_len(&self, field: &Field) -> usize {
        assert_eq!((field.grid().points(), field.planes()), (self.points, self.shape.own_planes()));
        field.planes().len() * self.points[1] * self.points[2]
    }
}
