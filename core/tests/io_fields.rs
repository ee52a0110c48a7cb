//! Fields are read rightly in every form, and refused with the cause otherwise.

mod io_support;

use eddykit::Kind;
use eddykit::io::{Axes, Components, Endpoint, ReadOptions, Reader};
use io_support::*;
use ndarray::{Array3, ArrayD, Axis, s};
use proptest::prelude::*;
use proptest::sample::select;
use std::f64::consts::{PI, TAU};
use std::io::Write;

const TYPES: [&str; 11] = ["f2", "f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"];

/// Fields indexed `[field, c, x, y, z]`, as an array with other axes stores them.
fn stored(fields: &ArrayD<f64>, axes: Axes, is_last: bool) -> ArrayD<f64> {
    let [a, b, c] = axes.order().map(|axis| axis + 2);
    let mut array = fields.clone();
    array = array.permuted_axes(if is_last { [0, a, b, c, 1] } else { [0, 1, a, b, c] }.to_vec());
    if fields.shape()[1] == 1 {
        array = array.remove_axis(Axis(if is_last { 4 } else { 1 }));
    }
    if fields.shape()[0] == 1 { array.remove_axis(Axis(0)) } else { array }
}

fn plain() -> ReadOptions {
    ReadOptions::default()
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn every_form_gives_the_same_values(
        (code, order) in (select(&TYPES[..]), select(&["<", ">"][..])),
        (is_fortran, is_last, archive) in any::<(bool, bool, Option<bool>)>(),
        (kind, axes) in (select(ANY), select(Axes::all().to_vec())),
        (version, count) in (1..=3u8, select(&[1, 1, 2, 4][..])),
        [nx, ny, nz] in prop::array::uniform3(select(&[4, 5, 7][..])),
        seed: u64,
    ) {
        let mut fields = noise(&[count, kind.components(), nx, ny, nz], seed);
        if !code.starts_with('u') {
            fields -= 64.0;
        }
        let array = stored(&fields, axes, is_last);
        let mut bytes = npy_as(array.view(), &format!("{order}{code}"), is_fortran, version);
        if let Some(is_deflated) = archive {
            bytes = npz(&[("arr_0", bytes)], is_deflated);
        }
        assert_reads(&bytes, &[kind], &options(|o| o.axes = Some(axes)), &fields);
    }
}

#[test]
fn an_array_larger_than_the_conversion_buffer() {
    let fields = noise(&[1, 3, 59, 61, 53], 1);
    for (is_fortran, is_last) in [(true, false), (false, true)] {
        let array = stored(&fields, Axes::default(), is_last);
        assert_reads(&npy_as(array.view(), "|u1", is_fortran, 1), VECTOR, &plain(), &fields);
    }
}

#[test]
fn python_2_headers_and_round_off() {
    let fields = noise(&[1, 1, 4, 4, 4], 2);
    let mut bytes = header("'|u1'", false, "4L, 4L, 4L", 1);
    bytes.extend(fields.iter().map(|&value| value as u8));
    assert_reads(&bytes, SCALAR, &plain(), &fields);
    let round_off = |bytes: &[u8]| from_pipe(bytes, ANY, &plain()).unwrap()[0].metadata.round_off;
    assert_eq!(round_off(&bytes), 1.0 / fields.fold(0.0, |top, value| value.max(top)));
    assert_eq!(round_off(&npy_as(fields.view(), "<f4", false, 1)), f64::from(f32::EPSILON));
}

#[test]
fn shapes_are_settled_or_refused() {
    let read = |shape: &[usize], kinds: &[Kind], choice| {
        let frames = from_pipe(&npy(&noise(shape, 3)), kinds, &options(|o| o.components = choice))?;
        Ok((frames.len(), frames[0].field.kind(), frames[0].field.grid().points()))
    };
    let (first, last, none) =
        [Components::First, Components::Last, Components::None].map(Some).into();
    let either = &[Kind::Scalar, Kind::Vector];
    assert_eq!(read(&[3, 4, 5, 6], either, None), Ok((1, Kind::Vector, [4, 5, 6])));
    assert_eq!(read(&[3, 4, 5, 7], either, none), Ok((3, Kind::Scalar, [4, 5, 7])));
    assert_eq!(read(&[3, 4, 5, 7], VECTOR, last), Ok((1, Kind::Vector, [4, 5, 7])));
    assert_eq!(read(&[6, 4, 5, 3], ANY, None), Ok((1, Kind::Vector, [6, 4, 5])));
    assert_eq!(read(&[3, 3, 4, 4, 4], ANY, None), Ok((3, Kind::Vector, [4; 3])));
    assert_eq!(read(&[6, 4, 5, 6], TENSOR, first), Ok((1, Kind::Tensor, [4, 5, 6])));
    assert_eq!(read(&[6, 4, 5, 6], TENSOR, last), Ok((1, Kind::Tensor, [6, 4, 5])));
    assert_eq!(read(&[3, 4, 4, 4, 3], VECTOR, last), Ok((3, Kind::Vector, [4; 3])));
    assert_eq!(read(&[3, 4, 4, 4, 5], VECTOR, first), Ok((5, Kind::Vector, [4; 3])));
    assert_refused(read(&[6, 4, 5, 6], TENSOR, None), "`components = last`");
    assert_refused(read(&[3, 4, 4, 4, 3], VECTOR, None), "`components = last`");
    assert_refused(read(&[3, 4, 4, 4], SCALAR, None), "`components = none`");
    assert_refused(read(&[4, 4, 4], VECTOR, None), "is a scalar");
    assert_refused(read(&[6, 4, 4, 4], VECTOR, None), "is a tensor");
    assert_refused(read(&[2, 8, 8], ANY, None), "shape (2, 8, 8)");
    assert_refused(read(&[0, 3, 4, 4, 4], ANY, None), "empty");
    assert_refused(read(&[], ANY, None), "shape ()");
}

