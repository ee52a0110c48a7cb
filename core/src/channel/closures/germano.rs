//! [Germano's identity](crate::closures::germano) in each plane, with a test filter along x and z.
//!
//! The products are those of the velocity less its mean over the plane. That changes nothing but the
//! round-off, which would otherwise be all of `L` in a laminar flow.

use crate::channel::flow::Resolved;
use crate::closures::germano::{Filtered, least_squares};
use crate::closures::interface::Window;
use crate::closures::units::Units;
use crate::closures::variance::diffusion::flux;
use crate::engine::{GridField, Real};
use crate::operators::calculus::*;

/// The width of the test filter over `Δ`. Two of a cell's three sides are doubled.
fn width_ratio() -> f64 {
    4f64.cbrt()
}

/// The dynamic Smagorinsky model's `Cs²` in each plane, before it is clipped at zero, and the largest `|S|`
/// there. It leaves the unfiltered modes of `|S|S` in `filtered.flux`.
pub(in crate::channel) fn cs_squared<T: Real>(
    flow: &Resolved<T>,
    filtered: &mut Filtered<T>,
) -> [Vec<f64>; 2] {
    let (space, units) = (flow.space, Units::new(flow.space.grid, flow.mean_squares.gradient));
    let products = space.pass().with_fluctuation_of(flow).with_strain_of(flow).map_with_max(
        &[],
        #[inline(always)]
        |(w, strain): (Vector<T>, Deviator<T>)| {
            let size = strain_norm(strain);
            ((deviator(outer(w, w)), scaled(size, strain)), size)
        },
    );
    let strains = products.plane_maxima();
    filtered.store(&space.planes, flow.profiles, products);
    let scales = [units.speed(), units.rate].map(|unit| T::of(unit.powi(-2)));
    let ratio = T::of(width_ratio().powi(2));
    let pass = space.planes.filtered().pass().with_fluctuation_of(flow).with_strain_of(flow);
    let means = pass.with(&filtered.product).with(&filtered.flux).plane_means(
        &[],
        #[inline(always)]
        move |(w, strain, product, flux)| {
            let m = expand(axpy(-ratio * strain_norm(strain), strain, flux));
            least_squares(w, product, m, scales)
        },
    );
    let fit = |(j, [lm, mm]): (usize, [f64; 2])| {
        safe_div(lm, mm) / (2.0 * (space.delta(j) / units.length).powi(2))
    };
    [means.into_iter().enumerate().map(fit).collect(), strains]
}

/// `[⟨L:M⟩, ⟨M:M⟩]` in each plane, for the flux `½ G Cov_jl ∂_l w_i`. `fine` is the covariance of `w`
/// over `window`, and `coarse` is room for that of the test level.
pub(super) fn gain_sums<T: Real>(
    flow: &Resolved<T>,
    filtered: &mut Filtered<T>,
    (window, w): (&dyn Window<T>, &GridField<T>),
    (fine, coarse): (&GridField<T>, &mut GridField<T>),
) -> Vec<[f64; 2]> {
    let (space, units) = (flow.space, Units::new(flow.space.grid, flow.mean_squares.gradient));
    let products = space.pass().with_fluctuation_of(flow).with_gradient_of(flow).map(
        &[fine],
        #[inline(always)]
        |(w, gradient, covariance)| {
            (deviator::<T>(outer(w, w)), flux::<T>(traceless(gradient), covariance))
        },
    );
    filtered.store(&space.planes, flow.profiles, products);
    // G is an eddy's turnover time, which grows as the 2/3 power of its size.
    window.covariance(&space.planes, w, 2, width_ratio().powf(2.0 / 3.0), coarse);
    let [l_unit, m_unit] = [1.0, units.rate].map(|factor| factor * units.speed().powi(2));
    let scales = [l_unit, m_unit].map(|unit| T::of(unit.recip()));
    let pass = space.planes.filtered().pass().with_fluctuation_of(flow).with_gradient_of(flow);
    let means = pass.with(&filtered.product).with(&filtered.flux).plane_means(
        &[coarse],
        #[inline(always)]
        move |(w, gradient, product, fine, covariance): (_, _, _, Matrix<T>, _)| {
            let coarse = flux(traceless(gradient), covariance);
            least_squares(w, product, each(|i| minus(fine[i], coarse[i])), scales)
        },
    );
    means.into_iter().map(|[lm, mm]| [lm * l_unit * m_unit, mm * m_unit * m_unit]).collect()
}
