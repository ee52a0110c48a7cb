//! An eddy viscosity on the staggered grid. It is given at the centres, and averaged to the edges, where
//! it multiplies the shear. So a constant one is exactly a viscosity.

use crate::engine::{GridField, PaddedField, Pass, Real, Sink, SpectralField, sources, step};
use crate::operators::calculus::*;
use crate::operators::discretisation::Discretisation;
use crate::operators::force_sum::fastest_rate;

/// The axes across the edges xy, xz and yz.
const EDGES: [[usize; 2]; 3] = [[0, 1], [0, 2], [1, 2]];

/// With `sign` 1, the four centres around an edge. With −1, the four such edges around a centre.
fn around(component: usize, [i, j]: [usize; 2], sign: isize) -> [(usize, [isize; 3]); 4] {
    [(0, 0), (sign, 0), (0, sign), (sign, sign)].map(|(a, b)| (component, step(&[(a, i), (b, j)])))
}

/// Adds the strain with each entry at its own place.
fn with_strain<'a, T: Real>(
    pass: Pass<'a, T>,
    space: &Discretisation<T>,
    w_hat: &SpectralField<T>,
) -> Pass<'a, T> {
    pass.with_map(
        sources![space.k(), space.slopes(), w_hat],
        #[inline(always)]
        |[k, slopes, w]: [Vector<T>; 3]| deviator(gradient((slopes, reflect([k, slopes], w)))),
    )
}

/// Sends `∂j (2 ν_t S_ij)` to `sink`, and returns its fastest rate.
pub(crate) fn diffuse<T: Real>(
    space: &Discretisation<T>,
    viscosity: &PaddedField<T>,
    w_hat: &SpectralField<T>,
    sink: Sink<T>,
) -> f64 {
    let taps = EDGES.into_iter().flat_map(|edge| around(0, edge, 1));
    let pass = with_strain(space.staggered_pass(), space, w_hat).with_neighbours(viscosity, taps);
    let mut flux = pass.map_with_max(
        &[],
        #[inline(always)]
        |(s, [xy, xz, yz]): (Deviator<T>, [[T; 4]; 3])| {
            let (nu, half) = (xy[0], [T::of(0.5); 4]);
            let shear = [dot(half, xy) * s[2], dot(half, xz) * s[3], dot(half, yz) * s[4]];
            ([(nu + nu) * s[0], (nu + nu) * s[1], shear[0], shear[1], shear[2]], nu.abs())
        },
    );
    flux.finish(
        5,
        sources![space.k(), space.slopes()],
        sink,
        #[inline(always)]
        |(flux, k, slopes)| reflect::<T>([k, slopes], divergence(slopes, expand(flux))),
    );
    fastest_rate(space, flux.max)
}

/// The viscosity's cotangent, `−2 S(w):S(m)` with each product taken back to the centres.
pub(crate) fn cotangent<T: Real>(
    space: &Discretisation<T>,
    [w_hat, m_hat]: [&SpectralField<T>; 2],
) -> GridField<T> {
    let (mut products, mut sum) = (PaddedField::zeros(&space.layout, 4), space.values(1));
    with_strain(with_strain(space.staggered_pass(), space, w_hat), space, m_hat).store_padded(
        &[],
        &mut products,
        #[inline(always)]
        |[w, m]: [Deviator<T>; 2]| {
            let diagonal = w[0] * m[0] + w[1] * m[1] + (w[0] + w[1]) * (m[0] + m[1]);
            [w[2] * m[2], w[3] * m[3], w[4] * m[4], diagonal]
        },
    );
    let edges = (0..3).flat_map(|edge| around(edge, EDGES[edge], -1));
    space.on_grid().pass().with_neighbours(&products, edges.chain([(3, [0; 3])])).store(
        &[],
        &mut sum,
        #[inline(always)]
        |([xy, xz, yz], diagonal): ([[T; 4]; 3], T)| {
            let [a, b, c, d] = axpy(T::one(), xy, axpy(T::one(), xz, yz));
            -(a + b + c + d + diagonal + diagonal)
        },
    );
    sum
}
