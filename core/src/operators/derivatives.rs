//! Derivatives and filters, applied to a field on its way to the points or back.

use super::calculus::*;
use crate::engine::{AxisTable, KernelResults, Pass, Real, Sink, SpectralField, Tensor, sources};

/// Derivatives on the way to the points.
impl<T: Real> Pass<'_, T> {
    /// Adds `∂w_i/∂x_j`.
    pub fn with_gradient(self, w_hat: &SpectralField<T>) -> Self {
        self.with_part_of_gradient(
            w_hat,
            #[inline(always)]
            |gradient| gradient,
        )
    }

    /// Adds the gradient of a divergence-free velocity in the form that [`traceless`] completes, which
    /// saves a transform.
    pub fn with_traceless_gradient(self, w_hat: &SpectralField<T>) -> Self {
        self.with_part_of_gradient(
            w_hat,
            #[inline(always)]
            |gradient| first_eight(gradient),
        )
    }

    /// Adds the strain rate `S`, less any trace that a filter has given it.
    pub fn with_strain(self, w_hat: &SpectralField<T>) -> Self {
        self.with_part_of_gradient(
            w_hat,
            #[inline(always)]
            |gradient| deviator(gradient),
        )
    }

    /// On a staggered grid, the gradient is that scheme's own, at the centres of the cells.
    fn with_part_of_gradient<Part: Tensor<T>>(
        self,
        w_hat: &SpectralField<T>,
        part: impl Fn(Matrix<T>) -> Part + Sync,
    ) -> Self {
        let layout = w_hat.layout();
        match &layout.staggering {
            None => self.with_map(
                sources![&layout.k, w_hat],
                #[inline(always)]
                |mode| part(gradient(mode)),
            ),
            Some([difference, mean]) => self.with_map(
                sources![&layout.k, difference, mean, w_hat],
                #[inline(always)]
                |[k, difference, mean, w]: [Vector<T>; 4]| {
                    part(averaged(mean, gradient((difference, reflect([k, difference], w)))))
                },
            ),
        }
    }

    /// Adds a field of `N` components, each mode multiplied by its three entries in `filter`.
    pub fn with_filtered<const N: usize>(
        self,
        filter: &AxisTable<T>,
        field: &SpectralField<T>,
    ) -> Self
    where
        [T; N]: Tensor<T>,
    {
        self.with_map(
            sources![filter, field],
            #[inline(always)]
            |([x, y, z], mode): (Vector<T>, [T; N])| scaled(x * y * z, mode),
        )
    }

    /// Adds `∇θ`.
    pub fn with_scalar_gradient(self, theta: &SpectralField<T>) -> Self {
        self.with_map(
            sources![&theta.layout().k, theta],
            #[inline(always)]
            |mode| scalar_gradient::<T>(mode),
        )
    }
}

/// Common last steps of a pass, which take the modes of its results.
impl<T: Real> KernelResults<'_, T> {
    /// Adds the divergence of a vector to `target`.
    pub fn add_divergence(&mut self, target: &SpectralField<T>) {
        self.finish(
            3,
            sources![&target.layout().k],
            Sink::add(target),
            #[inline(always)]
            |(flux, k)| vector_divergence::<T>(k, flux),
        );
    }

    /// Sends the divergence of a [`Deviator`] to `sink`.
    pub fn deliver_divergence(&mut self, sink: Sink<T>) {
        self.deliver_divergence_of(
            sink,
            #[inline(always)]
            |flux| expand(flux),
        );
    }

    /// Sends the divergence of a matrix that [`less_zz`] has shortened to `sink`.
    pub fn deliver_divergence_less_zz(&mut self, sink: Sink<T>) {
        self.deliver_divergence_of(
            sink,
            #[inline(always)]
            |flux| with_zz(flux, T::zero()),
        );
    }

    /// The divergence is minus the adjoint of the gradient, on a staggered grid too.
    fn deliver_divergence_of<Part: Tensor<T>>(
        &mut self,
        sink: Sink<T>,
        whole: impl Fn(Part) -> Matrix<T> + Sync,
    ) {
        let layout = self.layout();
        match &layout.staggering {
            None => self.finish(
                Part::REALS,
                sources![&layout.k],
                sink,
                #[inline(always)]
                |(flux, k)| divergence(k, whole(flux)),
            ),
            Some([difference, mean]) => self.finish(
                Part::REALS,
                sources![&layout.k, difference, mean],
                sink,
                #[inline(always)]
                |(flux, [k, difference, mean]): (Part, [Vector<T>; 3])| {
                    reflect([k, difference], divergence(difference, averaged(mean, whole(flux))))
                },
            ),
        }
    }

    pub fn deliver_vector(&mut self, sink: Sink<T>) {
        self.finish(
            3,
            &[],
            sink,
            #[inline(always)]
            |vector: Vector<T>| vector,
        );
    }
}
