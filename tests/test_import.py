"""field-import, on files that the tests write in other programs' layouts."""

import sys
import warnings

import h5py
import numpy as np
import pytest

import eddykit
import foreign
from eddykit.importing import checks, command
from foreign import BOX, NU, TIME

pytestmark = pytest.mark.usefixtures("here")


@pytest.fixture(scope="module")
def u():
    return np.asarray(eddykit.hit_init(n=(12, 10, 8), box=BOX, peak=2, shape="gaussian"))


def convert(words):
    """In this process, which saves starting Python. Returns the last field and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", ResourceWarning)
        command.work(command.parser.parse_args([*words.split(), "-o", "out.npy"]))
    return eddykit.load("out.npy", -1), " ".join(str(warning.message) for warning in caught)


def needs_insisting(words, message):
    """Returns what --insist gives."""
    with pytest.raises(eddykit.Error, match=f"{message}.*--insist"):
        convert(words)
    return convert(f"{words} --insist")[0]


def write(name, **arrays):
    with h5py.File(name, "w") as file:
        file.update(arrays)


@pytest.mark.parametrize(
    "layout, count, time, nu",
    [
        (foreign.jhtdb, 2, None, None),
        (foreign.fluidsim, 1, TIME, NU),
        (foreign.spectral_dns, 2, None, None),
        (foreign.shenfun, 1, None, None),
        (foreign.dedalus, 2, TIME, None),
        (foreign.the_well, 6, TIME, NU),
        (foreign.netcdf, 1, TIME, NU),
        (foreign.matlab_5, 1, TIME, NU),
        (foreign.matlab_73, 1, TIME, None),
    ],
)
def test_a_known_layout_needs_no_flag(u, layout, count, time, nu):
    got, warned = convert(layout(u))
    assert (got == u).all() and not warned and len(list(eddykit.load_all("out.npy"))) == count
    assert (got.time, got.nu, got.box[0]) == (time, nu, 2 * np.pi)
    assert got.box == pytest.approx(BOX, rel=2e-7 if layout is foreign.jhtdb else 1e-15)


def test_flags_choose_and_win(u):
    got, _ = convert(
        f"{foreign.the_well(u)} --dataset t1_fields/magnetic_field --index 1,1 --re 4 --t0 9"
    )
    assert (got == -2 * u).all() and (got.time, got.nu) == (9, 0.25)
    with pytest.raises(eddykit.Error, match="2 × 3"):
        convert("a.hdf5 --index 2")


def test_raw_files(sh, u, capsys):
    got, warned = convert(foreign.blastnet(u, sh.folder))
    assert got.dtype == "f4" and (got == u.astype("f4")).all() and not warned
    assert got.box == pytest.approx(BOX, rel=2e-7)

    cube = eddykit.hit_init(n=8)
    for letter, component in zip("xyz", cube, strict=True):
        component.T.tofile(f"u{letter}-000.bin")
    assert (convert("ux-000.bin")[0] == cube).all() and "taken as a cube" in capsys.readouterr().err
    assert (convert("uz-000.bin ux-000.bin uy-000.bin")[0] == cube).all()

    (sh.folder / "record").write_bytes(b"mark" + u.T.astype(">f8").tobytes() + b"mark")
    assert (convert("record --n 12,10,8 --dtype f64be --axes zyxc --offset 4")[0] == u).all()
    for flags, words in [
        ("", "--dtype"),
        ("--dtype f64 --axes zyx", "czyx"),
        ("--dtype f32 --axes czyx --n 9", "check --n"),
    ]:
        with pytest.raises(eddykit.Error, match=words):
            convert(f"record {flags}")


def test_an_unknown_layout_lists_its_arrays_and_the_flags(sh, u):
    write("a.h5", **{"run/a": u[0].T, "run/b": u[1].T, "run/c": u[2].T})
    sh.fails("field-import a.h5 -o u.npy", "run/b (8, 10, 12)", "--dataset U,V,W")
    sh.fails("field-import a.h5 --dataset run/a,run/b,run/c -o u.npy", "--axes xyz", "--axes zyx")
    assert sh.names() == ["a.h5"]
    got = sh.field(f"field-import a.h5 --dataset run/a,run/b,run/c --axes zyx --box {BOX[0]},4,3")
    assert (got == u).all() and sh.said.count("\n") == 1 and "12 × 10 × 8 points" in sh.said

    write("b.h5", first=[u, -u, u], second=u)
    with pytest.raises(eddykit.Error, match="--dataset first or --dataset second"):
        convert("b.h5")
    with pytest.raises(eddykit.Error, match="a letter for each"):
        convert("b.h5 --dataset first --axes xyz")
    assert (convert("b.h5 --dataset first --axes tcxyz --index -2")[0] == -u).all()


@pytest.mark.parametrize("most_points", [10**6, 100])
def test_a_doubtful_field_is_refused(monkeypatch, most_points):
    """Once whole, and once as a large field is tested."""
    monkeypatch.setattr(checks, "MOST_POINTS", most_points)
    monkeypatch.setattr(checks, "COARSE_SIDE", 12)
    cube = np.asarray(eddykit.hit_init(n=24, peak=2, shape="gaussian"))
    squeeze = np.zeros_like(cube)
    squeeze[0] = 0.14 * np.sin(np.arange(24) * np.pi / 12)[:, None, None]
    closed = np.pad(cube, [(0, 0)] + [(0, 1)] * 3, "wrap")
    write(
        "a.h5",
        turned=cube.transpose(0, 2, 3, 1),
        cut=cube[..., :12],
        closed=closed,
        later=[cube, cube[::-1]],
        squeezed=cube + squeeze,
    )
    assert not convert("a.h5 --dataset turned --axes yzx")[1]
    needs_insisting("a.h5 --dataset turned --axes zyx", "it would be with --axes yzx")
    got = needs_insisting("a.h5 --dataset cut --axes xyz", "not divergence-free")
    assert (got == cube[..., :12]).all()
    needs_insisting("a.h5 --dataset later --axes tcxyz", "not divergence-free")
    assert "(10 % of its norm" in convert("a.h5 --dataset squeezed --axes xyz")[1]
    with pytest.raises(eddykit.Error, match="^a.h5: .*--drop-endpoint"):
        convert("a.h5 --dataset closed --axes xyz")
    got, warned = convert("a.h5 --dataset closed --axes xyz --drop-endpoint")
    assert (got == cube).all() and not warned


def test_the_tools_refuse_a_cutout_unless_its_import_insisted(sh):
    shear = np.zeros((3, 8, 8, 8))
    shear[0] = np.arange(8.0) ** 0.5
    write("a.h5", velocity=shear)
    sh("field-import a.h5 --axes cxyz -o u.npy")
    assert (sh.load("u.npy") == shear).all() and "not periodic along z" in sh.said
    sh.fails("energy u.npy", "not periodic along z", "--insist")
    sh("field-import a.h5 --axes cxyz --insist -o u.npy; energy u.npy")


def test_a_pipe_keeps_the_box_the_time_and_the_viscosity(sh, u):
    write("a.h5", velocity=u)
    read = f"field-import a.h5 --axes cxyz --box {','.join(map(str, BOX))} --nu 0.1 --t0 2"
    assert sh(f"{read} | energy") == sh(f"{read} -o u.npy; energy u.npy")
    assert sh(f"{read} --no-tag") == sh.read("u.npy")


def test_what_is_no_periodic_box_is_refused(sh, u):
    stretched = dict(zip("xyz", (line**2 for line in foreign.lines(u)), strict=True))
    for arrays, words in [
        (dict(u01000=u.T[:1]), "12 × 10 × 1 points.*no periodic box"),
        (dict(u01000=u.T, u01001=np.nan * u.T), "NaN"),
        (dict(u01000=1j * u.T), "Fourier"),
        (dict(u01000=u.T, **stretched), "equal steps"),
        (dict(), "no array"),
    ]:
        write("a.h5", **arrays)
        with pytest.raises(eddykit.Error, match=words):
            convert("a.h5")
    assert sh.names() == ["a.h5"]


def test_a_damaged_file_gets_one_line_and_an_input_is_never_replaced(sh, u):
    for name in [foreign.jhtdb(u), foreign.matlab_5(u)]:
        sh.fails(f"head -c 9000 {name} >cut; field-import cut -o u.npy", "cut")
    sh.fails("ln -s a.h5 link; field-import a.h5 -o link", "would replace the input")
    sh.fails("field-import a.h5 -o a.xdmf", "would replace the input")
    sh.fails("field-import a.h5 -o u.nc", "use .npy")
    sh.fails("field-import missing.h5 -o u.npy", "missing.h5")


def test_a_missing_package_is_named(u, monkeypatch):
    name = foreign.jhtdb(u)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ImportError, match="pip install h5py"):
        convert(name)


def test_vtks_reader_opens_the_xdmf_file(sh, u):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

    eddykit.save("u.npy", [eddykit.Field(u, 1, NU, BOX), eddykit.Field(2 * u, 2.5, NU, BOX)])
    sh("mkdir d; field-import u.npy -o 'd/a & b.h5'; mv d moved")
    reader = vtkXdmfReader()
    reader.SetFileName("moved/a & b.xdmf")
    reader.UpdateTimeStep(2.5)
    grid = reader.GetOutputDataObject(0)
    points = np.array([grid.GetPoint(index) for index in range(grid.GetNumberOfPoints())])
    i, j, k = np.round(points / BOX * u.shape[1:]).astype(int).T
    assert len(set(zip(i, j, k, strict=True))) == u[0].size
    assert (vtk_to_numpy(grid.GetPointData().GetArray("velocity")) == 2 * u[:, i, j, k].T).all()

    (sh.folder / "moved/a & b.h5").rename("back.h5")
    got, warned = convert("back.h5")
    assert (got == 2 * u).all() and (got.time, got.nu, got.box, warned) == (2.5, NU, BOX, "")


def test_the_help_ends_with_examples_that_work(sh):
    sh(sh("field-import --help").decode().split("Examples:\n")[1])
    assert sh.read("again.npy") == sh.read("u.npy")
