//! The tools. Each is a module here, and a file of three lines in `bin`.

macro_rules! tools {
    ($($name:ident)+) => {
        /// Every tool, for a program that runs them in its own process.
        pub const ALL: &[(&str, fn() -> super::tool::Tool)] = &[$((stringify!($name), $name::tool)),+];
    };
}

pub mod channel_init;
pub mod energy;
pub mod ensemble_score;
pub mod field_diff;
pub mod field_export;
pub mod field_filter;
pub mod field_stats;
pub mod germano;
pub mod hit_init;
pub mod les_adjoint;
pub mod les_bench;
pub mod les_ensemble;
pub mod les_score;
pub mod les_step;
pub mod noise_modes;
pub mod spectrum;
pub mod tg_init;
pub mod turb_stats;
pub mod var_tensor;

tools! {
    channel_init energy ensemble_score field_diff field_export field_filter field_stats germano
    hit_init les_adjoint les_bench les_ensemble les_score les_step noise_modes spectrum tg_init turb_stats var_tensor
}

/// The tool with this name, such as `les-step`.
pub fn find(name: &str) -> Option<super::tool::Tool> {
    ALL.iter().find(|(module, _)| module.replace('_', "-") == name).map(|(_, tool)| tool())
}
