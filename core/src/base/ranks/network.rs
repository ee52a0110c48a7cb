//! What ranks need of the network between them.

/// What a group of processes must provide.
pub(super) trait Network: Send + Sync {
    fn sum(&self, values: &mut [f64]);
    fn max(&self, value: f64) -> f64;
    fn broadcast(&self, root: usize, bytes: &mut [u8]);
    fn exchange(&self, sends: Vec<(usize, &[u8])>, receives: Vec<(usize, &mut [u8])>);
}
