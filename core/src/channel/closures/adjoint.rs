//! The adjoint of each kind of answer. `m` is the cotangent of the stage's load.

use super::answer::{Answer, LoadSum, carry};
use crate::base::error::Result;
use crate::base::field::Field;
use crate::channel::derivatives::{as_load, divergence};
use crate::channel::flow::Resolved;
use crate::channel::space::Space;
use crate::closures::external::traits::FlowGradient;
use crate::closures::kinds::ClosureKind;
use crate::closures::variance::choices::Drift;
use crate::engine::{GridField, Real, Sink, sources};
use crate::operators::calculus::*;

impl<T: Real> Answer<T> {
    /// Adds to `sum` what the velocity gets if the answer is held, and to `gathered` the answer's own
    /// cotangent. There an entry off the diagonal stands for both of its places.
    pub fn pull_back(
        &mut self,
        (flow, m): (&Resolved<T>, &Resolved<T>),
        sum: &mut LoadSum<T>,
        gathered: &mut Option<Field>,
    ) -> Result<()> {
        let (space, kind) = (flow.space, self.kind.answers()[0]);
        let mut own = space.planes.values(kind.components());
        match self.kind {
            ClosureKind::Viscosity => {
                // A diffusion is its own adjoint.
                self.force(m, sum);
                space.pass().with_strain_of(flow).with_strain_of(m).store(
                    &[],
                    &mut own,
                    #[inline(always)]
                    |[w, m]: [Deviator<T>; 2]| T::of(-2.0) * contract(w, m),
                );
            }
            ClosureKind::Variance => self.pull_back_variance(flow, m, sum, &mut own),
            ClosureKind::Stress => space.pass().with_strain_of(m).store(
                &[],
                &mut own,
                #[inline(always)]
                |strain: Deviator<T>| both_places(symmetric(expand(strain))),
            ),
            ClosureKind::Force => space.store_velocity(m.profiles, &mut own),
        }
        let mut field = space.write(kind, &own)?;
        space.weigh(field.values_mut().into_dyn(), 1);
        gathered.iter().for_each(|earlier| field.values_mut().scaled_add(1.0, &earlier.values()));
        *gathered = Some(field);
        Ok(())
    }

    fn pull_back_variance(
        &mut self,
        flow: &Resolved<T>,
        m: &Resolved<T>,
        sum: &mut LoadSum<T>,
        own: &mut GridField<T>,
    ) {
        let (space, mut of_drift) = (flow.space, flow.space.load());
        self.diffuse(m, sum.sink());
        if let Some(drift) = &self.drift {
            // Advection by the drift does no work, so its adjoint is its negative.
            carry(m, drift, -1.0, sum.sink());
            let pass = space.planes.dealiased_pass().with_velocity_of(space, flow.profiles);
            let pass = pass.with_velocity_of(space, m.profiles).with_gradient_of(flow);
            let mut load = pass.with_gradient_of(m).map(
                &[],
                #[inline(always)]
                |([w, m], [of_w, of_m]): ([Vector<T>; 2], [[T; 8]; 2])| {
                    let [of_w, of_m] = [transpose(traceless(of_w)), transpose(traceless(of_m))];
                    scaled(T::of(0.5), minus(apply(of_m, w), apply(of_w, m)))
                },
            );
            load.finish(
                3,
                &[],
                Sink::store(&of_drift),
                #[inline(always)]
                |force| as_load::<T>(force),
            );
            drop(load);
            of_drift = space.project(&mut of_drift).profiles;
        }
        let of_drift = Resolved::new(space, &of_drift, flow.moment, flow.mean_squares);
        space.pass().with_gradient_of(flow).with_gradient_of(m).with_strain_of(&of_drift).store(
            &[],
            own,
            #[inline(always)]
            |([w, m], strain): ([[T; 8]; 2], Deviator<T>)| {
                let product = times_transpose(transpose(traceless(w)), transpose(traceless(m)));
                both_places(scaled(
                    T::of(0.5),
                    minus(symmetric(expand(strain)), symmetric(product)),
                ))
            },
        );
    }
}

#[inline(always)]
fn both_places<T: Real>([xx, yy, zz, xy, xz, yz]: Symmetric<T>) -> Symmetric<T> {
    [xx, yy, zz, xy + xy, xz + xz, yz + yz]
}

/// Adds the load whose work is the plain sum of these cotangents times the velocity and its gradient.
pub(in crate::channel) fn add_cotangents<T: Real>(
    space: &Space<T>,
    FlowGradient { velocity, gradient }: FlowGradient,
    sum: &mut LoadSum<T>,
) -> Result<()> {
    if let Some(mut velocity) = velocity {
        let mut answer = Answer::new(space, ClosureKind::Force, Drift::None);
        space.weigh(velocity.values_mut().into_dyn(), -1);
        space.read(&velocity, answer.values_mut())?;
        answer.push(space, sum.sink());
    }
    if let Some(mut gradient) = gradient {
        space.weigh(gradient.view_mut().into_dyn(), -1);
        let (planes, mut values) =
            (gradient.permuted_axes([0, 1, 3, 2, 4]), space.planes.values(9));
        values.read(planes.as_standard_layout().as_slice().expect("C order"));
        let mut flux = space.pass().map(
            &[&values],
            #[inline(always)]
            |of_gradient: Matrix<T>| scaled(-T::one(), less_zz(of_gradient)),
        );
        flux.finish(
            8,
            sources![&space.k],
            sum.sink(),
            #[inline(always)]
            |(flux, k)| divergence(k, with_zz(flux, T::zero())),
        );
    }
    Ok(())
}
