//! Between a [`Field`], which ranks share along x, and the engine's planes, which they share along y.

use crate::base::error::Result;
use crate::base::field::Field;
use crate::base::grid::Grid;
use ndarray::{Array4, s};

/// The same values with the first two axes exchanged, which makes them lie on `grid`. This is
/// collective.
pub(super) fn transposed(field: &Field, grid: Grid) -> Result<Field> {
    let ([nx, ny, nz], ranks) = (field.grid().points(), field.ranks());
    let mut result = Field::zeros_over(field.kind(), grid, ranks)?;
    let (values, own) = (field.values().permuted_axes([0, 2, 1, 3]), ranks.share(ny));
    let mut target = result.values_mut();
    target.slice_mut(s![.., .., ranks.share(nx), ..]).assign(&values.slice(s![
        ..,
        own.clone(),
        ..,
        ..
    ]));
    for turn in 1..ranks.count() {
        let [to, from] =
            [turn, ranks.count() - turn].map(|it| (ranks.index() + it) % ranks.count());
        let sent = values.slice(s![.., ranks.share_of(to, ny), .., ..]);
        let sent: Vec<f64> = sent.iter().copied().collect();
        let shape = (field.kind().components(), own.len(), ranks.share_of(from, nx).len(), nz);
        let mut received = Array4::<f64>::zeros(shape);
        let bytes = bytemuck::cast_slice_mut(received.as_slice_mut().expect("C order"));
        ranks.exchange(vec![(to, bytemuck::cast_slice(&sent))], vec![(from, bytes)]);
        target.slice_mut(s![.., .., ranks.share_of(from, nx), ..]).assign(&received);
    }
    Ok(result)
}
