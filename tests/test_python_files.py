"""eddykit.load, save and load_table, against the Rust tools' reading and writing."""

import io
import os
import tracemalloc

import numpy as np
import pytest

import eddykit
from conftest import parse_table

pytestmark = pytest.mark.usefixtures("here")


def test_the_tools_and_the_package_read_each_others_sidecars(sh):
    sh(
        "hit-init --n 8,6,10 --box 1,2,3 | les-step --box 1,2,3 --nu 0.1 --t-end 0.1 --precision f32 -o u.npy"
    )
    u = eddykit.load("u.npy")
    assert (u.time, u.nu, u.box, u.dtype) == (0.1, 0.1, (1, 2, 3), np.float32)
    eddykit.save(
        "v.npy", (eddykit.Field(np.asfortranarray(u), time, u.nu, u.box) for time in [1, 2])
    )
    table, first = sh.table("energy v.npy"), sh.table("energy u.npy")
    assert not sh.said and list(table["t"]) == [1, 2] and (table["eps_s"] == first["eps_s"]).all()
    assert [field.time for field in eddykit.load_all("v.npy")] == [1, 2]
    assert eddykit.load("v.npy", -1).time == 2 and eddykit.load("v.npy", 0).time == 1
    for index, words in [(None, "several fields"), (2, "no field number 2"), (-3, "no field")]:
        with pytest.raises(eddykit.Error, match=words):
            eddykit.load("v.npy", index)


@pytest.mark.parametrize(
    "load", ["e.load('u.npy')", "next(e.load_all('u.npy'))", "e.tg_init(n=32, output='u.npy')"]
)
def test_saving_over_a_loaded_file_is_safe(sh, load):
    """In a process of its own, which a map would kill."""
    sh("tg-init --n 32 -o u.npy")
    before = sh.load("u.npy")
    sh(
        f"""python -c "import eddykit as e, numpy; u = {load}; u[2] += 1; numpy.save('u.npy', u)" """
    )
    before[2] += 1
    assert (sh.load("u.npy") == before).all()