#[test]
fn time_may_come_last() {
    let fields = noise(&[2, 3, 4, 5, 4], 4);
    let array = fields.view().permuted_axes(vec![1, 2, 3, 4, 0]);
    let first = options(|o| o.components = Some(Components::First));
    for is_fortran in [false, true] {
        assert_reads(&npy_as(array.view(), "<f8", is_fortran, 1), VECTOR, &first, &fields);
    }
}

#[test]
fn a_whole_matrix_must_be_symmetric() {
    let tensor = noise(&[1, 6, 4, 4, 5], 5);
    let nine = tensor.select(Axis(1), &[0, 3, 4, 3, 1, 5, 4, 5, 2]);
    let mut matrix = nine.to_shape(vec![3, 3, 4, 4, 5]).unwrap().to_owned();
    assert_reads(&npy(&matrix), TENSOR, &plain(), &tensor);
    matrix[[2, 0, 1, 1, 1]] += 1.0;
    assert_refused(from_pipe(&npy(&matrix), TENSOR, &plain()), "not symmetric");
}

#[test]
fn archives_with_named_components() {
    let check = |names: &str, kinds: &[Kind], extras: &[(&str, Vec<u8>)]| {
        let fields = noise(&[2, names.split(' ').count(), 4, 5, 6], 6);
        let parts = fields.axis_iter(Axis(1)).map(|part| npy(&part.to_owned()));
        let mut entries: Vec<_> = names.split(' ').zip(parts).chain(extras.to_vec()).collect();
        entries.reverse();
        assert_reads(&npz(&entries, true), kinds, &plain(), &fields);
    };
    let mesh = || npy(&noise(&[4, 5, 6], 7));
    let small = [("t", npy(&noise(&[], 0))), ("note", header("'|O'", false, "", 1))];
    for names in ["u v w", "Ux Uy Uz", "vx vy vz", "u_x u_y u_z"] {
        check(names, ANY, &small);
    }
    check("u v w", ANY, &[("x", mesh()), ("y", mesh()), ("z", mesh()), ("p", mesh())]);
    check("u v w", VECTOR, &[("notes.txt", b"hello".to_vec())]);

    let read = |entries: &[(&str, Vec<u8>)]| from_file(&npz(entries, false), ANY, &plain());
    let other = npy(&noise(&[4, 4, 4], 0));
    assert_refused(read(&[("u", mesh()), ("v", mesh())]), "'u', 'v'");
    assert_refused(read(&[("u", mesh()), ("v", mesh()), ("w", other)]), "differ in shape");
    assert_refused(read(&[("u", mesh()), ("run.json", Vec::new())]), "les-step `resume`");
    assert_refused(read(&[("u", [mesh(), vec![0; 999]].concat())]), "unpacks to more");
    assert_refused(read(&[]), "empty");
    assert_refused(
        read(&["xx", "yy", "zz", "xy", "xz", "yz"].map(|it| (it, mesh()))),
        "on its own",
    );
}

#[test]
fn unusable_data_is_named() {
    let read = |bytes: &[u8]| from_file(bytes, ANY, &plain());
    let types = [
        ("'<c16'", "complex"),
        ("'<f16'", "long doubles"),
        ("'|O'", "object"),
        ("'<U3'", "text"),
        ("[('u', '<f8'), ('v', '<f4', (3,))]", "structured"),
        ("'<M8[ns]'", "unsupported"),
    ];
    for (descr, words) in types {
        assert_refused(read(&header(descr, false, "3, 4, 4, 4", 1)), words);
    }
    assert_refused(read(b""), "empty");
    assert_refused(read(b"1 2 3\n4 5 6\n"), "NumPy");
    let mut array = noise(&[4, 5, 7, 3], 8);
    let bytes = npy(&array);
    assert_refused(read(&bytes[..999]), "truncated");
    assert_refused(from_pipe(&bytes[..999], ANY, &plain()), "truncated");
    assert_refused(read(&[&bytes[..], b"junk"].concat()), "array 2");
    array[[1, 4, 6, 2]] = f64::NAN;
    let zxy = options(|o| o.axes = "zxy".parse().ok());
    let bytes = npy_as(array.view(), ">f4", true, 1);
    assert_refused(from_pipe(&bytes, ANY, &zxy), "[1, 4, 6, 2] is NaN");
    assert_refused("xxz".parse::<Axes>(), "axis order");
}

