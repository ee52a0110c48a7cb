//! How much memory a channel needs, from counts of its arrays.

use crate::base::choices::Precision;
use crate::closures::kinds::ClosureKind;
use crate::closures::variance::diffusion::DIFFUSION_NEEDS;
use crate::settings::plan::Plan;

/// The peak bytes on each rank.
pub(crate) fn estimate(plan: &Plan) -> u64 {
    let (grid, settings, given) = (plan.grid(), plan.settings(), plan.attachments());
    let real = if settings.precision == Precision::F32 { 4 } else { 8 };
    let (lanes, [nx, ny, nz]) = (32 / real, grid.points());
    // The bytes of one component: as modes, at the points, and in a field.
    let mode = (ny + 1) * ((nz - 1) | 1) * nx.div_ceil(2).next_multiple_of(lanes) * 2 * real;
    let (value, field) = (nx * ny * nz.next_multiple_of(2 * lanes) * real, 8 * grid.count());
    let mut needs = if given.tensor { plan.needs().and(DIFFUSION_NEEDS) } else { plan.needs() };
    let built_in = settings.models().filter_map(|model| model.description().kind);
    let external = given.closures.iter().map(|closure| closure.0);
    let kinds =
        built_in.chain(external.clone()).chain(given.tensor.then_some(ClosureKind::Variance));
    let tensors = kinds.filter(|&kind| kind == ClosureKind::Variance).count();
    let answers = external.map(|kind| kind.answers()[0].components());
    // The velocity takes 11 components and the load 5. A projection takes 9 more, and its load 5.
    let projects = tensors > 0 || plan.force_tolerance().is_some();
    needs.modes += 16 + 5 * usize::from(given.body_force) + 14 * usize::from(projects);
    needs.modes += 2 * tensors;
    needs.values += answers.clone().sum::<usize>();
    // A single process keeps slabs only for the results of a pass, and for stored fields.
    let slabs = needs.transforms.max(if tensors > 0 { 14 } else { 6 });
    let slabs = slabs - if plan.ranks().count() == 1 { 3 } else { 0 };
    // A field is held twice while its axes are exchanged.
    let fields = 2 * answers.fold(3, usize::max)
        + 3 * (given.closures.len() + usize::from(given.body_force))
        + 6 * usize::from(given.tensor);
    let share = 1.0 / plan.ranks().count() as f64;
    let shared = needs.modes * mode + needs.values * value + fields * field;
    let tables = 3 * ny * ny * real;
    (share * (shared as f64 + (slabs * mode) as f64 * (2.0 - share))) as u64 + tables as u64
}
