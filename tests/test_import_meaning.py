"""field-import, on files whose numbers are not simply a velocity on our grid."""

import json
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import scipy.io

import eddykit
from eddykit.importing import decoding
from foreign import BOX
from test_import import convert, needs_insisting, write

pytestmark = pytest.mark.usefixtures("here")
GRID = (12, 9, 8)
CELL = np.divide(BOX, GRID)


def points(offset=(0, 0, 0), extra=0):
    return [(np.arange(n + extra) + at) * h for n, at, h in zip(GRID, offset, CELL, strict=True)]


def flow(lines):
    """A divergence-free field in closed form, each of whose components varies along every axis."""
    x = np.meshgrid(*lines, indexing="ij")
    u = 0
    for mode, phase in [((1, 1, 1), 0.3), ((2, -1, 1), 1.1), ((-1, 2, 2), 2.0)]:
        k = 2 * np.pi * np.divide(mode, BOX)
        u = u + np.multiply.outer(np.cross(k, [1, 3, -2]), np.sin(np.tensordot(k, x, 1) + phase))
    return u


U, CENTRED = flow(points()), flow(points([0.5] * 3))
XYZ = dict(zip("xyz", points(), strict=True))


def netcdf(variables, lines, name="a.nc", classic=False, **attributes):
    """`variables` has the dimensions, values and attributes of each. `lines` are coordinates."""
    variables = {key: ([key], line, {}) for key, line in lines.items()} | variables
    # An import in this process may still have the last file open.
    Path(name).unlink(missing_ok=True)
    if classic:
        with scipy.io.netcdf_file(name, "w", version=classic) as file:
            file._attributes.update(attributes)
            for key, (dimensions, values, about) in variables.items():
                for dimension, size in zip(dimensions, np.shape(values), strict=True):
                    if dimension not in file.dimensions:
                        is_record = dimension == "time" and not file.dimensions
                        file.createDimension(dimension, None if is_record else size)
                variable = file.createVariable(key, np.asarray(values).dtype, dimensions)
                variable[:] = values
                variable._attributes.update(about)
        return name
    with h5py.File(name, "w") as file:
        file.attrs.update(attributes)
        for key, (dimensions, values, about) in variables.items():
            file[key] = values
            file[key].attrs.update(about)
            for axis, dimension in zip(file[key].dims, dimensions, strict=True):
                axis.label = dimension
                if key not in lines and dimension in lines:
                    file[dimension].make_scale()
                    axis.attach_scale(file[dimension])
    return name


def uvw(u, dimensions="xyz", **about):
    return {name: (list(dimensions), part, about) for name, part in zip("uvw", u, strict=True)}


def imports(words, expected, tolerance=0):
    got, warned = convert(words)
    assert not warned and abs(got - expected).max() <= tolerance
    return got


def refuses(words, message):
    with pytest.raises(eddykit.Error, match=message):
        convert(words)


def jax_cfd(extra=0, dtype=float):
    offsets = 0.5 + 0.5 * np.eye(3)
    variables = {
        name: (list("xyz"), flow(points(at, extra))[i].astype(dtype), {"offset": at})
        for i, (name, at) in enumerate(zip("uvw", offsets, strict=True))
    }
    return netcdf(variables, dict(zip("xyz", points([0.5] * 3, extra), strict=True)))


def test_offsets_in_the_cell_are_shifted_away():
    assert imports(jax_cfd(), CENTRED, 1e-12).box == pytest.approx(BOX)
    assert imports(jax_cfd(dtype="f4"), CENTRED, 1e-5).dtype == "f4"
    refuses(jax_cfd(extra=1), "--drop-endpoint")
    imports("a.nc --drop-endpoint", CENTRED, 1e-12)


@pytest.mark.parametrize(
    "face, centre, direction, classic", [("F", "C", 1, False), ("_faa", "_caa", -1, 2)]
)
def test_components_with_coordinates_of_their_own_are_shifted(face, centre, direction, classic):
    variables, lines = {}, {}
    for i, name in enumerate("uvw"):
        own = [line[::direction] for line in points(0.5 - 0.5 * np.eye(3)[i])]
        labels = [letter + (face if j == i else centre) for j, letter in enumerate("xyz")]
        lines |= zip(labels, own, strict=True)
        # The offsets are wrong, and the coordinates win.
        variables[name] = (labels[::-1], flow(own)[i].T, {"offset": np.eye(3)[i]})
    imports(netcdf(variables, lines, classic=classic), CENTRED, 1e-12)
    for wrong in [2 * lines[f"x{face}"], lines[f"x{face}"] + 3]:
        refuses(netcdf(variables, lines | {f"x{face}": wrong}), "different grids along x")


