//! Saving fields to a checkpoint, and restoring them.

use super::discretisation::Discretisation;
use crate::base::error::Result;
use crate::base::memory;
use crate::base::saved_state::SavedState;
use crate::engine::{GridField, Parity, Real, SpectralField};
use rustfft::num_complex::Complex64;

impl SavedState {
    /// As `[component, x, y, z]`.
    pub fn put_values<T: Real>(
        &mut self,
        name: &str,
        space: &Discretisation<T>,
        values: &GridField<T>,
    ) {
        let [nx, ny, nz] = space.grid().points();
        let mut own =
            memory::zeros(values.components() * space.layout.ranks.share(nx).len() * ny * nz);
        values.write(&mut own);
        self.put(name, vec![values.components(), nx, ny, nz], own);
    }

    pub fn take_values<T: Real>(
        &mut self,
        name: &str,
        space: &Discretisation<T>,
        values: &mut GridField<T>,
    ) -> Result<()> {
        let [nx, ny, nz] = space.grid().points();
        values.read(&self.take(name, &[values.components(), nx, ny, nz])?);
        Ok(())
    }

    /// As Fourier coefficients `[component, kz, ky, kx, real or imaginary]`.
    pub fn put_modes<T: Real>(&mut self, name: &str, modes: &SpectralField<T>) {
        let shape = shape_of(modes);
        let mut own = Vec::with_capacity(
            shape[0] * modes.layout().rows().len() * shape[2..].iter().product::<usize>(),
        );
        for component in 0..modes.parities().len() {
            modes.layout().for_each_mode(|mode| {
                let value = modes.coefficient(component, mode);
                own.extend([value.re, value.im]);
            });
        }
        self.put(name, shape, own);
    }

    pub fn take_modes<T: Real>(
        &mut self,
        name: &str,
        space: &Discretisation<T>,
        parities: &'static [Parity],
    ) -> Result<SpectralField<T>> {
        let mut modes = space.modes(parities);
        let own = self.take(name, &shape_of(&modes))?;
        let mut values = own.chunks(2).map(|parts| Complex64::new(parts[0], parts[1]));
        modes.fill(|_, _| values.next().expect("the shape was checked"));
        Ok(modes)
    }
}

fn shape_of<T: Real>(modes: &SpectralField<T>) -> Vec<usize> {
    let [x, y, z] = [0, 1, 2].map(|axis| modes.layout().modes_along(axis).len());
    vec![modes.parities().len(), z, y, x, 2]
}
