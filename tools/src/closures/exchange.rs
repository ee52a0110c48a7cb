//! The flow and the answer in memory that a closure shares with its tool.

use eddykit::ndarray::Array5;
use eddykit::{ClosureKind, Field, Flow, FlowGradient, Grid, Kind, memory};
use rayon::prelude::*;
use serde_json::{Value, json};

/// The values that one thread copies at a time.
const BLOCK: usize = 1 << 17;

/// What a closure is told at each call.
pub fn request(flow: &Flow, kind: ClosureKind) -> Value {
    let grid = flow.velocity().grid();
    let mut request = json!({
        "kind": kind.to_string(), "box": grid.lengths(), "delta": null,
        "nu": flow.nu(), "clock": flow.moment(), "threads": rayon::current_num_threads(),
        "has_scalar": flow.scalar().is_some(), "is_backward": flow.is_backward(),
    });
    if grid.geometry().is_periodic() {
        request["delta"] = flow.delta().into();
    } else {
        (request["walls"], request["deltas"]) = (true.into(), flow.deltas().into_iter().collect());
    }
    request
}

/// How many values the flow's array `name` has, if there is such an array.
pub fn length(flow: &Flow, name: &str) -> Option<usize> {
    let components = match name {
        "velocity" => 3,
        "gradient" | "strain" => 9,
        "scalar" => flow.scalar()?.kind().components(),
        _ => return None,
    };
    Some(components * flow.velocity().grid().count())
}

/// Stores the array `name` in a `target` of its [`length`].
pub fn fill(flow: &Flow, name: &str, target: &mut [f64]) {
    match (name, flow.scalar()) {
        ("strain", _) => symmetrise(gradient(flow), target),
        ("gradient", _) => copy(gradient(flow), target),
        ("scalar", Some(scalar)) => copy(values(scalar), target),
        _ => copy(values(flow.velocity()), target),
    }
}

/// The field on `grid` with these components.
pub fn assemble(components: &[&[f64]], grid: Grid) -> Result<Field, String> {
    let is_on_grid = components.iter().all(|values| values.len() == grid.count());
    let kind = Kind::with_components(components.len()).filter(|_| is_on_grid);
    let kind = kind.ok_or("gave an answer of the wrong size")?;
    let mut field = Field::zeros(kind, grid).map_err(|error| error.to_string())?;
    let targets = field.values_mut().into_slice().expect("C order").par_chunks_mut(grid.count());
    targets.zip(components).for_each(|(target, source)| copy(source, target));
    Ok(field)
}

/// The result of a pullback, from its two arrays. An empty one stands for zeros.
pub fn flow_gradient(arrays: &[&[f64]], grid: Grid) -> Result<FlowGradient, String> {
    let (&[velocity, gradient], [nx, ny, nz]) =
        (<&[_; 2]>::try_from(arrays).map_err(|error| error.to_string())?, grid.points());
    let mut result = FlowGradient::default();
    if !velocity.is_empty() {
        result.velocity = Some(assemble(&velocity.chunks(grid.count()).collect::<Vec<_>>(), grid)?);
    }
    if !gradient.is_empty() {
        let mut values = memory::try_zeros(gradient.len()).map_err(|error| error.to_string())?;
        copy(gradient, &mut values);
        let values = Array5::from_shape_vec((3, 3, nx, ny, nz), values);
        result.gradient = Some(values.map_err(|error| error.to_string())?);
    }
    Ok(result)
}

pub fn values(field: &Field) -> &[f64] {
    field.values().to_slice().expect("C order")
}

fn gradient<'a>(flow: &'a Flow) -> &'a [f64] {
    flow.gradient().to_slice().expect("C order")
}

fn copy(source: &[f64], target: &mut [f64]) {
    let blocks = target.par_chunks_mut(BLOCK).zip(source.par_chunks(BLOCK));
    blocks.for_each(|(target, source)| target.copy_from_slice(source));
}

/// `S_ij = ½(G_ij + G_ji)`
pub fn symmetrise(gradient: &[f64], strain: &mut [f64]) {
    let points = gradient.len() / 9;
    let entry = |i: usize, j: usize| &gradient[(3 * i + j) * points..][..points];
    strain.par_chunks_mut(points).enumerate().for_each(|(index, strain)| {
        let (i, j) = (index / 3, index % 3);
        for ((strain, g_ij), g_ji) in strain.iter_mut().zip(entry(i, j)).zip(entry(j, i)) {
            *strain = 0.5 * (g_ij + g_ji);
        }
    });
}