def test_a_staggering_that_is_not_placed_is_refused():
    for dimensions, about in [(["xF", "y", "z"], {}), ("xyz", {"stagger": "X"})]:
        name = netcdf(uvw(U) | {"u": (dimensions, U[0], about)}, XYZ)
        assert (needs_insisting(name, "may be staggered") == U).all()
    refuses(netcdf(uvw(U) | {"v": ("zyx", U[1].T, {})}, XYZ), "different orders")


def test_coordinates_win_over_attributes_in_either_direction():
    falling = XYZ | {"y": XYZ["y"][::-1]}
    name = netcdf(uvw(U[:, :, ::-1]), falling, box=BOX)
    assert imports(name, U).box == BOX
    imports(f"{name} --box {BOX[0]},4,3", U)
    got = needs_insisting(netcdf(uvw(U), XYZ, Lx=1.0, Ly=4.0, Lz=3.0), "a side of 1 along x")
    assert got.box == pytest.approx(BOX)
    counters = {letter: np.arange(n) for letter, n in zip("xyz", GRID, strict=True)}
    assert imports(netcdf(uvw(U), counters, box=BOX), U).box == BOX
    refuses(netcdf(uvw(U), {"z": XYZ["z"]}), "along z only: give --box")


def test_uneven_coordinates_are_refused_whatever_else_is_stated():
    for lines in [XYZ | {"z": XYZ["z"] ** 1.1}, {"z": XYZ["z"][::-1] ** 2}]:
        refuses(netcdf(uvw(U), lines, box=BOX), "along z are not in equal steps")
    needs_insisting(f"a.nc --box {BOX[0]},4,3", "not in equal steps")
    write("a.h5", u=U, box=BOX, z=np.linspace(0, 1, GRID[2] + 1) ** 2)
    refuses("a.h5 --axes xyz", "equal steps")


def test_coordinates_at_every_point_give_the_axes():
    meshes = np.meshgrid(XYZ["x"], XYZ["y"], XYZ["z"][::-1])
    arrays = [*meshes, *U.swapaxes(1, 2)[..., ::-1]]
    scipy.io.savemat("a.mat", dict(zip("XYZUVW", arrays, strict=True)))
    assert imports("a.mat", U).box == pytest.approx(BOX)
    needs_insisting("a.mat --axes xyz", "has the axes yxz")


@pytest.mark.parametrize(
    "mark, about, classic",
    [
        (9.969209968386869e36, {}, 1),
        (9.969209968386869e36, {}, False),
        (-999.9, {"missing_value": np.array([1e20, -999.9])}, False),
        (np.nan, {"_FillValue": np.float32("nan")}, 2),
    ],
)
def test_a_fill_value_is_a_gap(mark, about, classic):
    series = np.stack([U, U], 1).astype("f4")
    series[2, 1, 3, 4, 5] = mark
    variables = uvw(series, ["time", *"xyz"], **about)
    name = netcdf(variables, {"time": [0.5, 9.969209968386869e36]} | XYZ, classic=classic)
    refuses(name, "w has gaps")
    assert imports(f"{name} --index 0", series[:, 0]).time == 0.5


def test_a_time_that_was_never_written_is_unknown():
    lines = {"time": [9.969209968386869e36]} | XYZ
    assert imports(netcdf(uvw(U[:, None], ["time", *"xyz"]), lines), U).time is None


def test_a_single_number_in_big_endian_order():
    write("a.h5", u=U, box=BOX, nu=np.array(0.1, ">f8"))
    assert imports("a.h5 --axes xyz", U).nu == 0.1


def test_packed_integers():
    unsigned = np.round(U * 500 + 32768).astype("u2").view("i2")
    about = {"_Unsigned": "true", "scale_factor": 2e-3, "add_offset": -65.536, "_FillValue": -1}
    imports(netcdf(uvw(unsigned, **about), XYZ), U, 1.1e-3)
    packed = np.round(U * 1000).astype("i2")
    imports(netcdf(uvw(packed, scale_factor=1e-3), XYZ, classic=1), U, 6e-4)
    packed[0, 0, 0, 0] = -32767
    got = needs_insisting(netcdf(uvw(packed, scale_factor=1e-3), XYZ), "never written")
    assert got[0, 0, 0, 0] == pytest.approx(-32.767)
    # Bytes have no default fill.
    small = np.round(U * 127 / abs(U).max()).astype("i1")
    for values in [small, -small]:
        imports(netcdf(uvw(values), XYZ), values)


