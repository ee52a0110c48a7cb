//! A closure that was trained for any solver. `scripts/closures/local.c` is the same in C.
//!
//! The smallest resolved scales always have an eddy viscosity. The larger ones have one only where the
//! cell's Reynolds number is high, as in an inertial range, or where the cell's sides are unequal. Both
//! vanish where the flow is a pure shear.

use crate::closures::description::{Constant, Description, Needs, Options};
use crate::closures::high_pass::HighPass;
use crate::closures::kinds::ClosureKind;
use crate::closures::pointwise::{Point, Scales, Solver, TWO_SCALE_NEEDS};
use crate::engine::Real;
use crate::operators::calculus::*;

const CONSTANTS: [Constant; 13] = [
    Constant::new("p", "0.0745", "the strength on the large scales, at a high Reynolds number"),
    Constant::new("q", "0.0133", "that on the small scales, at a low one"),
    Constant::new("s", "0.016", "that on the small scales, at a high one"),
    Constant::new("r", "369", "the cell's Reynolds number between low and high"),
    Constant::new("p2", "0.275", "p, for a scheme of second order"),
    Constant::new("q2", "0.0648", "the same for q"),
    Constant::new("s2", "0.165", "the same for s"),
    Constant::new("r2", "133", "the same for r"),
    Constant::new("u", "0.229", "the x below which the large scales count as a pure shear"),
    Constant::new("v", "0.0335", "the same for the small scales"),
    Constant::new("e", "0.0383", "what unequal cells add to the first viscosity"),
    Constant::new("a", "0.443", "what more they add at a high Reynolds number"),
    Constant::new("b", "2.01", "how much they weaken the second"),
];

/// The most that a viscosity may be, over `|S|` and the square of the cell's shortest side: for spectral
/// derivatives, and for those of second order. No wave then decays much faster than at the rate `|S|`.
const MOST: [f64; 2] = [0.1, 0.25];

pub const DESCRIPTION: Description = Description {
    summary: "Two eddy viscosities, for the large and the small resolved scales, trained for any solver.",
    formula: "τ_ij = −2 L_ij (S − S')_ij − 2 M S'_ij, with S' = (1 − F)³ S, and F the three-point \
              filter (¼, ½, ¼) along all axes;\n        \
              L_ij = Δi Δj |S'| (p h + (e + a h) (1 − 1/A)) g(u) |S|/(|S| + |S'|) and\n        \
              M = Δ²|S'| (q + (s − q) h) g(v)/(1 + b (A − 1)),\n        \
              each at most c |S| min(Δk)², where c is 0.1, or 0.25 for a scheme of second order;\n        \
              h = R²/(R² + r²) with R = Δ²|S'|/ν, and A = Σk Δk²/(3Δ²);\n        \
              g(u) = x³/(x³ + u³), with x = √(D:D)/G:G and D the symmetric part of G² less its trace",
    source: "eddykit; docs/training.md names the flows on which it was trained",
    kind: Some(ClosureKind::Stress),
    constants: &CONSTANTS,
    needs: |_| Needs { viscosity: true, ..TWO_SCALE_NEEDS },
};

pub fn build<T: Real, S: Solver<T>>(solver: &S, options: &Options) -> S::Closure {
    let constants = CONSTANTS.map(|constant| options.number::<T>(constant));
    let [p, q, s, r, p2, q2, s2, r2, u, v, e, a, b] = constants;
    let [p, q, s, r] = if options.is_second_order { [p2, q2, s2, r2] } else { [p, q, s, r] };
    let [u_cubed, v_cubed] = [u.powi(3), v.powi(3)];
    let most = T::of(MOST[usize::from(options.is_second_order)]);
    solver.two_scale(
        options.nu,
        HighPass { passes: 3 },
        #[inline(always)]
        move |Scales { point: Point { gradient, delta, spacing }, small, nu }: Scales<T>| {
            let (strain, area, one) = (deviator(gradient), delta * delta, T::one());
            let (size, small_size) = (strain_norm(strain), strain_norm(small));
            let square = deviator(times_transpose(gradient, transpose(gradient)));
            let x =
                safe_div(contract(square, square).sqrt(), contract_matrices(gradient, gradient));
            let (x_cubed, scale) = (x * x * x, area * small_size);
            let high = safe_div(scale * scale, scale * scale + (r * nu) * (r * nu));
            // `A` is `stretched / area`. Each viscosity takes one division, and `L_ij` its sides later.
            let stretched = dot(spacing, spacing) * T::of(1.0 / 3.0);
            let strength = p * high * stretched + (e + a * high) * (stretched - area);
            let of_large = safe_div(
                small_size * x_cubed * strength * size,
                (x_cubed + u_cubed) * stretched * (size + small_size),
            );
            let of_small = safe_div(
                scale * x_cubed * (q * (one - high) + s * high) * area,
                (x_cubed + v_cubed) * (area + b * (stretched - area)),
            );
            let [dx, dy, dz] = spacing;
            let (shortest, longest) = (dx.min(dy).min(dz), dx.max(dy).max(dz));
            let most = most * shortest * shortest * size;
            let (large, of_small) = (expand(minus(strain, small)), of_small.min(most));
            let large = deviator(matrix(each_pair(
                #[inline(always)]
                |i, j| (of_large * spacing[i] * spacing[j]).min(most) * large[i][j],
            )));
            // The stiffest entry joins the shortest side to the longest.
            let stiffest = (of_large * shortest * longest).min(most).max(of_small);
            (scaled(T::of(2.0), axpy(of_small, small, large)), stiffest)
        },
    )
}
