//! Outputs appear whole or not at all, and sidecars describe them truly.

mod io_support;

use eddykit::Precision;
use eddykit::io::{Metadata, Output, ReadOptions, Reader, Writer, write_pvd, write_vti};
use eddykit::{Error, Field, Grid, Kind, Ranks};
use io_support::*;
use std::fs;
use std::io::Write;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};

fn scratch() -> (tempfile::TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("u.npy");
    (folder, path)
}

fn names(folder: &tempfile::TempDir) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> =
        entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

fn at(time: f64) -> Metadata {
    let mut metadata = Metadata::default();
    (metadata.time, metadata.viscosity) = (Some(time), Some(0.01));
    metadata.command = vec!["les-step".into(), "-o".into(), "u.npy".into()];
    metadata.round_off = f64::EPSILON;
    metadata
}

fn writer(path: &Path, precision: Precision) -> Writer {
    Writer::create(path, precision, &Ranks::solo()).unwrap()
}

fn save(path: &Path, fields: &[Field]) {
    let mut writer = writer(path, Precision::F64);
    for (time, field) in fields.iter().enumerate() {
        writer.write(field, &at(time as f64)).unwrap();
    }
    writer.commit().unwrap();
}

#[test]
fn fields_and_their_metadata_round_trip() {
    let (folder, path) = scratch();
    // Only the sidecar settles the tensor's shape.
    let fields: Vec<_> = ANY.iter().map(|&kind| field(kind, [4, 5, 6], 1)).collect();
    save(&path, &fields);
    assert_eq!(names(&folder), ["u.npy", "u.npy.json"]);
    let mut reader = open(&path);
    for (time, field) in fields.iter().enumerate() {
        assert_eq!(reader.peek(), Ok(Some((field.kind(), field.grid(), at(time as f64)))));
        let frame = reader.read().unwrap().unwrap();
        assert_eq!((frame.field.values(), frame.field.grid()), (field.values(), field.grid()));
        assert_eq!(frame.metadata, at(time as f64));
    }
    assert!(reader.read().unwrap().is_none() && reader.take_warnings().is_empty());
    let mut reader = Reader::open(&path, ANY, &options(|o| o.lengths = Some([9.0; 3]))).unwrap();
    assert_eq!(reader.read().unwrap().unwrap().field.grid().lengths(), [9.0; 3]);
}

#[test]
fn a_sidecar_names_a_repeated_command_once() {
    let (_folder, path) = scratch();
    let commands = ["first", "first", "second", "second", "first"];
    let mut writer = writer(&path, Precision::F64);
    for command in commands {
        let mut metadata = at(0.0);
        metadata.command = vec![command.into()];
        writer.write(&field(Kind::Scalar, [4; 3], 1), &metadata).unwrap();
    }
    writer.commit().unwrap();
    let text = fs::read_to_string(path.with_extension("npy.json")).unwrap();
    assert_eq!(text.matches("\"command\"").count(), 3);
    let frames = drain(&mut open(&path)).unwrap();
    assert!(frames.iter().map(|frame| &frame.metadata.command[0]).eq(commands));
}

#[test]
fn the_version_1_sidecar_still_opens() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/sidecar_v1.npy");
    let mut reader = open(&path);
    let frame = reader.read().unwrap().unwrap();
    assert_eq!((frame.metadata, reader.take_warnings()), (at(2.5), vec![]));
    assert_eq!(frame.field.grid().lengths(), [1.0, 2.0, 3.0]);
    assert!(frame.field.values().iter().copied().eq((0..192).map(f64::from)));
}