@pytest.mark.parametrize("classic", [False, 2])
@pytest.mark.parametrize(
    "dtype, about, bad",
    [
        ("f8", {"valid_range": np.array([-50.0, 50.0])}, -99),
        ("f4", {"valid_min": np.float64(-50.1)}, -99),
        ("f4", {"valid_max": np.int32(50)}, 99),
        ("i2", {"valid_range": np.array([-3e4, 1e5]), "scale_factor": 2.0**-9}, -31000),
    ],
)
def test_a_value_outside_the_valid_range_is_a_gap(dtype, about, bad, classic):
    scale = about.get("scale_factor", 1)
    stored = (U / scale).astype(dtype)
    imports(netcdf(uvw(stored, **about), XYZ, classic=classic), stored * scale)
    stored[1, 2, 3, 4] = bad
    refuses(netcdf(uvw(stored, **about), XYZ, classic=classic), "v has gaps.*valid range")


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4"])
def test_files_of_the_netcdf_library(kind, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK", 100)
    with netCDF4.Dataset("a.nc", "w", format=kind) as file:
        file.createDimension("time")
        file.createVariable("nu", "f8")[...] = 0.25
        for letter, line in XYZ.items():
            file.createDimension(letter, len(line))
            file.createVariable(letter, "f8", letter)[:] = line
        for name, part in zip("uvw", U, strict=True):
            variable = file.createVariable(name, "i2", ["time", *"zyx"], fill_value=-32768)
            variable.scale_factor, variable.add_offset = 1e-3, 1.0
            variable[0], variable[1, :4] = part.T, part.T[:4]
    assert imports("a.nc --index 0", U, 6e-4).nu == 0.25
    refuses("a.nc --insist", "has gaps")


def test_what_hdf5_never_stored_is_a_gap():
    with h5py.File("a.h5", "w") as file:
        shape = (2, *U.shape)
        chunked = file.create_dataset("chunked", shape, "f8", chunks=(1, 1, 5, 9, 8), compression=1)
        chunked[0], chunked[1, :, :10] = U, U[:, :10]
        file.create_dataset("plain", shape, "f8")[0] = U
        file.create_dataset("filled", shape, "f8", fillvalue=-7)[0] = U
        file.create_dataset("blank", U.shape[1:], "f8")
        file["p"], file["q"] = U[:2]
    flags = f"a.h5 --box {BOX[0]},4,3 --axes xyz --dataset"
    for name in ["chunked", "plain", "filled"]:
        imports(f"{flags} {name} --index 0", U)
    refuses(f"{flags} chunked", "never written")
    refuses(f"{flags} filled", "never written")
    refuses(f"{flags} blank,blank,blank", "never written")
    needs_insisting(f"{flags} plain", "exactly zero")
    assert not needs_insisting(f"{flags} p,q,blank", "blank was never written")[2].any()


@pytest.mark.parametrize("grows", [False, True])
def test_every_part_of_a_virtual_dataset_must_be_there(grows):
    series, half = np.array([U, 2 * U]), (2, 3, 6, 9, 8)
    every = slice(h5py.h5s.UNLIMITED if grows else None)

    def part(number, writes=2, length=2):
        with h5py.File(f"p{number}.h5", "w") as file:
            shape, chunks = (length, *half[1:]), (1, *half[1:])
            u = file.create_dataset("u", shape, "f8", chunks=chunks, maxshape=(None, *half[1:]))
            u[:writes] = series[:writes, :, 6 * number : 6 * number + 6]

    def join(numbers):
        layout = h5py.VirtualLayout(series.shape, "f8", maxshape=(None, *U.shape))
        for n in numbers:
            source = h5py.VirtualSource(f"p{n}.h5", "u", half, maxshape=(None, *half[1:]))
            layout[every, :, 6 * n : 6 * n + 6] = source[every]
        with h5py.File("a.h5", "w") as file:
            file.create_virtual_dataset("tasks/u", layout)
            file.attrs["box"] = BOX

    part(0), part(1), join([0, 1])
    imports("a.h5", 2 * U)
    for length in [1, 2]:
        part(1, writes=1, length=length)
        refuses("a.h5", "p1.h5 lacks its part")
        imports("a.h5 --index 0", U)
    write("p1.h5")
    refuses("a.h5", "p1.h5 lacks its part")
    Path("p0.h5").unlink()
    refuses("a.h5", "lacks p0.h5")
    part(0), join([0])
    refuses("a.h5", "never written")


def test_one_process_file_is_not_the_box():
    with h5py.File("a.h5", "w") as file:
        file["tasks/u"] = U[None, :, :6]
        file["tasks/u"].attrs["global_shape"] = U.shape
    refuses("a.h5", "process file")


def test_another_vector_is_not_taken_for_a_velocity():
    for name in ["tasks/vorticity", "tasks/B", "magnetic_field", "omega/3D/0"]:
        write("a.h5", **{name: U if "3D" in name else U[None]}, box=BOX)
        refuses("a.h5 --axes xyz", "is no velocity")
    imports("a.h5 --dataset omega", U)
    write("a.h5", q=U, box=BOX)
    assert "the one vector" in convert("a.h5 --axes xyz")[1]
    for about in [{"long_name": "Vorticity"}, {"units": "s-1"}]:
        refuses(netcdf(uvw(U, **about), XYZ), "as no velocity is")
        imports("a.nc --dataset u,v,w", U)
    refuses(netcdf({"u": (["time", *"xyz"], U, {})}, XYZ) + " --axes xyz", "scalar at three times")


def test_a_file_for_each_component():
    for number, (name, variable) in enumerate(uvw(U).items()):
        netcdf({name: variable}, XYZ, f"{number}.nc", classic=number, time=2.0)
        eddykit.save(f"u{'xyz'[number]}.npy", U[number], box=BOX)
        write(f"{name}.h5", a=U[number], b=-U[number], box=BOX)
        write(f"whole{number}.h5", u=U)
        write(f"b{number}.h5", **{f"b{'xyz'[number]}": U[number]})
    assert imports("2.nc 0.nc 1.nc", U).time == 2
    assert imports("uy.npy uz.npy ux.npy", U).box == BOX
    imports("u.h5 v.h5 w.h5 --axes xyz --dataset b", -U)
    refuses("u.h5 v.h5 w.h5 --axes xyz", "no single component")
    refuses("whole0.h5 whole1.h5 whole2.h5 --axes xyz", "a whole velocity each")
    refuses("b0.h5 b1.h5 b2.h5 --axes xyz", "is no velocity")
    refuses("0.nc 0.nc 2.nc", "two components")
    refuses("0.nc 1.nc", "one, or three")
    netcdf({"w": uvw(U)["w"]}, XYZ, "2.nc", time=3.0)
    refuses("0.nc 1.nc 2.nc", "different times")


def test_classic_netcdf_that_is_cut_short(sh):
    name = netcdf(uvw(U), XYZ, classic=1)
    Path(name).write_bytes(Path(name).read_bytes()[:-8])
    sh.fails("field-import a.nc -o u.npy", "unfinished")


def test_oversize_and_deep_input_is_refused_by_its_cause():
    for shape, cause in [
        ((1, 3, *[10**5] * 3), "never written"),
        ((10**12, *U.shape), "snapshots"),
    ]:
        with h5py.File("a.h5", "w") as file:
            file.create_dataset("tasks/u", shape, "f8", chunks=(1, 1, 4, 4, 4))[0, 0, 0, 0, 0] = 1
        refuses("a.h5", cause)
    write("a.h5", **{"g/" * 2000 + "u": U})
    refuses("a.h5", "nested")
    with h5py.File("a.h5", "w") as file:
        layout = h5py.VirtualLayout((1, *U.shape), "f8")
        layout[:] = h5py.VirtualSource(".", "tasks/u", (1, *U.shape))
        file.create_virtual_dataset("tasks/u", layout)
    refuses("a.h5", "in a loop")
    Path("UX_0.dat").write_bytes(b"data")
    for text, cause in [("[" * 10**5, "nested"), (json.dumps(" " * 2**24), "too large")]:
        Path("info.json").write_text(text)
        refuses("UX_0.dat", cause)


def test_a_name_that_paraview_cannot_find_is_warned_of(sh):
    sh("tg-init --n 8 -o u.npy; field-import u.npy -o écoulement.h5")
    assert "warning" in sh.said and "ASCII" in sh.said
