//! Files and streams: fields in NumPy's formats, their sidecars, text tables and VTK.
//!
//! A [`Reader`] takes fields as people save them and refuses what it could misread. Every file is
//! written through an [`Output`], so it appears whole or not at all.

mod array_layout;
mod batch;
mod byte_source;
mod checks;
mod checksum;
mod destination;
mod dtype;
mod endpoint;
mod location;
mod messages;
pub(crate) mod npy;
mod npz;
mod options;
mod output;
mod part;
mod periodicity;
mod reader;
mod sidecar;
mod stored;
mod table;
mod tag;
mod vtk;
mod walls;
mod writer;

pub use batch::Frame;
pub use options::{Axes, Components, Endpoint, ReadOptions};
pub use output::Output;
pub use reader::Reader;
pub use sidecar::Metadata;
pub(crate) use table::unmarked;
pub use table::{Table, TableWriter};
pub use vtk::{write_pvd, write_vti, write_vtr};
pub use writer::Writer;

// These serve the tools, and may change in any release.
#[doc(hidden)]
pub use {
    checksum::checksum,
    location::{Arrays, Location},
    npy::ArrayHeader,
    output::{create_folder, discard_unfinished},
    stored::{Descriptions, Written, next_array, sidecar_text},
    table::{Column, as_text},
    tag::Tag,
};
