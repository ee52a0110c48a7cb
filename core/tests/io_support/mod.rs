//! An encoder of NumPy's formats that shares no code with the library.
#![allow(dead_code, reason = "each test file uses its own part")]

use eddykit::io::{Frame, ReadOptions, Reader};
use eddykit::{Error, Field, Grid, Kind, Result};
use ndarray::{ArrayD, ArrayViewD, IxDyn};
use std::io::{Cursor, Write};
use std::path::Path;
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

pub const ANY: &[Kind] = &[Kind::Vector, Kind::Tensor, Kind::Scalar];
pub const VECTOR: &[Kind] = &[Kind::Vector];
pub const TENSOR: &[Kind] = &[Kind::Tensor];
pub const SCALAR: &[Kind] = &[Kind::Scalar];

/// Proptest with a fixed seed.
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1600);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}

/// Whole numbers from 0 to 127, which every type holds exactly.
pub fn noise(shape: &[usize], mut seed: u64) -> ArrayD<f64> {
    ArrayD::from_shape_simple_fn(IxDyn(shape), || {
        seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (seed >> 57) as f64
    })
}

pub fn field(kind: Kind, [nx, ny, nz]: [usize; 3], seed: u64) -> Field {
    let mut field = Field::zeros(kind, Grid::new([nx, ny, nz], [1.0, 2.0, 3.0]).unwrap()).unwrap();
    field.values_mut().assign(&(noise(&[kind.components(), nx, ny, nz], seed) / 7.0));
    field
}

pub fn header(descr: &str, is_fortran: bool, shape: &str, version: u8) -> Vec<u8> {
    let order = if is_fortran { "True" } else { "False" };
    let text = format!("{{'descr': {descr}, 'fortran_order': {order}, 'shape': ({shape}), }} \n");
    let length = (text.len() as u32).to_le_bytes();
    let length = &length[..if version == 1 { 2 } else { 4 }];
    [b"\x93NUMPY", &[version, 0][..], length, text.as_bytes()].concat()
}

fn number(value: f64, descr: &str) -> Vec<u8> {
    let mut bytes = match &descr[1..] {
        "f2" => half::f16::from_f64(value).to_le_bytes().to_vec(),
        "f4" => (value as f32).to_le_bytes().to_vec(),
        "f8" => value.to_le_bytes().to_vec(),
        integer => (value as i64).to_le_bytes()[..integer[1..].parse().unwrap()].to_vec(),
    };
    if descr.starts_with('>') {
        bytes.reverse();
    }
    bytes
}

pub fn npy_as(array: ArrayViewD<'_, f64>, descr: &str, is_fortran: bool, version: u8) -> Vec<u8> {
    let shape: String = array.shape().iter().map(|n| format!("{n}, ")).collect();
    let mut bytes = header(&format!("'{descr}'"), is_fortran, &shape, version);
    let stored = if is_fortran { array.t() } else { array.view() };
    bytes.extend(stored.iter().flat_map(|&value| number(value, descr)));
    bytes
}

pub fn npy(array: &ArrayD<f64>) -> Vec<u8> {
    npy_as(array.view(), "<f8", false, 1)
}

pub fn npz(entries: &[(impl AsRef<str>, Vec<u8>)], is_deflated: bool) -> Vec<u8> {
    let method = if is_deflated { CompressionMethod::Deflated } else { CompressionMethod::Stored };
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in entries {
        let name = name.as_ref();
        let name = if name.contains('.') { name.into() } else { format!("{name}.npy") };
        archive.start_file(name, SimpleFileOptions::default().compression_method(method)).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub fn options(change: impl FnOnce(&mut ReadOptions)) -> ReadOptions {
    let mut options = ReadOptions::default();
    change(&mut options);
    options
}

pub fn drain(reader: &mut Reader) -> Result<Vec<Frame>> {
    std::iter::from_fn(|| reader.read().transpose()).collect()
}

pub fn open(path: &Path) -> Reader {
    Reader::open(path, ANY, &ReadOptions::default()).unwrap()
}

pub fn from_pipe(bytes: &[u8], kinds: &[Kind], options: &ReadOptions) -> Result<Vec<Frame>> {
    drain(&mut Reader::from_stream("input", Cursor::new(bytes.to_vec()), kinds, options))
}

pub fn from_file(bytes: &[u8], kinds: &[Kind], options: &ReadOptions) -> Result<Vec<Frame>> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("input");
    std::fs::write(&path, bytes).unwrap();
    drain(&mut Reader::open(&path, kinds, options)?)
}

/// Checks that a file and a pipe both give `expected`, which is indexed `[field, c, x, y, z]`.
#[track_caller]
pub fn assert_reads(bytes: &[u8], kinds: &[Kind], options: &ReadOptions, expected: &ArrayD<f64>) {
    for frames in [from_file(bytes, kinds, options), from_pipe(bytes, kinds, options)] {
        let frames = frames.unwrap();
        assert_eq!(frames.len(), expected.shape()[0]);
        for (frame, expected) in frames.iter().zip(expected.outer_iter()) {
            assert!(frame.field.values().into_dyn() == expected, "the values differ");
        }
    }
}

/// Checks for a complaint about the input, on one line, with these words.
#[track_caller]
pub fn assert_refused<T>(outcome: Result<T>, words: &str) {
    match outcome.err() {
        Some(Error::Input(text)) => assert!(text.contains(words) && !text.contains('\n'), "{text}"),
        other => panic!("expected a refusal with '{words}', got {other:?}"),
    }
}
