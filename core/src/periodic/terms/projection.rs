//! Taking a field into a run: the band limit, the projection, and what they removed.

use crate::base::error::{Result, require};
use crate::base::field::{Field, Kind};
use crate::engine::{Real, SpectralField, sources};
use crate::integrator::Intake;
use crate::io::Axes;
use crate::operators::calculus::*;
use crate::operators::discretisation::{Discretisation, KeptModes};
use std::f64::consts::TAU;

/// The part of a field that may lack the symmetry: the round-off of a single-precision file.
const ASYMMETRY: f64 = 1e-6;

/// The kept, divergence-free part of a velocity, in a space with no symmetry.
pub(crate) fn solenoidal<T: Real>(
    space: &Discretisation<T>,
    velocity: &Field,
) -> (SpectralField<T>, Intake) {
    let w_hat = space.on_grid().analyse(velocity);
    let outside = space.on_grid().mismatch(&w_hat, velocity);
    let total = space.mean_squares(&w_hat).velocity + outside;
    let divergent =
        |axes: Axes| safe_div(gradient_square(space, &w_hat, axes.order()), total).sqrt();
    let mut intake = Intake {
        truncated: safe_div(outside, total).sqrt(),
        divergent: divergent(Axes::default()),
        better_axes: None,
    };
    if intake.divergent > 0.01 {
        let best = Axes::all()
            .map(|axes| (divergent(axes), axes))
            .into_iter()
            .min_by(|a, b| a.0.total_cmp(&b.0));
        intake.better_axes =
            best.filter(|best| best.0 < 0.25 * intake.divergent).map(|best| best.1);
    }
    space.project(&w_hat);
    (w_hat, intake)
}

/// The mean square of the gradient part of `w`, if array axis `a` were physical axis `order[a]`.
fn gradient_square<T: Real>(
    space: &Discretisation<T>,
    w_hat: &SpectralField<T>,
    order: [usize; 3],
) -> f64 {
    let lengths = space.grid().lengths();
    let k = space.layout.table(|axis, m| TAU * m as f64 / lengths[order[axis]]);
    let turn: Matrix<T> =
        each(|physical| each(|axis| if order[axis] == physical { T::one() } else { T::zero() }));
    space.layout.sum(
        sources![&k, w_hat],
        #[inline(always)]
        move |[k, w]: [Vector<T>; 2]| [safe_div(dot(apply(turn, k), w).powi(2), dot(k, k))],
    )[0]
}

/// Takes a velocity into `space`, whatever its symmetry.
pub(crate) fn take<T: Real>(
    space: &Discretisation<T>,
    velocity: Field,
) -> Result<(SpectralField<T>, Intake)> {
    if space.kept.symmetry.is_none() {
        return Ok(solenoidal(space, &velocity));
    }
    let whole = whole_space(space);
    let (w_hat, intake) = solenoidal(&whole, &velocity);
    drop(velocity);
    let mut mirrored = space.modes(w_hat.parities());
    mirrored.fill(|component, mode| w_hat.coefficient(component, mode));
    let mut mismatch = 0.0;
    for component in 0..3 {
        whole.layout.for_each_mode(|mode| {
            let difference =
                w_hat.coefficient(component, mode) - mirrored.coefficient(component, mode);
            mismatch += whole.layout.multiplicity_of(mode) * difference.norm_sqr();
        });
    }
    let asymmetry = safe_div(mismatch, whole.mean_squares(&w_hat).velocity).sqrt();
    require!(
        asymmetry <= ASYMMETRY,
        "the field lacks the Taylor-Green symmetry ({asymmetry:.1e} of its norm breaks the mirror \
         planes x, y, z = 0): leave out `symmetry`"
    );
    Ok((mirrored, intake))
}

/// The point values of `modes` in the whole box.
pub(crate) fn give<T: Real>(
    space: &Discretisation<T>,
    modes: &SpectralField<T>,
    kind: Kind,
) -> Result<Field> {
    let mut field = Field::zeros_over(kind, space.grid(), &space.layout.ranks)?;
    if space.kept.symmetry.is_none() {
        space.on_grid().synthesise(modes, &mut field);
    } else {
        let whole = whole_space(space);
        let mut unfolded = whole.modes(modes.parities());
        unfolded.fill(|component, mode| modes.coefficient(component, mode));
        whole.on_grid().synthesise(&unfolded, &mut field);
    }
    Ok(field)
}

fn whole_space<T: Real>(space: &Discretisation<T>) -> Discretisation<T> {
    Discretisation::new(
        space.grid(),
        KeptModes { symmetry: None, ..space.kept },
        &space.layout.ranks,
    )
}
