//! Fields that follow from a velocity, by spectral derivatives of its modes with `2|m| < n`.

use super::channel::{curl, of_gradient};
use super::filter::Filter;
use crate::base::error::Result;
use crate::base::field::{Field, Kind};
use crate::engine::{Parity, Sink, SpectralField, sources};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;

fn analyse(velocity: &Field) -> Result<(Discretisation<f64>, SpectralField<f64>)> {
    velocity.expect(Kind::Vector, "the velocity")?;
    velocity.check_memory(6.0, "a derived field")?;
    let space = Discretisation::of(velocity);
    let w = space.on_grid().analyse(velocity);
    Ok((space, w))
}

/// `ω = ∇ × w`
pub fn vorticity(velocity: &Field) -> Result<Field> {
    if !velocity.grid().geometry().is_periodic() {
        return of_gradient(&Filter::Sharp(1.0).apply(velocity)?, Kind::Vector, curl);
    }
    let (space, w) = analyse(velocity)?;
    let (curl, mut field) = (space.modes(Parity::AXIAL), velocity.zeros_like(Kind::Vector)?);
    space.layout.map(
        sources![space.k(), &w],
        Sink::store(&curl),
        #[inline(always)]
        |(k, w)| cross::<f64>(k, w),
    );
    space.on_grid().synthesise(&curl, &mut field);
    Ok(field)
}

/// `Q = ½(Ω:Ω − S:S)`, which is positive in vortex cores.
pub fn q_criterion(velocity: &Field) -> Result<Field> {
    if !velocity.grid().geometry().is_periodic() {
        return of_gradient(&Filter::Sharp(1.0).apply(velocity)?, Kind::Scalar, |it| [q_of(it)]);
    }
    let (space, w) = analyse(velocity)?;
    let (mut q, mut field) = (space.values(1), velocity.zeros_like(Kind::Scalar)?);
    space.on_grid().pass().with_gradient(&w).store(
        &[],
        &mut q,
        #[inline(always)]
        |gradient: Matrix<f64>| q_of(gradient),
    );
    q.write(field.as_slice_mut());
    Ok(field)
}

#[inline(always)]
fn q_of(gradient: Matrix<f64>) -> f64 {
    -0.5 * contract_matrices(gradient, transpose(gradient))
}

/// The pressure over density, with zero mean: `Δp = −∂i∂j (w_i w_j)`, free of aliasing.
pub fn pressure(velocity: &Field) -> Result<Field> {
    velocity.grid().require_periodic("`quantity = pressure`")?;
    let (space, w) = analyse(velocity)?;
    let (p, mut field) = (space.modes(Parity::SCALAR), velocity.zeros_like(Kind::Scalar)?);
    let pass = space.dealiased_pass().with(&w);
    pass.map(
        &[],
        #[inline(always)]
        |w: Vector<f64>| each_pair(|i, j| w[i] * w[j]),
    )
    .finish(
        6,
        sources![space.k()],
        Sink::store(&p),
        #[inline(always)]
        |(flux, k): (_, Vector<f64>)| -safe_div(dot(k, apply(matrix(flux), k)), dot(k, k)),
    );
    space.on_grid().synthesise(&p, &mut field);
    Ok(field)
}