#[test]
fn a_bad_sidecar_is_refused() {
    let check = |extension: &str, spoil: &dyn Fn(&mut Vec<u8>), words: &str| {
        let (_folder, path) = scratch();
        save(&path, &[field(Kind::Vector, [4; 3], 2)]);
        let mut bytes = fs::read(path.with_extension(extension)).unwrap();
        spoil(&mut bytes);
        fs::write(path.with_extension(extension), bytes).unwrap();
        assert!(open(&path).read().is_err_and(|error| error.to_string().contains(words)));
    };
    check("npy", &|bytes| bytes[128] ^= 1, "stale");
    check("npy", &|bytes| *bytes = npy(&noise(&[4, 4, 4], 0)), "stale");
    check("npy.json", &|bytes| bytes.truncate(40), "corrupt");
    check("npy.json", &|bytes| *bytes = br#"{"format": 2}"#.to_vec(), "newer");
}

#[test]
fn a_series_is_one_array() {
    let (_folder, path) = scratch();
    let fields = [3, 4, 5].map(|seed| field(Kind::Scalar, [4, 5, 7], seed));
    let mut series = writer(&path, Precision::F32);
    series.begin_series(3).unwrap();
    for field in &fields {
        series.write(field, &at(1.0)).unwrap();
    }
    series.commit().unwrap();
    assert_eq!(fs::metadata(&path).unwrap().len(), 128 + 3 * 140 * 4);

    let mut short = writer(&path, Precision::F64);
    short.begin_series(2).unwrap();
    short.write(&fields[0], &at(0.0)).unwrap();
    assert_refused(short.write(&field(Kind::Scalar, [4; 3], 0), &at(0.0)), "series");
    assert!(matches!(short.commit(), Err(Error::Run(_))));

    let frames = drain(&mut open(&path)).unwrap();
    assert_eq!(frames.len(), 3);
    for (frame, field) in frames.iter().zip(&fields) {
        assert_eq!(frame.field.values(), field.values().mapv(|value| f64::from(value as f32)));
        assert_eq!((frame.field.grid(), frame.metadata.time), (field.grid(), None));
    }
}

#[test]
fn planes_make_the_same_file_as_a_field() {
    let (_folder, path) = scratch();
    let field = field(Kind::Vector, [4, 5, 7], 6);
    let files = || ["npy", "npy.json"].map(|end| fs::read(path.with_extension(end)).unwrap());
    save(&path, std::slice::from_ref(&field));
    let whole = files();
    let mut planes = writer(&path, Precision::F64);
    let huge = Grid::cube(Grid::MAX_POINTS).unwrap();
    assert_refused(planes.write_planes(Kind::Vector, huge, &at(0.0), |_, _, _| ()), "too large");
    let fill = |component, x, plane: &mut [f64]| {
        plane.copy_from_slice(
            field.values().slice(ndarray::s![component, x, .., ..]).to_slice().unwrap(),
        );
    };
    planes.write_planes(Kind::Vector, field.grid(), &at(0.0), fill).unwrap();
    planes.commit().unwrap();
    assert_eq!(files(), whole);

    let mut broken = writer(&path, Precision::F64);
    let fill = |_, _, plane: &mut [f64]| plane[0] = f64::NAN;
    assert!(broken.write_planes(Kind::Vector, field.grid(), &at(0.0), fill).is_err());
    assert!(broken.commit().is_err());
    assert_eq!(files(), whole);
}

#[test]
fn values_that_are_not_finite_are_not_written() {
    let (folder, path) = scratch();
    for (precision, value) in [(Precision::F64, f64::NAN), (Precision::F32, 1e39)] {
        let mut field = field(Kind::Vector, [4, 5, 7], 7);
        field.values_mut()[[2, 3, 4, 6]] = value;
        let mut writer = writer(&path, precision);
        let error = writer.write(&field, &at(0.0)).unwrap_err();
        assert!(matches!(&error, Error::Run(text) if text.contains("[2, 3, 4, 6]")), "{error}");
        assert_eq!(fs::metadata(path.with_extension("npy.partial")).unwrap().len(), 0);
    }
    assert!(names(&folder).is_empty());
}

#[test]
fn the_output_may_be_the_input() {
    let (_folder, path) = scratch();
    let fields = [8, 9].map(|seed| field(Kind::Vector, [4; 3], seed));
    save(&path, &fields);
    let (mut reader, mut writer) = (open(&path), writer(&path, Precision::F64));
    while let Some(frame) = reader.read().unwrap() {
        writer.write(&frame.field, &at(7.0)).unwrap();
    }
    writer.commit().unwrap();
    let last = drain(&mut open(&path)).unwrap().remove(1);
    assert_eq!((last.field.values(), last.metadata), (fields[1].values(), at(7.0)));
}

#[test]
fn a_file_is_replaced_only_by_a_commit() {
    let (folder, path) = scratch();
    let link = folder.path().join("link");
    fs::write(&path, "old").unwrap();
    fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
    symlink("u.npy", &link).unwrap();
    let mut dropped = Output::create(&path).unwrap();
    dropped.write_all(b"never").unwrap();
    assert_refused(Output::create(&link), "already being written");
    drop(dropped);
    assert_eq!(names(&folder), ["link", "u.npy"]);

    fs::write(path.with_extension("npy.partial"), "left by a killed run").unwrap();
    let mut output = Output::create(&link).unwrap();
    output.write_all(b"new").unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"old");
    output.commit().unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"new");
    assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o777, 0o640);
    assert!(link.is_symlink() && names(&folder) == ["link", "u.npy"]);
}

