//! The subgrid models. Each is one file in the folder of its kind, and one line of [`registry`].

pub mod cotangent;
pub mod description;
pub mod germano;
pub mod high_pass;
mod in_box;
pub mod interface;
pub mod kinds;
pub mod pointwise;
pub mod registry;
pub mod roster;
pub mod sum;
pub mod units;

pub mod external {
    //! Closures that a user hands to a run.
    pub mod adapters;
    pub mod callback;
    pub mod memory;
    pub mod repeatability;
    mod stiffness;
    pub mod traits;
}
mod spectral {
    //! Closures that give each Fourier mode a viscosity.
    pub mod damping;
}
mod stress {
    //! Closures that give the subgrid stress `τ`.
    pub mod tensor;
    pub mod two_scale;
}
pub mod variance {
    //! The paper's closures, which give the variance tensor `a`.
    pub mod choices;
    pub mod covariance;
    pub mod diffusion;
    pub mod drift;
    pub mod fixed;
    pub mod gain;
    pub mod mean_flow;
    pub mod opt_ss {
        //! The optimal scale-similarity tensor: its residual, and the search for its minimum.
        pub mod iterated;
        mod lbfgs;
        pub mod regularised;
        pub mod residual;
        mod vectors;
    }
}
mod viscosity {
    //! Closures that give an eddy viscosity `ν_t` at each point.
    pub mod eddy;
    pub mod fitted_constant;
    pub mod fixed_constant;
    pub mod on_edges;
}
