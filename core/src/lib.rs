//! Solvers, closures and file formats for testing subgrid models in a periodic box or a channel.
//!
//! Start at [`Simulation`], which advances a [`Field`] under some [`Settings`]. [`flows`] makes
//! fields, [`analysis`] measures them and [`io`] reads and writes them. To try a closure of your
//! own, implement [`ExternalClosure`], and judge it with the [`bench`](mod@bench). A [`Tape`] gives
//! the gradient of a run.
//!
//! The work runs on rayon's current thread pool, and no result depends on its size.

// The layers, from the top. Each imports only from those below it, as `tests/test_layers.py` checks.
pub mod bench;

mod run;

mod upgrade;

mod solvers;

mod channel;
mod periodic;

mod integrator;

mod settings;

mod closures;

pub mod analysis;
pub mod io;
pub mod flows {
    //! Fields to start from, and modes of noise.

    pub(crate) mod isotropic;
    mod kraichnan;
    pub(crate) mod perturbation;
    mod pod;
    #[doc(hidden)]
    pub mod spectra;
    pub(crate) mod taylor_green;

    pub use crate::channel::start::{poiseuille, turbulent_channel};
    pub use isotropic::{complete_shells, isotropic, nested_isotropic};
    pub use kraichnan::kraichnan;
    #[doc(hidden)]
    pub use perturbation::Perturbation;
    pub use pod::Pod;
    pub use taylor_green::taylor_green;

    use crate::io::{Metadata, Writer};
    use crate::{Field, Grid, Kind, Result, analysis};

    /// Writes the Taylor-Green vortex a plane at a time, so that it may be larger than the memory.
    pub fn write_taylor_green(grid: Grid, metadata: &Metadata, writer: &mut Writer) -> Result<()> {
        grid.require_periodic("the Taylor-Green vortex")?;
        writer.write_planes(Kind::Vector, grid, metadata, taylor_green::planes(grid))
    }

    /// Random changes to `start` that have its spectrum, and this `fraction` of its rms.
    #[doc(hidden)]
    pub fn perturbation(start: &Field, fraction: f64) -> Result<Perturbation<'_>> {
        start.grid().require_periodic("`perturb`")?;
        Perturbation::new(start, &analysis::spectrum(start)?.energy, fraction)
    }
}

mod operators;

mod engine;

mod base;

pub mod wavelet {
    //! Divergence-free spline wavelets, after Lemarié-Rieusset, and Deriaz and Perrier.
    //!
    //! Component `i` of a velocity is a periodic spline with a knot at each point, of degree `p` along
    //! axis `i` and `p − 1` along the other two. Its divergence is then one spline, whose coefficients
    //! are backward differences, and it vanishes at every point once they do.
    //!
    //! A field holds the spline's Fourier modes with `2|m| < n`: the transform of the coefficients
    //! times `(e^(−ikh/2) sinc(kh/2))^(degree+1)` along each axis. The Nyquist modes are left out of the
    //! space, so field and spline determine each other, and zero divergence is `k·w = 0` in both.
    //!
    //! The wavelets are Cohen-Daubechies-Feauveau pairs. For `p = 3` they are (4,6) along a component's
    //! own axis and (3,7) along the others, and for `p = 2` they are (3,3) and (2,4). Any of the
    //! [`Coefficients`] may be changed or dropped, and the field stays divergence-free.

    pub use crate::analysis::wavelet_spectrum::spectrum;
    pub use crate::operators::wavelet::coefficients::Coefficients;
    pub use crate::operators::wavelet::spline::Spline;

    #[cfg(test)]
    mod tests;
}

pub use base::choices::{Dealias, Degree, Precision, SchemeName, Symmetry, TestFilter};
pub use base::error::{Error, Result, spell};
pub use base::field::{Field, Kind};
pub use base::geometry::Geometry;
pub use base::grid::Grid;
pub use base::memory;
#[doc(hidden)]
pub use base::message::Message;
#[doc(hidden)]
pub use base::random::own_seed;
pub use base::ranks::Ranks;
pub use closures::description::{Constant, Description};
pub use closures::external::traits::{ExternalClosure, Flow, FlowGradient, State};
pub use closures::interface::Moment;
pub use closures::kinds::{ClosureKind, Every};
pub use closures::registry::Model;
pub use closures::variance::choices::Drift;
pub use engine::instruction_set;
pub use integrator::{Intake, Removed, SubgridTransfer};
pub use ndarray;
pub use run::builder::Builder;
pub use run::checkpoint::Checkpoint;
pub use run::history::History;
pub use run::simulation::Simulation;
#[doc(hidden)]
pub use run::stagewise::{Notes, Stagewise};
pub use run::tape::{Gradient, Tape};
pub use settings::Settings;
pub use settings::plan::{Attachments, Plan};
pub use settings::rules::{Forcing, Scheme, Step};
pub use solvers::subgrid::{Subgrid, germano_profile};
