//! Fields to start from, and modes of noise.

mod isotropic;
mod kraichnan;
mod pod;
mod taylor_green;

pub use isotropic::{complete_shells, isotropic};
pub use kraichnan::kraichnan;
pub use pod::Pod;
pub use taylor_green::{taylor_green, write_taylor_green};
