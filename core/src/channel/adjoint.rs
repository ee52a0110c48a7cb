//! The adjoint of a step between walls.
//!
//! The cotangent of the coefficients is a load in the basis, and that of a load is a velocity. Both
//! belong to the mean over the channel, as in the [box](crate::closures::cotangent).

use super::closures::adjoint::add_cotangents;
use super::closures::answer::LoadSum;
use super::derivatives::{self, Profile, as_load, divergence};
use super::flow::Resolved;
use super::imex::{Imex, NODES, frame_of, measure, stage_moment};
use super::solve::{AddLoad, SolveBack, Update};
use super::way_back::{Cotangents, copy};
use crate::base::error::{Result, require};
use crate::base::field::{Field, Kind};
use crate::closures::cotangent::Parameters;
use crate::closures::external::traits::FlowGradient;
use crate::closures::interface::Moment;
use crate::closures::kinds::Every;
use crate::engine::{Real, Sink, sources};
use crate::integrator::{At, Reversible};
use crate::operators::calculus::*;
use crate::settings::plan::Plan;

impl<T: Real> Imex<T> {
    /// Finds the profiles of the present coefficients.
    pub fn renew(&mut self) {
        self.space.solve(&mut self.w, &mut self.equations.load, None);
    }

    /// Takes the cotangents back through one stage, whose velocity is the present one.
    pub fn stage_back(&mut self, plan: &Plan, at: At) -> Result<()> {
        let update = self.update(plan, at.stage, at.end.dt);
        let Self { space, equations, w, measures, way_back, .. } = self;
        let Cotangents { of_coefficients, of_old_load, of_load } = way_back.cotangents(space);
        let fields = &mut [&mut *of_coefficients, of_old_load, &mut of_load.coefficients];
        space.planes.layout.for_pencils(fields, &SolveBack(space.kernel(Some(update))));
        space.solve(of_load, &mut equations.load, None);

        let [flow, m] = [&w.profiles, &of_load.profiles]
            .map(|it| Resolved::new(space, it, stage_moment(at), measures.mean_squares));
        let mut sum = LoadSum { load: &equations.load, is_empty: true };
        let spin = scaled(2.0, plan.settings().rotation);
        advect_back(&flow, &m, frame_of(plan, measures.mean), spin, sum.sink());
        equations.closures.iter_mut().try_for_each(|it| it.adjoint(&flow, &m, &mut sum))?;
        self.gather();
        Ok(())
    }

    /// Adds the present load to the cotangent of the coefficients.
    fn gather(&mut self) {
        let Self { space, equations, way_back, .. } = self;
        let fields = &mut [&mut way_back.cotangents(space).of_coefficients, &mut equations.load];
        space.planes.layout.for_pencils(fields, &AddLoad(space.kernel(None)));
    }

    /// Adds to it what those of the velocity and of its gradient give.
    pub fn add_flow_cotangents(&mut self, cotangents: FlowGradient) -> Result<()> {
        let mut sum = LoadSum { load: &self.equations.load, is_empty: true };
        add_cotangents(&self.space, cotangents, &mut sum)?;
        if !sum.is_empty {
            self.gather();
        }
        Ok(())
    }

    /// The cotangent of the starting field, from that of its coefficients.
    pub fn of_start(&mut self) -> Result<Field> {
        let (space, mut w) = (&self.space, self.space.at_rest());
        w.old_load.copy_from(&mut self.way_back.cotangents(space).of_coefficients);
        space.solve(&mut w, &mut space.load(), Some(Update { old: 1.0, ..Update::default() }));
        let mut field = space.give(Kind::Vector, &w.profiles)?;
        space.weigh(field.values_mut().into_dyn(), 1);
        Ok(field)
    }
}

/// The adjoint of `(w − frame) × ω + (w − ⟨w⟩) × spin`, applied to `m`.
fn advect_back<T: Real>(
    flow: &Resolved<T>,
    m: &Resolved<T>,
    frame: Vector<f64>,
    spin: Vector<f64>,
    sink: Sink<T>,
) {
    let space = flow.space;
    let [rest, frame, spin] = [cross(m.bulk(), spin), frame, spin].map(|it| it.map(T::of));
    let pass = space.planes.dealiased_pass().with_layers(
        sources![&space.k, flow.profiles],
        #[inline(always)]
        |mode| (derivatives::velocity::<T>(mode), derivatives::vorticity(mode)),
    );
    let mut products = pass.with_velocity_of(space, m.profiles).map(
        &[],
        #[inline(always)]
        move |[w, vorticity, m]: [Vector<T>; 3]| {
            let of_w = axpy(T::one(), rest, cross(axpy(T::one(), spin, vorticity), m));
            (of_w, cross(m, minus(w, frame)))
        },
    );
    products.finish(
        6,
        sources![&space.k],
        sink,
        #[inline(always)]
        |[of_w, [x, y, z], k]: [Vector<T>; 3]| -> Profile<T> {
            let zero = T::zero();
            let flux = [[zero, z, -y], [-z, zero, x], [y, -x, zero]];
            axpy(T::one(), as_load(of_w), divergence(k, flux))
        },
    );
}

impl<T: Real> Reversible for Imex<T> {
    fn begin(&mut self) -> Result<u64> {
        self.equations.closures.iter_mut().try_for_each(|closure| closure.begin_tape())?;
        Ok(self.w.coefficients.bytes())
    }

    fn push_checkpoint(&mut self) {
        self.way_back.checkpoints.push(copy(&mut self.w.coefficients));
    }

    fn pop_checkpoint(&mut self) {
        self.w.coefficients = self.way_back.checkpoints.pop().expect("one for each stretch");
        self.renew();
        self.measures = measure(&self.space, &self.w);
    }

    fn record_stages(&mut self) {
        self.way_back.is_recording = true;
    }

    fn add_cotangent(&mut self, field: &Field) -> Result<()> {
        field.expect(Kind::Vector, "the cotangent")?;
        require!(
            field.grid().points() == self.space.grid.points(),
            "the cotangent is on a {} grid: give it the shape of the states",
            field.grid()
        );
        self.add_flow_cotangents(FlowGradient { velocity: Some(field.clone()), gradient: None })
    }

    fn step_back(&mut self, plan: &Plan, start: Moment, end: Moment) -> Result<()> {
        let first = self.way_back.recorded.len() - NODES.len();
        let mut stages = self.way_back.recorded.split_off(first);
        self.measures.mean = self.space.bulk(&stages[0]);
        if plan.attachments().closures.iter().any(|it| it.1 == Every::Step) {
            self.w.coefficients.copy_from(&mut stages[0]);
            self.renew();
            let flow =
                Resolved::new(&self.space, &self.w.profiles, start, self.measures.mean_squares);
            self.equations.closures.iter_mut().try_for_each(|it| it.recall_frozen(&flow))?;
        }
        for (stage, coefficients) in stages.into_iter().enumerate().rev() {
            self.w.coefficients = coefficients;
            self.renew();
            self.stage_back(plan, At { start, end, stage })?;
        }
        Ok(())
    }

    fn gradients(&mut self) -> Result<(Field, Parameters)> {
        let variance = self.equations.closures.iter_mut().find_map(|it| it.take_gradient());
        Ok((
            self.of_start()?,
            Parameters { variance: variance.transpose()?, ..Parameters::default() },
        ))
    }
}
