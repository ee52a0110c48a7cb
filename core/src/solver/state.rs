//! A run's arrays in a form that does not depend on the real type, the layout or the ranks.

use crate::engine::{Modes, Parity, Real, Values};
use crate::error::require;
use crate::space::Space;
use crate::{Error, Result};
use rustfft::num_complex::Complex64;
use std::collections::BTreeMap;

/// An array in C order. Ranks share one of more than two axes along its second, and each has
/// the whole of a table.
pub(super) struct Array {
    pub shape: Vec<usize>,
    pub own: Vec<f64>,
}

#[derive(Default)]
pub(crate) struct State(pub(super) BTreeMap<String, Array>);

impl State {
    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    pub fn put_table(&mut self, name: &str, width: usize, rows: Vec<f64>) {
        self.0.insert(
            name.into(),
            Array { shape: vec![rows.len() / width.max(1), width], own: rows },
        );
    }

    pub fn take_table(&mut self, name: &str, width: usize) -> Result<Vec<f64>> {
        let rows = self.0.get(name).and_then(|array| array.shape.first().copied());
        self.take(name, &[rows.unwrap_or(0), width])
    }

    /// As `[component, x, y, z]`.
    pub fn put_values<T: Real>(&mut self, name: &str, space: &Space<T>, values: &Values<T>) {
        let [nx, ny, nz] = space.grid().points();
        let mut own = vec![0.0; values.components() * space.layout.ranks.share(nx).len() * ny * nz];
        values.write(&mut own);
        self.0.insert(name.into(), Array { shape: vec![values.components(), nx, ny, nz], own });
    }

    pub fn take_values<T: Real>(
        &mut self,
        name: &str,
        space: &Space<T>,
        values: &mut Values<T>,
    ) -> Result<()> {
        let [nx, ny, nz] = space.grid().points();
        values.read(&self.take(name, &[values.components(), nx, ny, nz])?);
        Ok(())
    }

    /// As Fourier coefficients `[component, kz, ky, kx, real or imaginary]`.
    pub(super) fn put_modes<T: Real>(&mut self, name: &str, modes: &Modes<T>) {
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
        self.0.insert(name.into(), Array { shape, own });
    }

    pub(super) fn take_modes<T: Real>(
        &mut self,
        name: &str,
        space: &Space<T>,
        parities: &'static [Parity],
    ) -> Result<Modes<T>> {
        let mut modes = space.modes(parities);
        let own = self.take(name, &shape_of(&modes))?;
        let mut values = own.chunks(2).map(|parts| Complex64::new(parts[0], parts[1]));
        modes.fill(|_, _| values.next().expect("the shape was checked"));
        Ok(modes)
    }

    fn take(&mut self, name: &str, shape: &[usize]) -> Result<Vec<f64>> {
        let array =
            self.0.remove(name).ok_or_else(|| Error::Input(format!("it has no array {name}")))?;
        require!(array.shape == shape, "its {name} has shape {:?}, not {shape:?}", array.shape);
        Ok(array.own)
    }
}

fn shape_of<T: Real>(modes: &Modes<T>) -> Vec<usize> {
    let [x, y, z] = [0, 1, 2].map(|axis| modes.layout().modes_along(axis).len());
    vec![modes.parities().len(), z, y, x, 2]
}
