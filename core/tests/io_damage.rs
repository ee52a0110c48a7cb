//! Damaged input gives a result or an error, never a panic or a large allocation.

mod io_support;

use eddykit::io::{ReadOptions, Table};
use io_support::*;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static LARGEST: Cell<usize> = const { Cell::new(0) };
}

/// Notes each thread's largest allocation.
struct Watching;

// SAFETY: every request goes unchanged to the system's allocator.
unsafe impl GlobalAlloc for Watching {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LARGEST.set(LARGEST.get().max(layout.size()));
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Watching = Watching;

fn frugally<T>(work: impl FnOnce() -> eddykit::Result<T>) -> eddykit::Result<T> {
    LARGEST.set(0);
    let outcome = work();
    assert!(LARGEST.get() < 4 << 20, "allocated {} bytes at once", LARGEST.get());
    if let Err(error) = &outcome {
        let text = error.to_string();
        assert!(text.contains("input") && !text.contains('\n'), "{text}");
    }
    outcome
}

/// A `.npy` file, then a stored and a deflated archive, of one field.
fn samples() -> Vec<Vec<u8>> {
    let small = |shape: &[usize], seed| npy_as(noise(shape, seed).view(), "<i2", true, 2);
    let parts = ["u", "v", "w"].map(|name| (name, small(&[4, 4, 4], name.as_bytes()[0].into())));
    vec![small(&[3, 4, 4, 4], 1), npz(&parts, false), npz(&parts, true)]
}

fn edits() -> impl Strategy<Value = Vec<(Index, u8)>> {
    let byte = prop_oneof![any::<u8>(), select(&b"0199,;\"([ \n\t-#\xff\0"[..])];
    prop::collection::vec((any::<Index>(), byte), 1..5)
}

fn edited(bytes: &[u8], edits: &[(Index, u8)]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for (place, byte) in edits {
        *place.get_mut(&mut bytes) = *byte;
    }
    bytes
}

#[test]
fn every_truncation_is_refused() {
    for bytes in samples() {
        for length in 0..bytes.len() {
            for read in [from_file, from_pipe] {
                assert!(frugally(|| read(&bytes[..length], ANY, &ReadOptions::default())).is_err());
            }
        }
    }
}

#[test]
fn lying_headers_are_refused() {
    let deep = "(".repeat(5000);
    let cases = [
        (header("'<f8'", false, "3, 90000, 90000, 90000", 1), "memory"),
        (header("'<f8'", true, "99999999999, 3, 16, 16, 16", 1), "memory"),
        (header("'<f8'", false, "3, 4294967296, 4294967296, 4", 1), "too large"),
        (header("'<f8'", false, &deep, 1), "damaged"),
        (header("'<f8'", false, "3, -4, 4, 4", 1), "damaged"),
        (b"\x93NUMPY\x02\x00\xff\xff\xff\xff".to_vec(), "limit"),
    ];
    for (bytes, words) in cases {
        for bytes in [npz(&[("u", bytes.clone())], true), bytes] {
            for read in [from_file, from_pipe] {
                assert_refused(frugally(|| read(&bytes, ANY, &ReadOptions::default())), words);
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn edited_headers(edits in edits()) {
        let bytes = npy(&noise(&[2, 3, 4, 4, 4], 1));
        let bytes = [&edited(&bytes[..90], &edits), &bytes[90..]].concat();
        let _ = frugally(|| from_file(&bytes, ANY, &ReadOptions::default()));
    }

    #[test]
    fn edited_archives_are_refused_or_unchanged(bytes in select(samples()[1..].to_vec()), edits in edits()) {
        let read = |bytes: &[u8]| frugally(|| from_pipe(bytes, VECTOR, &ReadOptions::default()));
        if let Ok(frames) = read(&edited(&bytes, &edits)) {
            prop_assert!(frames[0].field.values() == read(&bytes).unwrap()[0].field.values());
        }
    }

    #[test]
    fn edited_sidecars_never_change_the_values(edits in edits(), cut: Index) {
        let fixtures = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("input");
        std::fs::copy(fixtures.join("sidecar_v1.npy"), &path).unwrap();
        let bytes = edited(&std::fs::read(fixtures.join("sidecar_v1.npy.json")).unwrap(), &edits);
        for bytes in [&bytes[..], &bytes[..cut.index(bytes.len())]] {
            std::fs::write(path.with_extension("json"), bytes).unwrap();
            // Either the sidecar gives the box, or the field is refused.
            if let Ok(frames) = frugally(|| drain(&mut open(&path))) {
                prop_assert!(frames[0].field.values().iter().copied().eq((0..192).map(f64::from)));
                prop_assert!(frames[0].field.grid().lengths() != eddykit::Grid::DEFAULT_LENGTHS);
            }
        }
    }

    #[test]
    fn edited_tables(
        text in select(&[
            "sep=;\n\"t (s)\";É\n0,5;1,25\n1,5;-\n",
            "# t  E [J]\n0 1D-3 # é\n1 nan\n",
            "Title\r\nrun,t,E,\r\n\"a,b\",1,2,\r\n",
        ][..]),
        edits in edits(),
        cut: Index,
    ) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("input");
        let bytes = edited(text.as_bytes(), &edits);
        for bytes in [&bytes[..], &bytes[..cut.index(bytes.len())]] {
            std::fs::write(&path, bytes).unwrap();
            if let Ok(table) = frugally(|| Table::read(&path)) {
                prop_assert!([0, table.width()].contains(&table.header().len()));
                let _ = (table.find(&["t"]), frugally(|| table.select("E")));
                (0..=table.width()).for_each(|index| drop(frugally(|| table.column(index))));
            }
        }
    }
}