def test_a_mapped_file_is_never_changed(sh):
    sh("tg-init --n 96 -o u.npy")
    before = sh.read("u.npy")
    tracemalloc.start()
    u = eddykit.load("u.npy", mmap=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < u.nbytes / 4 and u.box == (2 * np.pi,) * 3
    u[0] *= 2
    assert sh.read("u.npy") == before
    eddykit.save("u.npy", u)
    assert (sh.load("u.npy") == u).all() and abs(u).max() == 2


def test_pipes_are_read_and_written(sh, turbulence):
    process = sh.start("cat u.npy u.npy")
    assert [(u == turbulence).all() for u in eddykit.load_all(process.stdout)] == [True, True]
    process.communicate()
    stream = io.BytesIO()
    eddykit.save(stream, turbulence.astype(">f8"))
    assert (np.load(io.BytesIO(stream.getvalue())) == turbulence).all()


def test_a_stale_or_corrupt_sidecar_is_refused(sh, turbulence):
    sh.save("u.npy", 2 * turbulence)
    with pytest.raises(eddykit.Error, match="stale.*insist=True"):
        eddykit.load("u.npy")
    assert eddykit.load("u.npy", insist=True).time == 0.5
    for text in ["{", "[]", '{"format": 2}', '{"format": 1, "fields": [3]}']:
        (sh.folder / "u.npy.json").write_text(text)
        with pytest.raises(eddykit.Error, match="u.npy.json is unusable"):
            eddykit.load("u.npy")
    eddykit.save("u.npy", turbulence)
    assert sh.names() == ["u.npy"]


def test_a_failed_save_leaves_the_old_file(sh, turbulence):
    before = [sh.read(name) for name in sh.names()]
    for bad in [[turbulence, np.nan * turbulence], turbulence[:2], 1j * turbulence, []]:
        with pytest.raises(eddykit.Error):
            eddykit.save("u.npy", bad, time=1)
    assert [sh.read(name) for name in sh.names()] == before
    os.symlink("u.npy", "link.npy")
    eddykit.save("link.npy", turbulence, time=7)
    assert sh.table("energy u.npy")["t"] == 7 and os.path.islink("link.npy")


@pytest.mark.parametrize(
    "size, words", [(0, "empty"), (3, "truncated"), (40, "truncated"), (999, "truncated")]
)
def test_a_damaged_file_is_refused(sh, turbulence, size, words):
    (sh.folder / "cut.npy").write_bytes(sh.read("u.npy")[:size])
    for source in ["cut.npy", io.BytesIO(sh.read("cut.npy"))]:
        with pytest.raises(eddykit.Error, match=words):
            eddykit.load(source)


TABLE = "t,energy,eps_e\n0,1.5,\n0.25,1.25e-3,2\n"


@pytest.mark.parametrize(
    "data",
    [
        TABLE.encode("utf-8-sig"),
        TABLE.replace("\n", "\r\n").replace(",", "\t").encode("utf-16"),
        TABLE.replace(",", ";").replace(".", ",").encode(),
        f"Décroissance\n\n{TABLE}\n,,\nthe end\n".encode("cp1252"),
        f"# {TABLE}".encode(),
        f"% Re = 1600\nRun A, spectral\n{TABLE}".encode(),
        b"# t energy eps_e\n0.0e+00 1.5e+00 nan\n2.5e-01 1.25e-03 2.0e+00\n",
    ],
)
def test_a_table_is_read_as_people_save_it(sh, data):
    (sh.folder / "a.csv").write_bytes(data)
    np.testing.assert_equal(dict(eddykit.load_table("a.csv")), parse_table(TABLE))


@pytest.mark.parametrize(
    "text, words",
    [
        ("", "empty"),
        ("1,2\n3,4\n", "no header"),
        (TABLE + "1,2\n", "line 4"),
        (TABLE + '1,"1,234",2\n', "thousands"),
        (TABLE + "1,2 J,3\n", "'2 J'"),
        ("t;energy\n0;1,234\n1;1,230\n", "thousands"),
        pytest.param(TABLE + "1," + "1" * 10**5 + "x,2\n", "is not a number", id="long cell"),
    ],
)
def test_a_doubtful_table_is_refused(sh, text, words):
    (sh.folder / "a.csv").write_text(text)
    with pytest.raises(eddykit.Error, match=words):
        eddykit.load_table("a.csv")


@pytest.mark.parametrize("label", ["run", "closure"])
@pytest.mark.parametrize("name", ["b", "# b", "% b", "=b", 'b, "c"', "-"])
def test_a_saved_table_comes_back_with_its_labels_and_its_empty_rows(label, name):
    names = np.array(["first", name, "middle", "c", "last"])
    errors = np.array([np.nan, 1.234, np.nan, np.inf, np.nan])
    table = eddykit.Table({label: names, "error": errors, "rank": errors.round()})
    table.save("t.csv")
    np.testing.assert_equal(dict(eddykit.load_table("t.csv")), dict(table))


def test_deeply_nested_input_is_refused_at_once(sh, turbulence):
    (sh.folder / "u.npy.json").write_text("[" * 10**6)
    with pytest.raises(eddykit.Error, match="corrupt"):
        eddykit.load("u.npy")
    header = b"{'descr': '<f8', 'fortran_order': False, 'shape': " + b"(" * 60000
    with pytest.raises(eddykit.Error, match="header is damaged"):
        eddykit.load(io.BytesIO(b"\x93NUMPY\1\0" + len(header).to_bytes(2, "little") + header))


@pytest.mark.parametrize(
    "text, expected",
    [
        ("run,e\n#1,1\n% b,2\n# a remark\n", {"run": ["#1", "% b"], "e": [1, 2]}),
        (
            "note,e\ntry 1 2 3,1\n4 5 6 again,2\n",
            {"note": ["try 1 2 3", "4 5 6 again"], "e": [1, 2]},
        ),
    ],
)
def test_a_label_is_never_taken_for_a_comment_or_for_numbers(sh, text, expected):
    (sh.folder / "a.csv").write_text(text)
    assert {name: it.tolist() for name, it in eddykit.load_table("a.csv").items()} == expected


def test_odd_names_of_columns_and_files_come_back(turbulence):
    name = os.fsdecode(b"\xff")
    eddykit.Table({"%err": np.ones(2), "-dE/dt": np.zeros(2)}).save(name)
    assert list(eddykit.load_table(name)) == ["%err", "-dE/dt"]
    assert eddykit.run("u.npy", steps=1, model="wale", output=name).velocity.time > 0.5