#[test]
fn a_field_is_answered_before_the_next_is_sent() {
    let (outlet, mut inlet) = std::io::pipe().unwrap();
    let mut reader = Reader::from_stream("pipe", outlet, ANY, &plain());
    for shape in [[3, 4, 4, 5], [6, 4, 5, 4]] {
        let array = noise(&shape, 9);
        inlet.write_all(&npy(&array)).unwrap();
        assert_eq!(reader.peek().unwrap().unwrap().0.components(), shape[0]);
        assert_eq!(reader.read().unwrap().unwrap().field.values().into_dyn(), array);
    }
    drop(inlet);
    assert!(reader.read().unwrap().is_none() && reader.peek().unwrap().is_none());
}

/// `f` at `(i + shift)·2π/period` for `i` in `0..n`, along x and, if `is_cube`, along y and z.
fn sampled(
    n: usize,
    period: usize,
    shift: f64,
    is_cube: bool,
    f: impl Fn(f64) -> f64,
) -> ArrayD<f64> {
    let at = |i: usize| f((i as f64 + shift) * TAU / period as f64);
    let shape = if is_cube { (n, n, n) } else { (n, 4, 4) };
    let value = |(i, j, k)| if is_cube { at(i) * at(j) * at(k) } else { at(i) };
    Array3::from_shape_fn(shape, value).into_dyn()
}

#[test]
fn a_repeated_end_point_is_refused_dropped_or_kept() {
    let open = noise(&[1, 3, 4, 5, 7], 10);
    let wrap = |at: ndarray::IxDyn| open[[0, at[1], at[2] % 4, at[3] % 5, at[4] % 7]];
    let closed = ArrayD::from_shape_fn(vec![1, 3, 5, 6, 8], wrap);
    let [drop, keep] = [Endpoint::Drop, Endpoint::Keep].map(|e| options(|o| o.endpoint = e));
    assert_refused(from_pipe(&npy(&closed), ANY, &plain()), "`drop_endpoint`");
    assert_reads(&npy(&closed), ANY, &drop, &open);
    assert_reads(&npy(&closed), ANY, &keep, &closed);
    let half_closed = closed.slice(s![.., .., .., .., ..7]).to_owned().into_dyn();
    assert_refused(from_pipe(&npy(&half_closed), ANY, &drop), "along z");

    let waves: [fn(f64) -> f64; 3] = [f64::sin, f64::cos, |x| (x + 1.0).sin().exp()];
    for (n, wave) in [9, 17, 33].into_iter().flat_map(|n| waves.map(|wave| (n, wave))) {
        for (is_cube, descr) in [(true, "<f8"), (false, "<f8"), (true, "<f4")] {
            let bytes = npy_as(sampled(n, n - 1, 0.0, is_cube, wave).view(), descr, false, 1);
            assert_refused(from_pipe(&bytes, SCALAR, &plain()), "end point");
        }
    }
}

#[test]
fn periodic_fields_are_not_taken_for_repeated() {
    let accept = |n: usize, label: &str, f: &dyn Fn(f64) -> f64| {
        for (shift, descr) in [(0.0, "<f8"), (0.5, "<f8"), (0.0, "<f4"), (0.5, "<f4")] {
            let bytes = npy_as(sampled(n, n, shift, false, f).view(), descr, false, 1);
            let outcome = from_pipe(&bytes, SCALAR, &plain());
            assert!(outcome.is_ok(), "{label} on {n} points, shifted by {shift}, as {descr}");
        }
    };
    for n in [4, 5, 6, 7, 8, 9, 12, 16, 32, 64, 256] {
        accept(n, "zero", &|_| 0.0);
        accept(n, "uniform", &|_| 2.5);
        for k in (1..=n / 2).take(16) {
            accept(n, &format!("cosine {k}"), &|x| (k as f64 * x).cos());
            accept(n, &format!("two cosines {k}"), &|x| x.cos() + 0.3 * (k as f64 * x).cos());
        }
        for width in [0.1, 0.2, 0.3, 0.5, 0.7, 1.0] {
            for centre in [PI, 2.5] {
                let r = |x: f64| (x - centre) / width;
                accept(n, &format!("blob {width} at {centre}"), &|x| (-r(x).powi(2)).exp());
                accept(n, &format!("cone {width} at {centre}"), &|x| (2.0 - r(x).abs()).max(0.0));
            }
        }
    }
}