#[test]
fn unwritable_paths_fail_at_once() {
    let (folder, path) = scratch();
    assert_refused(Output::create(folder.path()), "directory");
    assert_refused(Output::create(&path.join("below")), "folder");
    assert_refused(Output::create(&folder.path().join("new/")), "directory");
    assert!(Output::create(Path::new("")).is_err() && names(&folder).is_empty());
}

#[test]
fn pipes_and_devices_are_written_in_place() {
    let (folder, path) = scratch();
    let fields = [field(Kind::Vector, [4; 3], 10)];
    save(Path::new("/dev/null"), &fields);
    assert!(std::process::Command::new("mkfifo").arg(&path).status().unwrap().success());
    std::thread::scope(|scope| {
        scope.spawn(|| save(&path, &fields));
        let frames = drain(&mut Reader::open(&path, ANY, &ReadOptions::default()).unwrap());
        assert_eq!(frames.unwrap()[0].field.values(), fields[0].values());
    });
    assert_eq!(names(&folder), ["u.npy"]);

    let (outlet, inlet) = std::io::pipe().unwrap();
    drop(outlet);
    assert_eq!(
        Writer::to_stream("pipe", inlet).write(&fields[0], &at(0.0)),
        Err(Error::ClosedPipe)
    );
    if cfg!(target_os = "linux") {
        let full = writer(Path::new("/dev/full"), Precision::F64).write(&fields[0], &at(0.0));
        assert!(matches!(full, Err(Error::Run(text)) if text.starts_with("/dev/full")));
    }
}

#[test]
fn vtk_has_x_fastest_and_its_own_tensor_order() {
    let (_folder, path) = scratch();
    let tensor = field(Kind::Tensor, [4, 5, 10], 11);
    write_vti(&path, &[("a<b", &tensor)], Some(1.5)).unwrap();
    let bytes = fs::read(&path).unwrap();
    let start = bytes.windows(2).position(|pair| pair == b"\n_").unwrap();
    let xml = str::from_utf8(&bytes[..start]).unwrap();
    for words in [r#"Name="a&lt;b""#, r#"Spacing="0.25 0.4 0.3""#, "0 3 0 4 0 9", ">1.5<"] {
        assert!(xml.contains(words), "{xml}");
    }
    let numbers = bytes[start + 10..].as_chunks().0.iter().map(|&b| f64::from_ne_bytes(b));
    let expected = tensor.values().select(ndarray::Axis(0), &[0, 1, 2, 3, 5, 4]);
    assert!(numbers.take(1200).eq(expected.t().iter().copied()));

    write_pvd(&path, &[(0.5, "a&b.vti".into())]).unwrap();
    assert!(fs::read_to_string(&path).unwrap().contains(r#"timestep="0.5" file="a&amp;b.vti""#));
}
