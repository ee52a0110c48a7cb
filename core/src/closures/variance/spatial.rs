//! The spatial model of the paper's section 3.4.1.

use crate::closures::description::{Description, Needs, Options};
use crate::closures::interface::{Stateful, Window};
use crate::closures::kinds::ClosureKind;
use crate::closures::pointwise::Solver;
use crate::closures::variance::covariance;
use crate::closures::variance::gain::{ETA, GAIN, TAU, covariance_needs};
use crate::engine::{GridField, Real};
use crate::operators::discretisation::Discretisation;

pub const DESCRIPTION: Description = Description {
    summary: "The variance tensor from the spread of the velocity over neighbouring points.",
    formula: "a = G·Cov(w), over the 3×3×3 points around each point",
    source: "Kadri Harouna and Mémin, Comput. Fluids 156 (2017), section 3.4.1; the default, \
             dynamic gain is eddykit's, and gain=kolmogorov is the paper's",
    kind: Some(ClosureKind::Variance),
    constants: &[GAIN, TAU, ETA],
    needs: |options| {
        // A dynamic gain cancels any change of the filter width, so only the others depend on it.
        let filter_width = options.text(GAIN) != "dynamic";
        Needs { filter_width, ..covariance_needs(options, 0) }
    },
};

struct Neighbours;

pub fn build<T: Real, S: Solver<T>>(solver: &S, options: &Options) -> S::Closure {
    solver.covariance(options, Neighbours)
}

impl<T: Real> Window<T> for Neighbours {
    fn covariance(
        &self,
        space: &Discretisation<T>,
        w: &GridField<T>,
        width: usize,
        factor: f64,
        result: &mut GridField<T>,
    ) {
        // The window is tied to the points. By Kolmogorov's law, the spread over a wider one would
        // grow as the 2/3 power of its width.
        let factor = factor * space.kept.filter_width.powf(2.0 / 3.0);
        covariance::over_window(space, w, width, factor, result);
    }
}

impl<T> Stateful<T> for Neighbours {}
