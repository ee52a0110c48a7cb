//! The files that are part of the program.

/// The name and the contents of a file that is part of the program. It is a link to one in `data/`.
pub type BuiltIn = (&'static str, &'static [u8]);

macro_rules! built_in {
    ($file:literal) => {
        (
            concat!("the built-in ", $file),
            include_bytes!(concat!(env!("CARGO_MANIFEST_DIR"), "/reference/", $file)),
        )
    };
}
pub(super) use built_in;
